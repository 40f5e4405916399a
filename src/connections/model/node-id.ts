import { fromGlobalId } from 'graphql-relay';
import { ConfigurationError, InputError } from '../errors.js';
import type { Seal } from '../keyset/seal.js';
import type { Field } from '../tables/field.js';
import { fieldValueFromText, hasLostDigits, textFromFieldValue } from '../tables/field.js';
import { fitsType } from '../values/check.js';
import { tryParseJson } from '../values/text.js';
import { isInteger } from '../values/type.js';
import type { IdOptions } from './options.js';

// Clients store ids, so this format must stay stable: base64 of `Type:key`. A composite key is a JSON array of text.

function idFromKey(typeName: string, key: readonly (string | null)[]): string {
  const text = `${typeName}:${key.length === 1 ? key[0] : JSON.stringify(key)}`;
  // The same result as graphql-relay's `toGlobalId`, whose JavaScript base64 took a tenth of a page's time.
  return /^[ -~]*$/.test(text) ? btoa(text) : Buffer.from(text).toString('base64');
}

/** A row's id, from the exact text of its key. */
export function encodeId(
  ids: IdOptions | undefined,
  typeName: string,
  fields: readonly Field[],
  texts: readonly (string | null)[],
): string {
  return ids ? ids.encode(typeName, keyValues(typeName, fields, texts)) : idFromKey(typeName, texts);
}

const SEALED_VERSION = '1.';

/** An id that shows its type and hides its key: base64 of `Type:`, a version, and the encrypted plain id. */
export function sealId(seal: Seal, typeName: string, id: string): string {
  return idFromKey(typeName, [SEALED_VERSION + Buffer.from(seal.close(Buffer.from(id))).toString('base64url')]);
}

export function openId(seal: Seal, id: string): string | undefined {
  const { id: text } = fromGlobalId(id);
  if (!text.startsWith(SEALED_VERSION)) return undefined;
  const plain = seal.open(Buffer.from(text.slice(SEALED_VERSION.length), 'base64url'));
  return plain && Buffer.from(plain).toString();
}

export function typeNameFromId(ids: IdOptions | undefined, id: unknown): string | undefined {
  if (typeof id !== 'string') return undefined;
  return ids ? decodeOwn(ids, id)?.type : fromGlobalId(id).type;
}

/** The key in an id of this type. An integer too large for its column is accepted, and simply matches no row. */
export function keyFromId(
  ids: IdOptions | undefined,
  typeName: string,
  fields: readonly Field[],
  id: unknown,
  argument: string,
): string[] {
  const text = typeof id === 'string' ? id : '';
  const key = typeNameFromId(ids, id) !== typeName ? [] : ids ? ownKey(ids, fields, text) : builtInKey(fields, text);
  const fits = (field: Field, value: unknown): value is string =>
    typeof value === 'string' && (isInteger(field.type) ? /^(0|-?[1-9]\d*)$/.test(value) : fitsType(field.type, value));
  const isValid = key.length === fields.length && fields.every((field, i) => fits(field, key[i]));
  // The decoder ignores invalid base64, so re-encode the key to make sure that each row has only one id.
  if (isValid && (ids || idFromKey(typeName, key as string[]) === id)) return key as string[];
  throw invalidId(argument, typeName);
}

/** A key as Drizzle holds it, such as `{ id: 7 }`. */
export function keyValues(
  typeName: string,
  fields: readonly Field[],
  texts: readonly (string | null)[],
): Record<string, unknown> {
  const entries = fields.map((field, index) => {
    const text = texts[index] ?? null;
    const value = text === null ? null : fieldValueFromText(field, text);
    // A rounded key may be another row's, and a mutation would then change that one.
    if (text !== null && hasLostDigits(field, value, text)) {
      const remedy = "Declare the column with mode 'bigint' or 'string'";
      throw new ConfigurationError(`The "${field.name}" of this ${typeName} does not fit a Number or Date. ${remedy}.`);
    }
    return [field.name, value];
  });
  return Object.fromEntries(entries);
}

function builtInKey(fields: readonly Field[], id: string): unknown[] {
  const { id: text } = fromGlobalId(id);
  return fields.length === 1 ? [text] : parseList(text);
}

function ownKey(ids: IdOptions, fields: readonly Field[], id: string): unknown[] {
  const key = decodeOwn(ids, id)?.key;
  return fields.map((field) =>
    (key?.[field.name] ?? null) === null ? undefined : textFromFieldValue(field, key?.[field.name]),
  );
}

/** If the app's `decode` throws on bad input, treat the id as invalid. */
function decodeOwn(ids: IdOptions, id: string): ReturnType<IdOptions['decode']> {
  try {
    return ids.decode(id);
  } catch {
    return null;
  }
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
