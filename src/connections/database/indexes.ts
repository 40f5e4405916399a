import type { Source } from '../tables/source.js';
import type { Session } from './session.js';

export interface IndexColumn {
  /** Null for an expression. */
  readonly name: string | null;
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

export interface IndexShape {
  readonly name: string;
  readonly isUnique: boolean;
  readonly isPartial: boolean;
  readonly columns: readonly IndexColumn[];
}

const SMALL_TABLE_ROWS = 1000;
/** Stands in for the row count of a table that has not been analyzed since it grew. */
const SMALL_TABLE_BYTES = 16 * 8192;

const INDEXES = `
  select json_build_object(
    'isSmall', (
      select coalesce(sum(greatest(reltuples, 0)) < ${SMALL_TABLE_ROWS}
        and coalesce(sum(pg_relation_size(oid)) filter (where reltuples <= 0), 0) < ${SMALL_TABLE_BYTES}, true)
      from pg_class
      where relkind = 'r' and (oid = t.oid or oid in (select relid from pg_partition_tree(t.oid)))),
    'indexes', array(
      select json_build_object(
        'name', c.relname, 'isUnique', i.indisunique, 'isPartial', i.indpred is not null,
        'columns', array(
          select json_build_object(
            'name', (select attname from pg_attribute where attrelid = t.oid and attnum = i.indkey[n]),
            'descending', i.indoption[n] & 1 = 1, 'nullsFirst', i.indoption[n] & 2 = 2)
          from generate_series(0, i.indnkeyatts - 1) n order by n))
      from pg_index i join pg_class c on c.oid = i.indexrelid join pg_am m on m.oid = c.relam
      where i.indrelid = t.oid and i.indisvalid and m.amname = 'btree'))::text
  from (select to_regclass($1::text)::oid) t(oid)`;

/** A table's B-tree indexes, or undefined if it is too small to need any. */
export async function readIndexes(session: Session, source: Source): Promise<IndexShape[] | undefined> {
  if (!source.table) return undefined;
  const rows = await session.client.sendQuietly(INDEXES, [session.renderer.renderOnce(source.table).parts.join('')]);
  const { isSmall, indexes } = JSON.parse(rows[0]?.[0] as string) as { isSmall: boolean; indexes: IndexShape[] };
  return isSmall ? undefined : indexes;
}
