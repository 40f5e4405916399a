import { Column, type DriverValueDecoder, is, type StringChunk } from 'drizzle-orm';
import { parse as parseArray } from 'postgres-array';

// Hides how columns and SQL differ between Drizzle 0.x and 1.0. See also drizzle-relations.ts and drizzle-session.ts.

/** The conversions of a `customType`. */
export interface CustomType {
  fromDriver?(value: unknown): unknown;
  toDriver?(value: unknown): unknown;
}

export interface ColumnDescription {
  /** The SQL type of one element, without `[]`. */
  readonly elementType: string;
  readonly dimensions: number;
  readonly isEnum: boolean;
  readonly custom: CustomType | undefined;
  /** The kind of JavaScript value that the column holds, such as `date`, `number`, `string` or `array`. */
  readonly valueKind: string;
}

export function describeColumn(column: Column): ColumnDescription {
  // An array wraps its element's column in 0.x, and is that column with `dimensions` in 1.0.
  let element = column;
  let dimensions: number = Reflect.get(column, 'dimensions') ?? 0;
  for (; element.columnType === 'PgArray'; dimensions++) element = Reflect.get(element, 'baseColumn');
  // 1.0 says `object date` and `number int53` where 0.x says `date` and `number`.
  const [kind = '', detail = ''] = column.dataType.split(' ');
  return {
    elementType: element.getSQLType(),
    dimensions,
    isEnum: element.columnType.startsWith('PgEnum'),
    custom: element.columnType === 'PgCustomColumn' ? Reflect.get(element, 'config').customTypeParams : undefined,
    valueKind: dimensions > 0 ? 'array' : kind === 'object' ? detail : kind,
  };
}

/** In 1.0 a driver's codec converts a value, and the column sees only the result. */
export function codecOf(decoder: DriverValueDecoder<unknown, unknown>): string | undefined {
  return is(decoder, Column) ? Reflect.get(decoder, 'codec') : undefined;
}

const FROM_EXACT_TEXT: readonly (readonly [RegExp, (text: string) => unknown])[] = [
  [/^(bigint|bigserial|numeric:bigint)$/, BigInt],
  [/^(smallint|int|float[48]|.*:number)$/, Number],
  [/^(date|timestamptz)$/, (text) => new Date(text)],
  [/^timestamp$/, (text) => new Date(`${text}Z`)],
  [/^bytea$/, (text) => Buffer.from(text.slice(2), 'hex')],
  [/^jsonb?$/, JSON.parse],
];

/** Converts exact text as a driver's codec would, for use when no driver is at hand. */
export function normalizeExactText(decoder: DriverValueDecoder<unknown, unknown>, value: unknown): unknown {
  const codec = codecOf(decoder);
  if (codec === undefined || typeof value !== 'string') return value;
  const convert = FROM_EXACT_TEXT.find(([pattern]) => pattern.test(codec))?.[1] ?? String;
  return Reflect.get(decoder, 'dimensions') ? parseArray(value, convert) : convert(value);
}

export function textOfChunk({ value }: StringChunk): string {
  return [value].flat().join('');
}
