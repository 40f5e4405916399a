import type { CatalogTable } from '../catalog/catalog.js';
import { type EnumRow, enumColumnsOf, MAX_ENUM_ROWS } from '../catalog/enum-rows.js';
import type { TableEntry } from '../metadata/document.js';
import { InconsistentMetadataError } from '../metadata/error.js';
import { defaultTypeName, type Namespace } from './names.js';
import type { TableEnum } from './tables.js';

const ENUM_VALUE = /^(?!__|(true|false|null)$)[A-Za-z_]\w*$/;

/** The GraphQL enum that a table's rows make. */
export function tableEnum(
  table: CatalogTable,
  { configuration }: TableEntry,
  rows: readonly EnumRow[],
  namespace: Namespace,
): TableEnum {
  if (!enumColumnsOf(table))
    throw new InconsistentMetadataError(
      'An enum table has a primary key of one text column, and at most one more text column.',
    );
  if (rows.length === 0 || rows.length > MAX_ENUM_ROWS)
    throw new InconsistentMetadataError(`An enum table has from 1 to ${MAX_ENUM_ROWS} rows.`);
  const [invalid] = rows.find(([value]) => !ENUM_VALUE.test(value)) ?? [];
  if (invalid !== undefined)
    throw new InconsistentMetadataError(
      `Its value ${JSON.stringify(invalid.slice(0, 100))} is not a valid GraphQL enum value.`,
    );
  const name = `${configuration?.custom_name ?? defaultTypeName(table)}_enum`;
  const clash = namespace.claim([name, `${name}_comparison_exp`]);
  if (clash) throw new InconsistentMetadataError(`The GraphQL name "${clash}" is taken.`);
  return { name, rows };
}
