import { isSQLWrapper } from 'drizzle-orm';
import { arrayLiteral, ColumnValue, InputError, isStorable, tryParseJson } from '../../connections/core.js';
import { holdsJson, isExactNumber, isSortable } from '../catalog/column-types.js';
import { digitsOf, markLongNumbers, stringifyExactly } from '../json/long-numbers.js';
import { eachElement } from '../model/custom-columns.js';
import type { ServedColumn } from '../model/tables.js';

export type Input = Readonly<Record<string, unknown>>;

/** A value in PostgreSQL's own text form, as a session variable holds it. */
export class PostgresText {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

/** Converts a GraphQL value to a parameter for this column. PostgreSQL infers its type from the context. */
export function parameterFor(column: ServedColumn, given: unknown): ColumnValue {
  const { converter, dimensions } = column;
  if (given instanceof PostgresText)
    return parameterFromText(column, dimensions > 0 ? listText(column, given) : given.text);
  const value = converter ? eachElement(given, dimensions, converter.write) : given;
  if (value === null) return parameterFromText(column, null);
  if (isSQLWrapper(value)) return valueFor(column, value);
  return (
    converted(column, value, dimensions) ??
    parameterFromText(column, dimensions > 0 ? listText(column, value) : textOf(column, value))
  );
}

/** A list of values as one array parameter. The column must not be an array or have a converter. */
export function listParameterFor(column: ServedColumn, values: unknown): ColumnValue {
  return converted(column, values, 1, '[]') ?? valueFor(column, listText(column, values));
}

/** Values that are not in their type's text form, and that PostgreSQL has to convert. */
function converted(column: ServedColumn, value: unknown, dimensions: number, suffix = ''): ColumnValue | undefined {
  const { field, type, declaredType, members } = column;
  if (field.type.name !== 'unknown' || type === 'hstore') return undefined;
  if ([value].flat().some((each) => each instanceof PostgresText)) return undefined;
  const elements = [value].flat(dimensions).filter((element) => element !== null);
  // Money's own text has no exponent, and its decimal mark depends on lc_monetary.
  if (type === 'money' && elements.every((element) => typeof element === 'number' || digitsOf(element))) {
    const array = dimensions > 0 ? '[]' : '';
    const text = dimensions > 0 ? listText(column, value) : textOf(column, value);
    return valueFor(column, text, (parameter) => `${parameter}::numeric${array}::money${array}`);
  }
  // A type that is returned as a JSON object, such as a composite, is also accepted as one.
  const objects = elements.filter((element) => typeof element === 'object');
  if (objects.length === 0) return undefined;
  const stray = members && objects.flatMap((each) => Object.keys(each)).find((key) => !members.includes(key));
  if (stray) throw unfit(column, `has "${stray}", which is not a member of its type`);
  const convert = (parameter: string): string =>
    `(select v from json_to_record(${parameter}::text::json) as _j(v ${declaredType}${suffix}))`;
  return valueFor(column, stringifyExactly({ v: value }), convert);
}

// Under Drizzle 1.0, postgres.js would encode the text of a JSON parameter once more.
const asJson = (parameter: string): string => `${parameter}::text::json`;
const asJsonb = (parameter: string): string => `${parameter}::text::jsonb`;

export function parameterFromText(column: ServedColumn, text: string | null): ColumnValue {
  if (text === null || column.dimensions > 0) return valueFor(column, text);
  if (holdsJson(column)) return valueFor(column, text, column.type === 'json' ? asJson : asJsonb);
  // postgres.js and PGlite take these two only in their JavaScript forms.
  if (column.type === 'bool') return valueFor(column, booleanFrom(column, text));
  if (column.type !== 'bytea') return valueFor(column, text);
  if (text.startsWith('\\x') && (text.length % 2 === 1 || /[^0-9a-f]/i.test(text.slice(2)))) {
    throw unfit(column, 'is not hexadecimal after its \\x');
  }
  return valueFor(column, text.startsWith('\\x') ? Buffer.from(text.slice(2), 'hex') : Buffer.from(text));
}

/** Text that goes with a column but is not of its type, such as a pattern or a JSON key. */
export function textParameterFor(column: ServedColumn, value: unknown, isList = Array.isArray(value)): ColumnValue {
  const asText = { ...column, type: 'text' };
  return valueFor(column, isList ? listText(asText, value) : textOf(asText, value));
}

/** Throws if one of these columns cannot be compared, which `distinct` and `distinct_on` require. */
export function requireComparable(columns: readonly ServedColumn[], argument: string): void {
  const column = columns.find((each) => !isSortable(each));
  if (column)
    throw new InputError('INVALID_VALUE', `"${argument}" cannot compare the column "${column.field.name}".`, argument);
}

function valueFor({ field, subject }: ServedColumn, value: unknown, convert?: ColumnValue['convert']): ColumnValue {
  return new ColumnValue(field, value, convert, subject);
}

function booleanFrom(column: ServedColumn, text: string): boolean {
  if (/^(t|true|y|yes|on|1)$/i.test(text)) return true;
  if (/^(f|false|n|no|off|0)$/i.test(text)) return false;
  throw unfit(column, 'must be true or false');
}

function listText(column: ServedColumn, values: unknown): string {
  // A token's claim may be a list, which the session holds as JSON.
  if (values instanceof PostgresText) {
    const list = values.text.startsWith('[') ? tryParseJson(markLongNumbers(values.text)) : undefined;
    return Array.isArray(list) ? listText(column, list) : values.text;
  }
  const texts = (items: unknown, depth: number): unknown =>
    items === null
      ? null
      : depth > 0
        ? (items as unknown[]).map((item) => texts(item, depth - 1))
        : textOf(column, items);
  return arrayLiteral(texts(values, Math.max(column.dimensions, 1)) as unknown[]);
}

function textOf(column: ServedColumn, value: unknown): string {
  if (value instanceof PostgresText) return value.text;
  if (holdsJson(column)) return stringifyExactly(value);
  if (column.type === 'hstore' && typeof value === 'object' && !Array.isArray(value))
    return hstoreText(column, value as Input);
  if (typeof value === 'object')
    throw unfit(column, "must be a string in PostgreSQL's text form, not an object or a list");
  if (typeof value === 'number' && isExactNumber(column) && Math.abs(value) > Number.MAX_SAFE_INTEGER) {
    throw unfit(column, 'is too large for a JSON number to hold exactly. Send it as a string');
  }
  const text = digitsOf(value) ?? String(value);
  if (!isStorable(text)) throw unfit(column, 'holds NUL or half a character, which text cannot store');
  // PostgreSQL would guess whether 04/03 is in March or April.
  if (/^(date|timestamp)/.test(column.type) && /^\s*\d\d?[-/. ]\d\d?[-/. ]\d/.test(text)) {
    throw unfit(column, 'has an ambiguous day and month. Write it as 2024-03-04');
  }
  return text;
}

function hstoreText(column: ServedColumn, pairs: Input): string {
  const quoted = (value: unknown): string =>
    value === null ? 'NULL' : `"${textOf({ ...column, type: 'text' }, value).replace(/["\\]/g, '\\$&')}"`;
  return Object.entries(pairs)
    .map(([key, value]) => `${quoted(key)}=>${quoted(value)}`)
    .join(',');
}

function unfit(column: ServedColumn, problem: string): InputError {
  return new InputError(
    'INVALID_VALUE',
    `${column.subject ?? `The value for the column "${column.field.name}"`} ${problem}.`,
  );
}
