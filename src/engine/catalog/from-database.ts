import { query } from '../../connections/core.js';
import type { Database } from '../../index.js';
import { type Catalog, type CatalogTable, catalogOf, tableId } from './catalog.js';
import { readPolicyBypasses } from './row-security.js';

const namesOf = (numbers: string, table: string): string =>
  `array(select attname from unnest(${numbers}) with ordinality listed(number, at)
         join pg_attribute on attrelid = ${table} and attnum = number order by at)`;

// `bases` follows each type in use through domains and arrays, in whatever order they nest, to its base type.
// A view's array column declares no dimensions, so `origins` follows it to the column that its stored query names.
// `pg_relation_is_updatable` fails on a view that reads a foreign table whose wrapper has no handler.
// A foreign key is listed once, even if it was declared twice or has a copy for each partition of its target.
const TABLES = `
  with recursive tables as (
    select c.*, n.nspname, case
      when c.relkind in ('r', 'p', 'f') then 28
      when c.relkind = 'v' and not exists (select from pg_foreign_data_wrapper where fdwhandler = 0)
        then pg_relation_is_updatable(c.oid, true) else 0 end writes
    from pg_class c join pg_namespace n on n.oid = c.relnamespace
    where c.relkind in ('r', 'p', 'v', 'm', 'f') and n.nspname = any($1::text[])
  ), steps(type, base, is_array, step) as (
    select distinct atttypid, atttypid, false, 0 from pg_attribute join tables on tables.oid = attrelid where attnum > 0
    union all
    select s.type, case when t.typtype = 'd' then t.typbasetype else t.typelem end, s.is_array or t.typtype <> 'd', step + 1
    from steps s join pg_type t on t.oid = s.base where t.typtype = 'd' or (t.typcategory = 'A' and t.typelem <> 0)
  ), bases as materialized (
    select distinct on (s.type) s.type, t.typname, t.typtype, s.is_array,
      case when t.typtype = 'c' then array(
        select attname from pg_attribute where attrelid = t.typrelid and attnum > 0 and not attisdropped) end members,
      case when not s.is_array and (t.typtype = 'c' or t.typtype = 'e' and step > 0)
        then format('%s.%I', t.typnamespace::regnamespace, t.typname) end cast_type
    from steps s join pg_type t on t.oid = s.base order by s.type, step desc
  ), origins(view, number, type, relation, attribute, step) as (
    select attrelid, attnum, atttypid, attrelid, attnum, 0 from pg_attribute join tables on tables.oid = attrelid
    join bases on type = atttypid where is_array and relkind in ('v', 'm')
    union all
    select view, number, type, origin.attrelid, origin.attnum, step + 1 from origins, lateral (
      select attrelid, attnum from pg_rewrite,
        regexp_matches(ev_action::text, ':resno (\\d+) :resname [^:]* :ressortgroupref \\d+ :resorigtbl (\\d+) :resorigcol (\\d+)', 'g')
          with ordinality entry(parts, at)
      join pg_attribute on attrelid = parts[2]::oid and attnum = parts[3]::int2
      where ev_class = relation and ev_type = '1' and parts[1]::int2 = attribute and atttypid = type
      order by at desc limit 1) origin
    where step < 20
  ), columns as (
    select attrelid, json_agg(json_build_object(
      'name', attname, 'type', typname, 'declaredType', format_type(atttypid, atttypmod),
      'dimensions', case when is_array then greatest(attndims, 1, (select typndims from pg_type where oid = atttypid), (
        select max(o.attndims) from origins join pg_attribute o on (o.attrelid, o.attnum) = (relation, attribute)
        where (view, number) = (a.attrelid, a.attnum))) else 0 end, 'isEnum', typtype = 'e',
      'castType', cast_type, 'members', members,
      'notNull', attnotnull and not exists (
        select from pg_constraint where conrelid = attrelid and contype = 'n' and conkey = array[attnum] and not convalidated),
      'isWritable', attgenerated = '' and attidentity <> 'a' and case
        when relkind <> 'v' or relhastriggers or writes <> 28 then true else pg_column_is_updatable(attrelid, attnum, false) end,
      'comment', d.description
    ) order by attnum) list
    from pg_attribute a join tables on tables.oid = attrelid join bases on type = atttypid
    left join pg_description d on d.objoid = attrelid and d.classoid = 'pg_class'::regclass and d.objsubid = attnum
    where attnum > 0 and not attisdropped group by attrelid
  )
  select coalesce(json_agg(json_build_object(
    'schema', t.nspname, 'name', t.relname, 'isView', t.relkind in ('v', 'm'), 'isPartition', t.relispartition,
    'isPartitioned', t.relkind = 'p',
    'writes', array(select name from (values ('update', 4), ('insert', 8), ('delete', 16)) bits(name, bit) where t.writes & bit > 0),
    'isReadable', has_schema_privilege(t.relnamespace, 'usage') and has_any_column_privilege(t.oid, 'select'),
    'hasRules', t.relhasrules, 'hasRowSecurity', t.relrowsecurity, 'comment', obj_description(t.oid, 'pg_class'), 'columns', coalesce(columns.list, '[]'),
    'keys', array(
      select json_build_object(
        'constraint', coalesce(k.conname, (select relname from pg_class where oid = i.indexrelid)), 'isPrimary', i.indisprimary,
        'columns', ${namesOf('(i.indkey::int2[])[0:i.indnkeyatts - 1]', 't.oid')})
      from pg_index i left join pg_constraint k on k.conrelid = t.oid and k.conindid = i.indexrelid and k.contype in ('p', 'u')
      where i.indrelid = t.oid and i.indisunique and i.indisvalid and i.indpred is null and i.indexprs is null
      order by i.indisprimary desc, k.conname, i.indexrelid::regclass::text),
    'otherUniqueIndexes', array(
      select json_build_object('constraint', relname, 'target', concat(
        '(', array_to_string(array(select '(' || pg_get_indexdef(indexrelid, n, false) || ')' from generate_series(1, indnkeyatts) n), ', '),
        ')', ' where ' || pg_get_expr(indpred, indrelid)))
      from pg_index join pg_class c on c.oid = indexrelid
      where indrelid = t.oid and indisunique and indisvalid and (indpred is not null or indexprs is not null) order by relname),
    'foreignKeys', array(
      select json_build_object(
        'columns', ${namesOf('k.conkey', 't.oid')}, 'targetColumns', ${namesOf('k.confkey', 'k.confrelid')},
        'target', json_build_object('schema', n.nspname, 'name', c.relname), 'isValidated', k.convalidated)
      from pg_constraint k join pg_class c on c.oid = k.confrelid join pg_namespace n on n.oid = c.relnamespace
      where k.conrelid = t.oid and k.contype = 'f' and not exists (
        select from pg_constraint o where o.conrelid = t.oid and o.contype = 'f' and (o.oid = k.conparentid
          or o.oid < k.oid and (o.conkey, o.confrelid, o.confkey) = (k.conkey, k.confrelid, k.confkey)))
      order by k.conkey, k.conname)
  ) order by t.nspname, t.relname), '[]')::text
  from tables t left join columns on attrelid = t.oid`;

/** The tables and views of these schemas. */
export async function readCatalog(db: Database, schemas: readonly string[]): Promise<Catalog> {
  const rows = await query(db, TABLES, schemas);
  const tables = JSON.parse(rows[0]?.[0] as string) as CatalogTable[];
  const bypasses = await readPolicyBypasses(db);
  return catalogOf(tables.map((table) => ({ ...table, policyBypass: bypasses.get(tableId(table)) })));
}
