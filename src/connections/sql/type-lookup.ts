import type { Field } from '../tables/field.js';
import type { StoredType } from '../values/stored-type.js';

// The database may differ from the Drizzle declarations. So the type of each value that a statement compares is looked
// up once and cached, and every statement also returns the current types, to detect a change.

/** A column or expression that a statement compares. Its placeholders belong to that statement's writer. */
export interface Operand {
  readonly expression: string;
  readonly from: string;
  /** Set for a column of a table or view, with its names as text parameters. */
  readonly column?: { readonly field: Field; names(): readonly [relation: string, column: string] };
}

/** The planner folds the CASE away, so no row is read. CASE also turns a domain into its base type. */
export function typeOfSql({ expression, from }: Operand, stored?: StoredType): string {
  return `pg_typeof(case when false then ${stored?.nullSql ?? `(select ${expression} from ${from})`} end)`;
}

/** A statement that describes each operand's type. Columns are looked up by name, so a missing one is no error. */
export function describeStatement(operands: readonly Operand[]): string {
  const rows = operands.map((operand, at) =>
    operand.column
      ? `(${at}, null::regtype, ${operand.column.names().map((name) => `${name}::text`)})`
      : `(${at}, ${typeOfSql(operand)}, null::text, null::text)`,
  );
  return `
    select json_agg(json_build_object(
      'name', coalesce(t.oid::regtype::text, ''), 'category', t.typcategory, 'isEnum', t.typtype = 'e',
      'sql', concat(nullif(t.typnamespace, 'pg_catalog'::regnamespace)::regnamespace || '.', quote_ident(t.typname)),
      'operatorSchema', (
        select nullif(o.oprnamespace, 'pg_catalog'::regnamespace)::regnamespace::text
        from pg_catalog.pg_opclass k join pg_am m on m.oid = k.opcmethod and m.amname = 'btree'
        join pg_amop p on p.amopfamily = k.opcfamily and p.amopstrategy = 3 and p.amoplefttype = t.oid and p.amoprighttype = t.oid
        join pg_operator o on o.oid = p.amopopr where k.opcintype = t.oid and k.opcdefault),
      'nullSql', case when to_regtype(asked.relation) = r.reltype then '(null::' || asked.relation || ').' || quote_ident(a.attname) end,
      'collation', (
        select json_build_object(
          'sql', concat(nullif(collnamespace, 'pg_catalog'::regnamespace)::regnamespace || '.', quote_ident(collname)),
          'isDefault', collprovider = 'd', 'isDeterministic', collisdeterministic,
          'allowsLike', collisdeterministic or current_setting('server_version_num')::int >= 180000)
        from pg_collation where oid = a.attcollation)
    ) order by asked.at)::text
    from (values ${rows.join(', ')}) asked(at, type, relation, name)
    left join pg_class r on r.oid = to_regclass(asked.relation)
    left join pg_attribute a on a.attrelid = r.oid and a.attname = asked.name::name
    left join lateral (
      with recursive chain(oid, depth) as (
        select coalesce(asked.type::oid, a.atttypid), 0
        union all select typbasetype, depth + 1 from chain join pg_type using (oid) where typtype = 'd')
      select oid from chain order by depth desc limit 1) base on true
    left join pg_type t on t.oid = base.oid`;
}
