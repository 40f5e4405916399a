import { driverErrorOf, InputError, quote } from '../../connections/core.js';
import { isNumeric } from '../catalog/column-types.js';
import type { ServedColumn } from '../model/tables.js';

/** SQLSTATEs that a client's input can cause, besides those that the library already translates. */
const CALLERS_FAULT = /^(22|21000|54000|P0001|44000|55000|0A000)/;

/** A write that PostgreSQL refused because of its input. `why` is in PostgreSQL's own words, and may quote a value. */
export class RefusedChange extends InputError {
  constructor(why?: string, columns: readonly ServedColumn[] = []) {
    const names = columns.map((each) => quote(each.field.name)).join(' or ');
    super(
      'INVALID_VALUE',
      `The database refused the change${names && ` for the column ${names}`}${why ? `: ${why}` : ''}.`,
    );
  }
}

/**
 * Rewords an error that the input caused. PostgreSQL names only the type that a value is too long or too large for, so
 * this adds the columns of that type.
 */
export function explained(error: Error, columns: readonly ServedColumn[]): Error {
  const { code = '', message = '' } = driverErrorOf(error);
  if (error instanceof InputError || !CALLERS_FAULT.test(code)) return error;
  const shortened = (type: string): string =>
    type.replace('varchar', 'character varying').replace(/^char\b/, 'character');
  const named = columns.filter((column) => message.includes(shortened(column.declaredType).replace(/\[\]/g, '')));
  const suspects = named.length === 0 && code === '22003' ? columns.filter(isNumeric) : named;
  const explanation = new RefusedChange(message, code.startsWith('22') ? suspects : []);
  return Object.defineProperty(explanation, 'cause', { value: error });
}
