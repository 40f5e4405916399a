import { InputError } from './errors.js';
import { cursorFromPosition, fitsTerm, positionFromCursor, requireFit } from './keyset/cursor.js';
import { sealFromSecret } from './keyset/seal.js';
import type { CursorOptions, RowOf } from './paginate.js';
import { orderOf } from './paginate.js';
import { driverValueFromText, fieldValueFromText, textFromFieldValue } from './tables/field.js';
import type { SortTerm } from './tables/order.js';
import { type DrizzleSource, sourceOf } from './tables/source.js';
import { textFromValue } from './values/text.js';

/**
 * The sort values of a cursor. Columns are keyed by property name, and expressions by their index in `orderBy`. Pass a
 * string for a value that JavaScript cannot represent, such as a timestamp with microseconds.
 */
export type CursorValues<S extends DrizzleSource> = { [K in keyof RowOf<S>]?: RowOf<S>[K] | string } & {
  [index: number]: unknown;
};

/**
 * Makes a cursor from sort values, so that paging can start at a given date or name. No such row has to exist. Pass a
 * value for every term of the order, including the key, and the same options as for `paginate`.
 */
export function encodeCursor<S extends DrizzleSource>(
  source: S,
  values: CursorValues<S>,
  options: CursorOptions = {},
): string {
  const order = orderOf(sourceOf(source), options);
  const position = order.terms.map((term, index) => {
    const name = nameOf(term, index);
    const value: unknown = Reflect.get(values, name);
    const text = value === undefined || value === null ? value : textOf(term, value);
    if (text !== undefined && fitsTerm(term, text)) return text;
    const problem = value === undefined ? 'is missing, and the order needs it' : 'does not fit its column';
    throw new InputError('INVALID_VALUE', `The cursor's value for "${name}" ${problem}.`, name);
  });
  return cursorFromPosition(order, position, sealFromSecret(options.secret));
}

/**
 * Reads the sort values from a cursor, given the options it was made with. Numbers and booleans have the same type as
 * in a row, unless that would lose precision. Everything else, including timestamps, is returned as exact text.
 */
export function decodeCursor<S extends DrizzleSource>(
  source: S,
  cursor: string,
  options: CursorOptions = {},
): CursorValues<S> {
  const order = orderOf(sourceOf(source), options);
  const position = positionFromCursor(order, String(cursor), sealFromSecret(options.secret), 'cursor');
  requireFit(order.terms, position, 'cursor');
  const entries = order.terms.map((term, index) => [nameOf(term, index), readValue(term, position[index] ?? null)]);
  return Object.fromEntries(entries);
}

function nameOf({ field }: SortTerm, index: number): string {
  return field?.path.length === 1 ? field.name : String(index);
}

function textOf({ field, type }: SortTerm, value: unknown): string {
  return field && typeof value !== 'string'
    ? textFromFieldValue({ ...field, type }, value)
    : textFromValue(type, value);
}

function readValue(term: SortTerm, text: string | null): unknown {
  if (text === null) return null;
  const { field, type } = term;
  const value = field?.transport === 'text' ? fieldValueFromText(field, text) : driverValueFromText(type, text);
  const isScalar = typeof value === 'number' || typeof value === 'bigint' || typeof value === 'boolean';
  return isScalar && textFromValue(type, value) === text ? value : text;
}
