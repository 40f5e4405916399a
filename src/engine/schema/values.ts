import { InputError } from '../../connections/keyset/errors.js';
import { isStorable } from '../../connections/keyset/value-check.js';
import { arrayLiteral } from '../../connections/keyset/value-text.js';
import { ColumnValue } from '../../connections/sql/statement.js';
import { holdsJson, isExactNumber, isSortable } from '../catalog/column-types.js';
import type { ServedColumn } from './tables.js';

export type Input = Readonly<Record<string, unknown>>;

/** A GraphQL value as a parameter for this column. PostgreSQL infers its type from where it stands. */
export function parameterFor(column: ServedColumn, value: unknown): ColumnValue {
  if (value === null) return parameterFromText(column, null);
  return parameterFromText(column, column.dimensions > 0 ? listText(column, value) : textOf(column, value));
}

/** Several values of a column that is no array, as one parameter. */
export function listParameterFor(column: ServedColumn, values: unknown): ColumnValue {
  return new ColumnValue(column.field.name, listText(column, values));
}

export function parameterFromText(column: ServedColumn, text: string | null): ColumnValue {
  const { name } = column.field;
  if (text === null || column.dimensions > 0) return new ColumnValue(name, text);
  // postgres.js and PGlite take these two only in their JavaScript forms.
  if (column.type === 'bool') return new ColumnValue(name, text === 'true');
  if (column.type !== 'bytea') return new ColumnValue(name, text);
  if (text.startsWith('\\x') && (text.length % 2 === 1 || /[^0-9a-f]/i.test(text.slice(2)))) {
    throw unfit(column, 'is not hexadecimal after its \\x');
  }
  return new ColumnValue(name, text.startsWith('\\x') ? Buffer.from(text.slice(2), 'hex') : Buffer.from(text));
}

/** Text that goes with a column but is not of its type, such as a pattern or a JSON key. */
export function textParameterFor(column: ServedColumn, value: unknown): ColumnValue {
  const asText = { ...column, type: 'text' };
  return new ColumnValue(column.field.name, Array.isArray(value) ? listText(asText, value) : textOf(asText, value));
}

/** For an argument that tells rows apart by these columns. */
export function requireComparable(columns: readonly ServedColumn[], argument: string): void {
  const column = columns.find((each) => !isSortable(each));
  if (column)
    throw new InputError('INVALID_VALUE', `"${argument}" cannot compare the column "${column.field.name}".`, argument);
}

function listText(column: ServedColumn, values: unknown): string {
  const texts = (items: unknown, depth: number): unknown =>
    items === null
      ? null
      : depth > 0
        ? (items as unknown[]).map((item) => texts(item, depth - 1))
        : textOf(column, items);
  return arrayLiteral(texts(values, Math.max(column.dimensions, 1)) as unknown[]);
}

function textOf(column: ServedColumn, value: unknown): string {
  if (holdsJson(column)) return JSON.stringify(value);
  if (typeof value === 'object')
    throw unfit(column, "must be a string in PostgreSQL's text form, not an object or a list");
  if (typeof value === 'number' && isExactNumber(column) && Math.abs(value) > Number.MAX_SAFE_INTEGER) {
    throw unfit(column, 'is too large for a JSON number to hold exactly. Send it as a string');
  }
  const text = String(value);
  if (!isStorable(text)) throw unfit(column, 'holds NUL or half a character, which text cannot store');
  // PostgreSQL would guess whether 04/03 is in March or April.
  if (/^(date|timestamp)/.test(column.type) && /^\s*\d\d?[-/. ]\d\d?[-/. ]\d/.test(text)) {
    throw unfit(column, 'leaves open which number is the day. Write it as 2024-03-04');
  }
  return text;
}

function unfit(column: ServedColumn, problem: string): InputError {
  return new InputError('INVALID_VALUE', `The value for the column "${column.field.name}" ${problem}.`);
}
