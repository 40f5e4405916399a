import * as drizzle from 'drizzle-orm';
import * as pgCore from 'drizzle-orm/pg-core';

// What the tests have to say differently to run on each version of Drizzle.

export const isDrizzle1 = 'defineRelations' in drizzle;

/** For tables in snake case. On 0.x the database also needs `casing: 'snake_case'`. */
export const {
  table: pgTable,
  view: pgView,
  schema: pgSchema,
} = pgCore.snakeCase ?? {
  table: pgCore.pgTable,
  view: pgCore.pgView,
  schema: pgCore.pgSchema,
};

export const relations = drizzle.relations ?? ((table, define) => ({ table, define }));

/** The `relations` option for these `relations()`, which on 1.0 are said again with `defineRelations`. */
export function relationsOption(declared) {
  if (!isDrizzle1) return declared;
  const nameOf = drizzle.getTableName;
  const tables = {};
  const note = (table) => Object.assign(tables, { [nameOf(table)]: table });
  for (const { table, define } of Object.values(declared)) note(table) && define({ one: note, many: note });
  return drizzle.defineRelations(tables, (r) => {
    const columns = (list) =>
      list?.map((column) => {
        const [key] = Object.entries(drizzle.getTableColumns(column.table)).find(([, each]) => each === column);
        return r[nameOf(column.table)][key];
      });
    const helper =
      (kind) =>
      (table, { fields, references, relationName } = {}) =>
        r[kind][nameOf(table)]({ from: columns(fields), to: columns(references), alias: relationName });
    const helpers = { one: helper('one'), many: helper('many') };
    return Object.fromEntries(Object.values(declared).map(({ table, define }) => [nameOf(table), define(helpers)]));
  });
}
