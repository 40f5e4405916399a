import { type SQL, sql } from 'drizzle-orm';
import type { defineSource, Field } from '../../connections/core.js';
import type { CatalogColumn } from '../catalog/catalog.js';
import { holdsJson, isExactNumber, isMadeOfFloats } from '../catalog/column-types.js';
import { parseExactly } from '../json/long-numbers.js';
import { type Converter, eachElement } from './custom-columns.js';

/** Describes a column to the library. Values are read in PostgreSQL's JSON form, which is what the API returns. */
export function describeField(
  name: string,
  column: CatalogColumn,
  text: string,
  converter: Converter | undefined,
): Parameters<typeof defineSource>[0]['columns'][number] {
  const { dimensions } = column;
  // Only `edgewise serve` writes the reply itself, and so can put a long number's digits back.
  const keepsDigits = !column.drizzle && (holdsJson(column) || Boolean(column.members));
  const decode = (value: unknown): unknown => {
    if (keepsDigits) return parseExactly(value as string);
    return converter ? eachElement(value, dimensions, converter.read) : value;
  };
  const transport = transportOf(column);
  return {
    name,
    identity: text,
    expression: comparable(column, text),
    // The library would mistake PostgreSQL's one-byte "char" type for char(n).
    type: column.isEnum ? 'enum' : column.type === 'char' ? 'unknown' : column.type,
    isArray: dimensions > 0,
    notNull: column.notNull,
    transport: keepsDigits
      ? (value) => `${typeof transport === 'function' ? transport(value) : `to_json(${value})`}::text`
      : transport,
    decoder: { mapFromDriverValue: decode },
    encode: converter && ((value) => eachElement(value, dimensions, converter.write)),
  };
}

/** PostgreSQL finds no operator for a domain over an enum. The cast costs nothing, and keeps the index. */
export function comparable({ isEnum, castType }: CatalogColumn, text: string): SQL {
  return sql.raw(isEnum && castType ? `${text}::${castType}` : text);
}

/** Chooses an output form that can be written back without loss, whatever the session's settings are. */
function transportOf(column: CatalogColumn): Field['transport'] {
  const { type, dimensions } = column;
  if (isExactNumber(column)) return dimensions > 0 ? (value) => `${value}::text[]` : 'text';
  if (dimensions === 0 && type === 'bytea') return (value) => `E'\\\\x' || encode(${value}, 'hex')`;
  if (dimensions === 0 && (type === 'float4' || type === 'float8')) return (value) => exactFloat(value, type);
  return ['bytea', 'tstzrange', 'tstzmultirange'].includes(type) || column.members || isMadeOfFloats(column)
    ? underExactSettings
    : 'json';
}

/** Uses the short form if it round-trips. Very large floats skip that test, since their rounded text would overflow. */
function exactFloat(value: string, type: string): string {
  const isSafe = `current_setting('extra_float_digits')::int > 0 or not abs(${value}) < 'Infinity'`;
  const isShort = `abs(${value}) < 1e38 and ${value}::text::${type} = ${value}`;
  const digits = `to_char(${value}::float8, '9.${'9'.repeat(type === 'float4' ? 8 : 16)}EEEE')::json`;
  return `case when ${isSafe} then to_json(${value}) when ${isShort} then to_json(${value}) else ${digits} end`;
}

/** For values whose components SQL cannot format one by one. The settings are local to the transaction. */
function underExactSettings(value: string): string {
  const settings = ["'extra_float_digits', '1'", "'bytea_output', 'hex'", "'datestyle', 'iso'"]
    .map((each) => `set_config(${each}, true)`)
    .join(' || ');
  return `(case when (select ${settings}) is not null then to_json(${value}) end)`;
}
