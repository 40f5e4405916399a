import { Column, type DriverValueDecoder, is, SQL, type SQLWrapper, sql } from 'drizzle-orm';
import { ConfigurationError } from '../errors.js';
import { textFromValue } from '../values/text.js';
import { isInteger, parseType, UNKNOWN_TYPE, type ValueType } from '../values/type.js';
import type { ColumnDescription } from './drizzle-columns.js';
import { codecOf, describeColumn, normalizeExactText } from './drizzle-columns.js';
import { identityOf, type Renderer } from './fragment.js';
import { withTableNames } from './table-names.js';

/**
 * How a value is sent inside JSON so that Drizzle's decoder gets what the driver would have given it: as plain JSON, as
 * text, as text plus its type's OID for the driver's parser (`typed`), or as the SQL that a function writes.
 */
export type Transport = 'json' | 'text' | 'typed' | ((value: string) => string);

/** The FROM item that a field belongs to. */
export interface FromItem {
  readonly from: SQL;
  /** The table or view behind it. A subquery has none. */
  readonly relation: SQL | undefined;
}

/** One value that a source offers: a column, or an aliased expression of a view or subquery. */
export interface Field {
  /** The property name in a row. If a subquery's selection is nested, `path` starts with this name. */
  readonly name: string;
  readonly path: readonly string[];
  readonly fromItem: FromItem;
  readonly identity: string;
  readonly expression: SQL;
  readonly column: Column | undefined;
  readonly type: ValueType;
  readonly notNull: boolean;
  readonly transport: Transport;
  readonly decoder: DriverValueDecoder<unknown, unknown>;
  /** The inverse of `decoder`, for a field that has no Drizzle column to encode its values. */
  readonly encode?: ((value: unknown) => unknown) | undefined;
}

const SAME_IN_JSON = new Set(['int2', 'int4', 'bool', 'text', 'uuid', 'enum', 'json', 'jsonb', 'inet', 'cidr']);
const DECODED_FROM_TEXT = new Set(['int8', 'numeric', 'float4', 'float8', 'date', 'timestamp', 'timestamptz']);
const FINER_THAN_JAVASCRIPT = new Set(['int8', 'numeric', 'timestamp', 'timestamptz']);
const EXACT_IN_JAVASCRIPT = new Set(['int2', 'int4', 'bool', 'text', 'uuid', 'enum']);

export function fieldFromColumn(fromItem: FromItem, path: readonly string[], column: Column, notNull: boolean): Field {
  const expression = sql`${column}`;
  const { elementType, dimensions, isEnum, custom } = describeColumn(column);
  const type = isEnum && dimensions === 0 ? { name: 'enum' } : parseType(elementType + '[]'.repeat(dimensions));
  // No codec reads a float's text.
  const transport = custom || codecOf(column)?.startsWith('float') ? 'typed' : transportOf(type);
  return { ...naming(path, expression), fromItem, column, type, notNull, transport, decoder: column };
}

export function fieldFromExpression(
  fromItem: FromItem,
  path: readonly string[],
  expression: SQL,
  decoder: Field['decoder'],
): Field {
  const described = { column: undefined, type: UNKNOWN_TYPE, notNull: false, transport: 'typed' } as const;
  return { ...naming(path, expression), ...described, fromItem, decoder };
}

/** Makes a field from SQL or a column that is evaluated for each row, and decoded as `db.select()` would. */
export function computedField({ from }: Pick<FromItem, 'from'>, given: SQLWrapper): Field {
  const fromItem = { from, relation: undefined };
  if (is(given, Column)) return fieldFromColumn(fromItem, ['value'], given, false);
  const inner = is(given, SQL.Aliased) ? given.sql : given.getSQL();
  const described = { column: undefined, type: UNKNOWN_TYPE, notNull: false, transport: 'typed' } as const;
  return {
    name: 'value',
    path: ['value'],
    identity: '',
    fromItem,
    // COALESCE rejects set-returning functions, which would repeat or drop rows.
    expression: sql`coalesce((${withTableNames(is(given, SQL.Aliased) ? inner : given)}))`,
    ...described,
    decoder: Reflect.get(inner, 'decoder'),
  };
}

/** Whether the decoded value alone identifies the stored one. A Date or a Number may not. */
export function decodesExactly(field: Field): boolean {
  return field.transport === 'json' && !field.encode && !field.type.isArray && EXACT_IN_JAVASCRIPT.has(field.type.name);
}

/** Whether Drizzle's Date or Number can hold fewer digits than the column. */
export function isRounded({ column, type }: Field): boolean {
  return FINER_THAN_JAVASCRIPT.has(type.name) && /^(date|number)$/.test(column ? describeColumn(column).valueKind : '');
}

/** The exact text of a value as Drizzle holds it. */
export function textFromFieldValue(field: Field, given: unknown): string {
  const value = field.encode ? field.encode(given) : given;
  if (typeof value === 'number' && field.type.name === 'int4' && field.transport === 'json') return String(value);
  const { custom, valueKind } = field.column ? describeColumn(field.column) : ({} as Partial<ColumnDescription>);
  if (field.type.name === 'jsonb' && field.column && valueKind !== 'array' && !custom) return JSON.stringify(value);
  // A string is treated as exact text already. The encoder of a non-string column would fail on it.
  const isExactText = typeof value === 'string' && (!custom || valueKind === 'array') && field.type.name !== 'jsonb';
  const needsEncoder = field.column && !isExactText && !(value instanceof Date && valueKind === 'string');
  const driverValue = needsEncoder ? field.column?.mapToDriverValue(value) : value;
  if (!hasText(driverValue)) {
    const remedy = "Have the column's toDriver give a string, or read the parent through the layer";
    throw new ConfigurationError(`The key "${field.name}" has a value with no text form. ${remedy}.`);
  }
  return textFromValue(field.type, driverValue);
}

/** SQL objects and plain objects have no usable text: they all become "[object Object]". */
function hasText(value: unknown): boolean {
  if (Array.isArray(value)) return value.every(hasText);
  if (typeof value !== 'object' || value === null) return true;
  return typeof value.toString === 'function' && value.toString !== Object.prototype.toString;
}

/** The column's name in SQL, after Drizzle's `casing` option is applied. */
export function columnName(field: Field, renderer: Renderer): string {
  const text = field.column ? renderer.renderOnce(field.expression).parts.join('') : field.identity;
  return text.replace(/^(?:"(?:[^"]|"")+"\.)+"|"$/g, '').replaceAll('""', '"');
}

/** The reverse of `textFromFieldValue`. */
export function fieldValueFromText(field: Field, text: string): unknown {
  return field.decoder.mapFromDriverValue(normalizeExactText(field.decoder, driverValueFromText(field.type, text)));
}

/** Whether a Number or Date has lost some of the text that it was read from. */
export function hasLostDigits(field: Field, value: unknown, text: string): boolean {
  if (typeof value !== 'number' && !(value instanceof Date)) return false;
  const significant = field.type.name === 'numeric' && text.includes('.') ? text.replace(/\.?0*$/, '') : text;
  return textFromFieldValue(field, value) !== significant;
}

export function driverValueFromText(type: ValueType, text: string): unknown {
  if (type.isArray) return text;
  if (type.name === 'bool') return text === 'true';
  const isNumber = (isInteger(type) && type.name !== 'int8') || type.name === 'float4' || type.name === 'float8';
  return isNumber ? Number(text) : text;
}

function naming(path: readonly string[], expression: SQL): Pick<Field, 'name' | 'path' | 'identity' | 'expression'> {
  return { name: path[0] as string, path, identity: identityOf(expression), expression };
}

function transportOf(type: ValueType): Transport {
  if (type.isArray) return 'typed';
  if (SAME_IN_JSON.has(type.name)) return 'json';
  return DECODED_FROM_TEXT.has(type.name) ? 'text' : 'typed';
}
