import { floatFromBinary, tstzrangeFromBinary } from './binary.js';
import type { StoredType } from './stored-type.js';
import { hasDrifted } from './stored-type.js';
import { UNKNOWN_TYPE, type ValueType } from './type.js';

// `::text` follows DateStyle, IntervalStyle, TimeZone, bytea_output and extra_float_digits. These forms do not.

const iso = (value: string): string => `(to_json(${value}) #>> '{}')`;

const float = (value: string): string =>
  `case when abs(${value}) < 'Infinity' then ltrim(to_char(${value}::float8, '9.9999999999999999EEEE')) ` +
  `else ${value}::text end`;

function interval(value: string): string {
  const part = (unit: string): string => `extract(${unit} from ${value})`;
  return (
    `case when isfinite(${value}) then concat('P', ${part('year')} * 12 + ${part('month')}, 'M', ${part('day')}, 'DT', ` +
    `${part('hour')}, 'H', ${part('minute')}, 'M', ${part('second')}, 'S') else ${value}::text end`
  );
}

const bytes = (value: string): string => `(E'\\\\x' || encode(${value}, 'hex'))`;

const isoArray = (value: string): string => `translate(to_json(${value})::text, '[]', '{}')`;

const eachElement = (value: string, element: (value: string) => string): string =>
  `case when array_ndims(${value}) = 1 then array(select ${element('e')} from unnest(${value}) e)::text ` +
  `else ${value}::text end`;

const isoRange = (value: string): string =>
  `case when not isempty(${value}) then concat(left(${value}::text, 1), to_json(lower(${value})), ',', ` +
  `to_json(upper(${value})), right(${value}::text, 1)) else ${value}::text end`;

/**
 * Exact text for a value whose type is known only at run time, so every branch must be valid SQL for any type. A
 * one-letter prefix says what follows: `t` for text, `f` for a binary float, `r` for a binary tstzrange.
 */
function byRuntimeType(value: string): string {
  const as = (type: string): string => `(${value}::text::${type})`;
  // COALESCE turns a domain into its base type.
  const isOneOf = (types: string): string => `pg_typeof(coalesce(${value}, null)) = any('{${types}}'::regtype[])`;
  const texts: readonly (readonly [string, string])[] = [
    ['date,timestamp,timestamptz', iso(value)],
    ['interval', interval(as('interval'))],
    ['bytea', bytes(as('bytea'))],
    ['_date,_timestamp,_timestamptz', isoArray(value)],
    ['_interval', eachElement(as('_interval'), interval)],
    ...['daterange', 'tsrange'].map((type) => [type, isoRange(as(type))] as const),
  ];
  const bits = `nullif(encode(substr(array_send(array[${value}]), 25), 'hex'), '')`;
  const branches = texts.map(([types, text]) => `when ${isOneOf(types)} then 't' || ${text}`).join(' ');
  return `case when ${isOneOf('float4,float8')} then 'f' || ${bits} when ${isOneOf('tstzrange')} then 'r' || ${bits} ${branches} else 't' || ${value}::text end`;
}

const FORMS: Readonly<Record<string, (value: string) => string>> = {
  unknown: byRuntimeType,
  // As members of a JSON array, these three come out in ISO 8601.
  date: (value) => value,
  timestamp: (value) => value,
  timestamptz: (value) => `${value} at time zone 'UTC'`,
  interval,
  float4: float,
  float8: float,
  bytea: bytes,
};

const ARRAY_FORMS: Readonly<Record<string, (value: string) => string>> = {
  date: isoArray,
  timestamp: isoArray,
  timestamptz: isoArray,
  interval: (value) => eachElement(value, interval),
  float4: (value) => eachElement(value, float),
  float8: (value) => eachElement(value, float),
};

/** SQL that puts the value's exact text in a JSON array, whatever the session's settings are. */
export function exactText(type: ValueType, value: string, storedType: () => StoredType | undefined): string {
  // The extra array tells `textFromCell` that the value is not in the declared type's format.
  if (type.name !== 'unknown' && hasDrifted(type, storedType())) return `json_build_array(${byRuntimeType(value)})`;
  return (type.isArray ? ARRAY_FORMS : FORMS)[type.name]?.(value) ?? `${value}::text`;
}

/** Reads a cell that `exactText` wrote. A `timestamptz` arrives in UTC without a zone, so a `Z` is added. */
export function textFromCell(type: ValueType, cell: unknown): string | null {
  if (Array.isArray(cell)) return textFromCell(UNKNOWN_TYPE, cell[0]);
  const text = cell as string | null;
  if (text === null || type.isArray) return text;
  if (type.name === 'unknown') return textFromMarked(text);
  if (type.name !== 'timestamptz' || text.endsWith('infinity')) return text;
  return text.endsWith(' BC') ? `${text.slice(0, -3)}Z BC` : `${text}Z`;
}

function textFromMarked(marked: string): string {
  if (marked.startsWith('t')) return marked.slice(1);
  return (marked.startsWith('f') ? floatFromBinary : tstzrangeFromBinary)(Buffer.from(marked.slice(1), 'hex'));
}
