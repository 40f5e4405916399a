import { query, quote } from '../../connections/core.js';
import type { Database } from '../../index.js';
import { type CatalogColumn, type CatalogTable, tableId } from './catalog.js';
import { isText } from './column-types.js';

export type EnumRow = readonly [value: string, description: string | null];

export const MAX_ENUM_ROWS = 10_000;

/** The key and any other column, if the table has the form of an enum table. */
export function enumColumnsOf({ keys, columns }: CatalogTable): CatalogColumn[] | undefined {
  const [key, ...more] = keys.find((each) => each.isPrimary)?.columns ?? [];
  if (key === undefined || more.length > 0 || columns.length > 2 || !columns.every(isText)) return undefined;
  return columns.toSorted((a, b) => Number(b.name === key) - Number(a.name === key));
}

/** Returns no rows if it is not an enum table. Reads one row over the limit, so the caller can detect too many. */
export async function readEnumRows(db: Database, table: CatalogTable): Promise<EnumRow[]> {
  const [value, description = 'null'] = enumColumnsOf(table)?.map(({ name }) => quote(name)) ?? [];
  if (value === undefined || !table.isReadable) return [];
  const text = `select ${value}::text, ${description}::text from ${tableId(table)} order by ${value} limit ${MAX_ENUM_ROWS + 1}`;
  return (await query(db, text)) as unknown as EnumRow[];
}
