import { type SQL, sql } from 'drizzle-orm';
import { InputError, quote } from '../../connections/core.js';
import { tableId } from '../catalog/catalog.js';
import type { Call, ServedTable } from '../model/tables.js';
import type { QueryLevel } from './level.js';
import { type Input, parameterFor } from './values.js';

/** A whole-row reference. The bare table name could match a column, and a bare `.*` would expand in a select list. */
export function rowOf({ name }: Pick<ServedTable['catalog'], 'name'>, alias?: string): SQL {
  return sql.raw(`coalesce(${alias ?? quote(name)}.*)`);
}

/** `args` is the field's `args` argument. An omitted function argument takes its default. */
export function callSql({ catalog, arguments: sources }: Call, args: unknown, level: QueryLevel, row?: SQL): SQL {
  const given = (args ?? {}) as Input;
  let hasGap = false;
  const values = sources.flatMap((source, at) => {
    const { name, hasDefault, declaredType } = catalog.parameters[at] as (typeof catalog.parameters)[number];
    if (typeof source === 'object' && !Object.hasOwn(given, source.name)) {
      if (!hasDefault)
        throw new InputError('INVALID_VALUE', `"args" needs "${source.name}", which has no default.`, 'args');
      hasGap = true;
      return [];
    }
    const parameter =
      source === 'row'
        ? undefined
        : source === 'session'
          ? sql`${JSON.stringify(level.session())}::text`
          : sql.param(parameterFor(source, given[source.name]));
    const value = parameter ? sql`${parameter}::${sql.raw(declaredType)}` : (row as SQL);
    if (!hasGap) return value;
    if (name === null)
      throw new InputError('INVALID_VALUE', '"args" cannot leave out an argument before an unnamed one.', 'args');
    return sql`${sql.raw(quote(name))} => ${value}`;
  });
  return sql`${sql.raw(tableId(catalog))}(${sql.join(values, sql`, `)})`;
}

/** A FROM item for a function's rows. A NULL from a single-row function becomes no row, rather than a row of NULLs. */
export function callAsTable({ catalog }: Call, call: SQL, alias: string): SQL {
  const rows = catalog.returnsSet ? call : sql`unnest(array(select _f from ${call} _f where not (_f is null)))`;
  return sql`${rows} ${sql.raw(alias)}`;
}
