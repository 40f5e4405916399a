import { query } from '../../connections/core.js';
import type { Database } from '../../index.js';
import { type TableName, tableId } from './catalog.js';

/** A relation that reads others, is read by others, or has policies. */
interface Relation extends TableName {
  readonly oid: string;
  readonly kind: string;
  readonly hasRowSecurity: boolean;
  readonly isInvoker: boolean;
  readonly isPartition: boolean;
  /** The relations that a view selects from, or a parent table's children. */
  readonly reads: readonly string[];
  readonly parents: readonly string[];
}

const RELATIONS = `
  select coalesce(json_agg(json_build_object(
    'oid', c.oid, 'schema', n.nspname, 'name', c.relname, 'kind', c.relkind, 'hasRowSecurity', c.relrowsecurity,
    'isPartition', c.relispartition,
    'isInvoker', exists (select from pg_options_to_table(c.reloptions) where case option_name when 'security_invoker' then option_value::bool end),
    'reads', array(
      select d.refobjid from pg_rewrite w join pg_depend d on d.classid = 'pg_rewrite'::regclass and d.objid = w.oid
      where w.ev_class = c.oid and w.ev_type = '1' and d.refclassid = 'pg_class'::regclass and d.refobjid <> c.oid
      union select inhrelid from pg_inherits where inhparent = c.oid),
    'parents', array(select inhparent from pg_inherits where inhrelid = c.oid))), '[]')::text
  from pg_catalog.pg_class c join pg_namespace n on n.oid = c.relnamespace
  where c.relkind in ('r', 'p', 'v', 'm', 'f') and n.nspname not in ('pg_catalog', 'information_schema')
    and exists (select from pg_class where relrowsecurity)`;

/** A warning for each view, partition, child or parent that bypasses another table's policies, by `tableId`. */
export async function readPolicyBypasses(db: Database): Promise<Map<string, string>> {
  const rows = await query(db, RELATIONS);
  const relations = new Map((JSON.parse(rows[0]?.[0] as string) as Relation[]).map((each) => [each.oid, each]));
  const reachable = (from: Relation, next: (relation: Relation) => readonly string[]): Relation[] => {
    const found = new Set([from]);
    for (const each of found) for (const oid of next(each)) found.add(relations.get(oid) ?? from);
    return [...found].slice(1);
  };
  const guarded = (some: readonly Relation[]): string | undefined =>
    some.filter((each) => each.hasRowSecurity).map(tableId)[0];

  const own = (relation: Relation): string | undefined => {
    const { kind, reads, isInvoker, hasRowSecurity, isPartition } = relation;
    const past = (table: string | undefined, what: string, remedy: string): string | undefined =>
      table &&
      `${tableId(relation)} ${what}, so the row-level security of ${table} does not hold there. ${remedy}, or grant it to no role.`;
    if (kind === 'm')
      return past(
        guarded(reachable(relation, (each) => each.reads)),
        'is a materialized view',
        'Serve a view with security_invoker instead',
      );
    if (kind === 'v') {
      const direct = isInvoker ? [] : reads.flatMap((oid) => relations.get(oid) ?? []);
      return past(
        guarded(direct),
        'is a view that runs as its owner',
        'Run ALTER VIEW … SET (security_invoker = true)',
      );
    }
    if (hasRowSecurity) return undefined;
    const remedy = 'Enable row-level security on it too';
    return (
      past(
        guarded(reachable(relation, (each) => each.parents)),
        isPartition ? 'is a partition' : 'inherits from another table',
        remedy,
      ) ?? past(guarded(reachable(relation, (each) => each.reads)), "shows its children's rows", remedy)
    );
  };

  const bypasses = new Map<string, string>();
  for (const relation of relations.values()) {
    const below = reachable(relation, (each) => (each.kind === 'v' || each.kind === 'm' ? each.reads : []));
    const indirect = below.map(own).find((reason) => reason !== undefined);
    const reason =
      own(relation) ?? (indirect && `${tableId(relation)} reads from a relation that bypasses policies: ${indirect}`);
    if (reason) bypasses.set(tableId(relation), reason);
  }
  return bypasses;
}
