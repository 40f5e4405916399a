import type { Source } from '../tables/source.js';
import type { StoredTable } from '../tables/stored-table.js';
import type { DrizzleClient } from './drizzle-client.js';

/** How long catalog data is cached, and so how soon a new index is used. */
const MAX_AGE_MS = 60_000;
const SMALL_TABLE_ROWS = 1000;
/** Stands in for the row count of a table that has not been analyzed since it grew. */
const SMALL_TABLE_BYTES = 16 * 8192;

const columnAt = (table: string, number: string): string =>
  `(select attname from pg_attribute where attrelid = ${table} and attnum = ${number})`;

/** A foreign key does not cover the rows of tables that inherit. */
const isWhole = (table: string): string =>
  `(select not (relhassubclass and relkind = 'r') from pg_class where oid = ${table})`;

const TABLE = `
  select json_build_object(
    'name', t.oid::regclass::text,
    'readsSession', coalesce(t.relrowsecurity or t.relkind = 'v', false),
    'isSmall', (
      select coalesce(sum(greatest(reltuples, 0)) < ${SMALL_TABLE_ROWS}
        and coalesce(sum(pg_relation_size(oid)) filter (where reltuples <= 0), 0) < ${SMALL_TABLE_BYTES}, true)
      from pg_class
      where relkind = 'r' and oid = any(t.oid || array(select relid::oid from pg_partition_tree(t.oid)))),
    'notNull', array(
      select attname from pg_attribute
      where attrelid = t.oid and attnum > 0 and attnotnull and not exists (
        select from pg_constraint where conrelid = t.oid and contype = 'n' and conkey = array[attnum] and not convalidated)),
    'valueCounts', (
      select json_object_agg(attname, 2 ^ round(log(2, greatest(n_distinct, -n_distinct * t.reltuples, 1)::numeric)))
      from pg_stats where schemaname = (select nspname from pg_namespace where oid = t.relnamespace) and tablename = t.relname),
    'hasCitus', to_regclass('pg_catalog.pg_dist_partition') is not null,
    'partitionKey', array(
      select distinct attname from pg_partition_tree(t.oid) join pg_partitioned_table on partrelid = relid
      join pg_attribute on attrelid = relid and attnum = any(partattrs)),
    'foreignKeys', array(
      select json_build_object('name', conname, 'target', confrelid::regclass::text, 'definition', pg_get_constraintdef(oid), 'columns', array(
        select json_build_array(${columnAt('conrelid', 'own')}, ${columnAt('confrelid', 'theirs')})
        from unnest(conkey, confkey) k(own, theirs)))
      from pg_constraint where conrelid = t.oid and contype = 'f' and convalidated and not condeferrable and ${isWhole('conrelid')} and ${isWhole('confrelid')}),
    'indexes', array(
      select json_build_object(
        'name', c.relname, 'isUnique', i.indisunique, 'predicate', pg_get_expr(i.indpred, t.oid),
        'columns', array(
          select json_build_object(
            'name', (select attname from pg_attribute where attrelid = t.oid and attnum = i.indkey[n]
              and attcollation = i.indcollation[n] and k.opcdefault),
            'expression', case when i.indkey[n] = 0 and k.opcdefault then concat(pg_get_indexdef(i.indexrelid, n + 1, false),
              (select ' collate ' || quote_ident(collname) from pg_collation where oid = i.indcollation[n] and collprovider <> 'd')) end,
            'descending', i.indoption[n] & 1 = 1, 'nullsFirst', i.indoption[n] & 2 = 2)
          from generate_series(0, i.indnkeyatts - 1) n join pg_opclass k on k.oid = i.indclass[n] order by n))
      from pg_catalog.pg_index i join pg_class c on c.oid = i.indexrelid join pg_am m on m.oid = c.relam
      where i.indrelid = t.oid and i.indisvalid and m.amname = 'btree' order by c.relname))::text
  from (select to_regclass($1::text)::oid) asked(oid) left join pg_class t on t.oid = asked.oid`;

const DISTRIBUTION_COLUMN = `
  select column_to_column_name(logicalrelid, partkey) from pg_catalog.pg_dist_partition
  where logicalrelid = to_regclass($1::text) and partkey is not null`;

const known = new WeakMap<Source, { table: StoredTable; readAt: number }>();

/** The cached table, or undefined if it has expired. */
export function freshTable(source: Source): StoredTable | undefined {
  const entry = known.get(source);
  return entry && performance.now() - entry.readAt < MAX_AGE_MS ? entry.table : undefined;
}

/** After expiry, one caller gets undefined and refreshes the entry. Others keep using the old one meanwhile. */
export function knownTable(source: Source): StoredTable | undefined {
  const [table, entry] = [freshTable(source), known.get(source)];
  if (entry && !table) entry.readAt = performance.now();
  return table;
}

export async function lookUpTable(client: DrizzleClient, source: Source): Promise<StoredTable> {
  const { relation } = source.fields[0]?.fromItem ?? {};
  const name = relation ? client.renderer.renderOnce(relation).parts.join('') : null;
  const found: StoredTable = JSON.parse((await client.sendQuietly(TABLE, [name]))[0]?.[0] as string);
  const distributed = found.hasCitus ? await client.sendQuietly(DISTRIBUTION_COLUMN, [name]) : [];
  const table = { ...found, distributionColumn: (distributed[0]?.[0] ?? null) as string | null };
  // Keep the same object if nothing changed, since cached statements compare it by identity.
  const last = known.get(source)?.table;
  const kept = last && JSON.stringify(last) === JSON.stringify(table) ? last : table;
  known.set(source, { table: kept, readAt: performance.now() });
  return kept;
}
