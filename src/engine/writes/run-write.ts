import type { Writer, Written } from '../../connections/core.js';
import { driverErrorOf, InputError, quote } from '../../connections/core.js';
import { isNumeric } from '../catalog/column-types.js';
import type { ServedColumn, ServedTable } from '../model/tables.js';

export interface TableWrite extends Pick<Parameters<Writer['run']>[0], 'text' | 'isReturned' | 'keys'> {
  readonly type: 'insert' | 'update' | 'delete';
  readonly table: ServedTable;
  /** The columns that it gives values to. */
  readonly columns: readonly ServedColumn[];
}

/** What a caller's values can cause besides the failures that the library knows. */
const CALLERS_FAULT = /^(22|21000|54000|P0001|44000|55000|0A000)/;

export function runWrite(writer: Writer, { type, table, columns, ...write }: TableWrite): Promise<Written> {
  const { hasRules, cacheName } = table.catalog;
  return writer
    .run({ ...write, hasRules, changes: { type, tables: cacheName ? [cacheName] : [] } })
    .catch((error: Error) => Promise.reject(explained(error, columns)));
}

/** PostgreSQL does not say which column a value is too long or too large for, but it names the type. */
export function explained(error: Error, columns: readonly ServedColumn[]): Error {
  const { code = '', message = '' } = driverErrorOf(error);
  if (error instanceof InputError || !CALLERS_FAULT.test(code)) return error;
  const shortened = (type: string): string =>
    type.replace('varchar', 'character varying').replace(/^char\b/, 'character');
  const named = columns.filter((column) => message.includes(shortened(column.declaredType).replace(/\[\]/g, '')));
  const suspects = named.length === 0 && code === '22003' ? columns.filter(isNumeric) : named;
  const where =
    code.startsWith('22') && suspects.length > 0
      ? ` for the column ${suspects.map((each) => quote(each.field.name)).join(' or ')}`
      : '';
  const explanation = new InputError('INVALID_VALUE', `The database refused the change${where}: ${message}.`);
  return Object.defineProperty(explanation, 'cause', { value: error });
}
