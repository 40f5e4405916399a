import { query } from '../../connections/core.js';
import type { Database } from '../../index.js';
import { type CatalogColumn, type TableName, tableId } from './catalog.js';

/** A function's argument or result. */
export interface CatalogValue
  extends Pick<CatalogColumn, 'type' | 'declaredType' | 'dimensions' | 'isEnum' | 'members'> {
  /** Set where the type is a table's row type. */
  readonly table: TableName | null;
  readonly isPseudoType: boolean;
}

export interface CatalogFunction extends TableName {
  readonly isVolatile: boolean;
  readonly isVariadic: boolean;
  readonly returnsSet: boolean;
  readonly result: CatalogValue;
  readonly parameters: readonly (CatalogValue & { readonly name: string | null; readonly hasDefault: boolean })[];
  readonly comment: string | null;
}

/** The properties of a `CatalogValue`. `v` is the base type that `baseOf` finds beneath any domains and arrays. */
const VALUE = `
  'type', v.typname, 'declaredType', format_type(base.declared, -1), 'dimensions', base.is_array::int, 'isEnum', v.typtype = 'e',
  'isPseudoType', v.typtype = 'p',
  'members', case when v.typtype = 'c' then array(
    select attname from pg_attribute where attrelid = v.typrelid and attnum > 0 and not attisdropped) end,
  'table', (
    select json_build_object('schema', nspname, 'name', relname) from pg_class c join pg_namespace n on n.oid = relnamespace
    where c.oid = v.typrelid and relkind <> 'c' and not base.is_array)`;

const baseOf = (type: string): string => `lateral (
  with recursive steps(oid, is_array, step) as (
    select ${type}, false, 0
    union all
    select case when typtype = 'd' then typbasetype else typelem end, is_array or typtype <> 'd', step + 1
    from steps join pg_type using (oid) where typtype = 'd' or (typcategory = 'A' and typelem <> 0))
  select ${type} declared, oid, is_array from steps order by step desc limit 1) base join pg_type v on v.oid = base.oid`;

const FUNCTIONS = `
  select coalesce(json_agg(json_build_object(
    'schema', s.nspname, 'name', proname, 'isVolatile', provolatile = 'v', 'isVariadic', provariadic <> 0,
    'returnsSet', proretset, 'comment', obj_description(p.oid, 'pg_proc'),
    'result', (select json_build_object(${VALUE}) from ${baseOf('prorettype')}),
    'parameters', array(
      select json_build_object('name', nullif(given.name, ''), 'hasDefault', given.at > pronargs - pronargdefaults, ${VALUE})
      from (
        select type, name, row_number() over (order by position) at
        from unnest(coalesce(proallargtypes, proargtypes::oid[]), proargnames, proargmodes) with ordinality a(type, name, mode, position)
        where coalesce(mode, 'i') in ('i', 'b', 'v')) given, ${baseOf('given.type')}
      order by given.at))), '[]')::text
  from pg_catalog.pg_proc p join pg_namespace s on s.oid = pronamespace
  where prokind = 'f' and (s.nspname, proname) in (select * from unnest($1::text[], $2::text[]))`;

/** Every function that has one of these names, by `tableId`. */
export async function readFunctions(
  db: Database,
  names: readonly TableName[],
): Promise<Map<string, CatalogFunction[]>> {
  const found = new Map<string, CatalogFunction[]>(names.map((name) => [tableId(name), []]));
  if (names.length === 0) return found;
  const rows = await query(
    db,
    FUNCTIONS,
    names.map(({ schema = 'public' }) => schema),
    names.map(({ name }) => name),
  );
  for (const each of JSON.parse(rows[0]?.[0] as string) as CatalogFunction[]) found.get(tableId(each))?.push(each);
  return found;
}
