import { textFromValue } from './text.js';

// Decodes PostgreSQL's binary format into exact text, for types whose text output depends on session settings.

const MILLISECONDS_AT_2000 = 946_684_800_000;
const RANGE = { empty: 1, includesLower: 2, includesUpper: 4, hasNoLower: 8, hasNoUpper: 16 };
/** The calendar repeats every 400 years, so a year beyond Date's range can be shifted into it and back. */
const MICROSECONDS_IN_400_YEARS = 146_097n * 86_400_000_000n;

/** A low `extra_float_digits` rounds a float's text. */
export function floatFromBinary(bytes: Buffer): string {
  return textFromValue({ name: 'float8' }, bytes.length === 4 ? bytes.readFloatBE() : bytes.readDoubleBE());
}

/** Some DateStyles name the zone by an abbreviation, such as IST, that reads back as another zone. */
export function tstzrangeFromBinary(bytes: Buffer): string {
  const flags = bytes.readUInt8();
  if (flags & RANGE.empty) return 'empty';
  const lower = flags & RANGE.hasNoLower ? '' : momentFrom(bytes.readBigInt64BE(5));
  const upper = flags & RANGE.hasNoUpper ? '' : momentFrom(bytes.readBigInt64BE(bytes.length - 8));
  return `${flags & RANGE.includesLower ? '[' : '('}${lower},${upper}${flags & RANGE.includesUpper ? ']' : ')'}`;
}

function momentFrom(microseconds: bigint): string {
  if (microseconds === 2n ** 63n - 1n) return 'infinity';
  if (microseconds === -(2n ** 63n)) return '-infinity';
  const within = ((microseconds % MICROSECONDS_IN_400_YEARS) + MICROSECONDS_IN_400_YEARS) % MICROSECONDS_IN_400_YEARS;
  const date = new Date(MILLISECONDS_AT_2000 + Number(within / 1000n));
  const year = date.getUTCFullYear() + Number((microseconds - within) / MICROSECONDS_IN_400_YEARS) * 400;
  const rest = `${date.toISOString().slice(4, 20)}${String(within % 1_000_000n).padStart(6, '0')}Z`;
  return `"${String(year > 0 ? year : 1 - year).padStart(4, '0')}${rest}${year > 0 ? '' : ' BC'}"`;
}
