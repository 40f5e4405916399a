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
 * A position's sort values: columns by their property, expressions by their index in `orderBy`.
 * A string gives what JavaScript's types cannot, such as a timestamp's microseconds.
 */
export type CursorValues<S extends DrizzleSource> = { [K in keyof RowOf<S>]?: RowOf<S>[K] | string } & {
  [index: number]: unknown;
};

/**
 * Makes the cursor of a position, so that a walk can start at a date or a name. No row needs to be there.
 * It takes a value for every term of the order, the key included, and the options given to `paginate`.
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
 * Reads a cursor's sort values back, given the options that it was made with. Numbers and booleans come as the row
 * has them, where that loses nothing. All else, timestamps included, comes as exact text.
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
