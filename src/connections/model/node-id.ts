import { fromGlobalId } from 'graphql-relay';
import { InputError } from '../errors.js';
import type { Field } from '../tables/field.js';
import { fitsType } from '../values/check.js';
import { tryParseJson } from '../values/text.js';
import { isInteger } from '../values/type.js';

// A stored format: base64 of `Type:key`, where a key of several columns is a JSON array of their text.

export function idFromKey(typeName: string, key: readonly (string | null)[]): string {
  const text = `${typeName}:${key.length === 1 ? key[0] : JSON.stringify(key)}`;
  // The same as graphql-relay's `toGlobalId`, whose base64 in JavaScript takes a tenth of a page's time.
  return /^[ -~]*$/.test(text) ? btoa(text) : Buffer.from(text).toString('base64');
}

export function typeNameFromId(id: unknown): string | undefined {
  return typeof id === 'string' ? fromGlobalId(id).type : undefined;
}

/** The key in an id of this type. An integer too large for its column passes: it is an id, of no row. */
export function keyFromId(typeName: string, fields: readonly Field[], id: unknown, argument: string): string[] {
  const { type, id: text } = fromGlobalId(typeof id === 'string' ? id : '');
  const key = fields.length === 1 ? [text] : parseList(text);
  const fits = (field: Field, value: unknown): boolean =>
    typeof value === 'string' && (isInteger(field.type) ? /^(0|-?[1-9]\d*)$/.test(value) : fitsType(field.type, value));
  const isValid = type === typeName && key.length === fields.length && fields.every((field, i) => fits(field, key[i]));
  // The decoder skips what is not base64, and one row must have one id.
  if (isValid && idFromKey(typeName, key as string[]) === id) return key as string[];
  throw invalidId(argument, typeName);
}

export function invalidId(argument: string, typeName?: string): InputError {
  const expected = typeName ? `the id of a node of type ${typeName}` : 'the id of a node';
  return new InputError(
    'INVALID_ID',
    `"${argument}" is not ${expected}. Pass an "id" as this API returned it.`,
    argument,
  );
}

function parseList(text: string): unknown[] {
  const value = tryParseJson(text);
  return Array.isArray(value) ? value : [];
}
