import { type GraphQLOutputType, isEnumType, isListType, isNonNullType, isObjectType } from 'graphql';
import { digitsOf } from '../json/long-numbers.js';
import type { JsonForm } from '../model/scalars.js';
import { SCALAR_FORMS } from '../model/scalars.js';

/** A handler's reply that does not have the action's output type. */
export class WrongOutput extends Error {}

const FITS: Readonly<Record<JsonForm, (value: unknown) => boolean>> = {
  integer: (value) => typeof value === 'number' && (value | 0) === value,
  number: Number.isFinite,
  boolean: (value) => typeof value === 'boolean',
  string: (value) => typeof value === 'string',
};

/** We return these as strings. A handler may send them as numbers, as long as no precision is lost. */
const NUMERALS = new Set(['ID', 'bigint', 'numeric']);

/** Validates the whole reply, regardless of what the caller selected, and drops fields that the type does not have. */
export function checkedOutput(
  type: GraphQLOutputType,
  value: unknown,
  path: readonly (string | number)[] = [],
): unknown {
  const wrong = (form = ''): WrongOutput =>
    new WrongOutput(`${path.length > 0 ? `"${path.join('.')}"` : 'it'} must be of type ${String(type)}${form}`);
  if (value === null || value === undefined) {
    if (isNonNullType(type)) throw wrong();
    return null;
  }
  const bare = isNonNullType(type) ? type.ofType : type;
  if (isListType(bare)) {
    if (!Array.isArray(value)) throw wrong();
    return value.map((item, at) => checkedOutput(bare.ofType, item, [...path, at]));
  }
  if (isObjectType(bare)) {
    if (typeof value !== 'object' || Array.isArray(value)) throw wrong();
    const members = Object.values(bare.getFields()).map(({ name, type: memberType }) => {
      return [
        name,
        checkedOutput(memberType, Object.hasOwn(value, name) ? Reflect.get(value, name) : null, [...path, name]),
      ];
    });
    return Object.fromEntries(members);
  }
  const digits = digitsOf(value);
  if (digits !== undefined && (bare.name === 'numeric' || (NUMERALS.has(bare.name) && /^-?\d+$/.test(digits))))
    return digits;
  if (digits !== undefined && (SCALAR_FORMS.has(bare.name) || isEnumType(bare)))
    return checkedOutput(type, Number(digits), path);
  if (typeof value === 'number' && NUMERALS.has(bare.name)) {
    if (Math.abs(value) > Number.MAX_SAFE_INTEGER) throw wrong(', and as a string when it is so large');
    if (bare.name === 'numeric' || Number.isInteger(value)) return String(value);
  }
  const form = SCALAR_FORMS.get(bare.name);
  const fits = isEnumType(bare) ? typeof value === 'string' && bare.getValue(value) : !form || FITS[form](value);
  if (!fits) throw wrong();
  return value;
}
