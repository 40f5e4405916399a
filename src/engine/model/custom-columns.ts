import { isSQLWrapper } from 'drizzle-orm';
import { describeColumn } from '../../connections/core.js';
import type { CatalogColumn } from '../catalog/catalog.js';
import { holdsJson } from '../catalog/column-types.js';
import { SCALAR_FORMS, SCALAR_NAMES } from './scalars.js';

// A Drizzle customType converts between application values and stored values. The API exposes the application values if
// they match the column's GraphQL type, and otherwise the stored ones. The application type exists only in TypeScript,
// so we call `fromDriver` on a sample value to find out what it is.

/** Converts single values. An array's elements go through it one by one. */
export interface Converter {
  /** Converts a stored value, given in the form that the API would return it in. */
  read(stored: unknown): unknown;
  /** Converts to a stored value in that same form, or to SQL. */
  write(value: unknown): unknown;
}

export function converterOf(column: CatalogColumn): Converter | undefined {
  const custom = column.drizzle && describeColumn(column.drizzle).custom;
  if (!custom?.toDriver && !custom?.fromDriver) return undefined;
  const { toDriver = (value) => value, fromDriver: decode = (value) => value } = custom;
  const isJson = holdsJson(column);
  const form = SCALAR_FORMS.get(SCALAR_NAMES.get(column.type) ?? column.type) ?? 'string';
  const fits = (value: unknown): boolean =>
    value === null || (isJson ? isPlainJson(value) : typeof value === (form === 'integer' ? 'number' : form));
  const fromDriver = (stored: unknown): unknown =>
    decode(column.type === 'bytea' ? Buffer.from(String(stored).slice(2), 'hex') : stored);
  const asStored = (sent: unknown): unknown => {
    if (sent instanceof Uint8Array) return `\\x${Buffer.from(sent).toString('hex')}`;
    if (column.type === 'bytea' && typeof sent === 'string' && !sent.startsWith('\\x'))
      return asStored(Buffer.from(sent));
    if (sent instanceof Date) return sent.toJSON();
    return isJson && typeof sent === 'string' ? JSON.parse(sent) : typeof sent === 'bigint' ? String(sent) : sent;
  };
  /** False only if the sample proves a mismatch. When in doubt, a value must go through `toDriver`. */
  const appTypeFits = (stored: unknown): boolean => {
    try {
      return fits(fromDriver(stored));
    } catch {
      return true;
    }
  };

  return {
    read(stored) {
      const value = fromDriver(stored);
      return fits(value) ? value : stored;
    },
    write(value) {
      // A serializer such as JSON.stringify accepts anything, so first check whether the value is already serialized.
      if (!isJson && !appTypeFits(value) && typeof fromDriver(value) === 'object') return value;
      let stored: unknown;
      try {
        const sent = toDriver(value);
        stored = isSQLWrapper(sent) ? sent : asStored(sent);
      } catch (error) {
        if (appTypeFits(value)) throw error;
        return value;
      }
      const isExample = !isSQLWrapper(stored) && stored !== null && stored !== undefined;
      return appTypeFits(isExample ? stored : value) ? (stored ?? null) : value;
    },
  };
}

/** Applies a conversion to a value, or to the elements of an array of this many dimensions. */
export function eachElement(value: unknown, dimensions: number, convert: (element: unknown) => unknown): unknown {
  if (value === null) return null;
  return dimensions > 0 && Array.isArray(value)
    ? value.map((item) => eachElement(item, dimensions - 1, convert))
    : convert(value);
}

function isPlainJson(value: unknown): boolean {
  if (typeof value !== 'object') return ['string', 'number', 'boolean'].includes(typeof value);
  if (value === null) return true;
  const isPlain = Array.isArray(value) || [null, Object.prototype].includes(Object.getPrototypeOf(value));
  return isPlain && Object.values(value).every((member) => member === undefined || isPlainJson(member));
}
