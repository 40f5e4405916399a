import { isSQLWrapper, sql } from 'drizzle-orm';
import { ColumnValue } from '../../connections/core.js';
import type { ServedColumn, ServedTable } from '../model/tables.js';

// `$defaultFn` and `$onUpdate` live in the Drizzle schema, where the database knows nothing of them.

type Values = [ServedColumn, ColumnValue][];

/** What `db.insert` would give to the columns that a row leaves out. */
export function insertDefaults(table: ServedTable, isGiven: (column: ServedColumn) => boolean): Values {
  return generated(table, (column) => {
    const { drizzle } = column;
    return isGiven(column) ? undefined : (drizzle?.defaultFn ?? (drizzle?.default ? undefined : drizzle?.onUpdateFn));
  });
}

/** What `db.update` would give to the columns that an update leaves out. */
export function updateDefaults(table: ServedTable, isGiven: (column: ServedColumn) => boolean): Values {
  return generated(table, (column) => (isGiven(column) ? undefined : column.drizzle?.onUpdateFn));
}

function generated(table: ServedTable, generatorOf: (column: ServedColumn) => (() => unknown) | undefined): Values {
  const values: Values = [];
  for (const column of table.storedColumns.values()) {
    const generate = column.isWritable ? generatorOf(column) : undefined;
    if (!generate) continue;
    const value = generate();
    values.push([
      column,
      new ColumnValue(column.field, isSQLWrapper(value) ? value : sql`${sql.param(value, column.drizzle)}`),
    ]);
  }
  return values;
}
