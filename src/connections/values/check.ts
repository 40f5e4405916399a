import type { ValueType } from './type.js';

const DATE = String.raw`(\d{4,7})-(\d\d)-(\d\d)`;
const CLOCK = String.raw`(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{1,6})?`;
const TIME = `(?:${CLOCK}|24:00:00)`;
const NOT_FINITE = /^(NaN|-?Infinity)$/;

const integer = (bits: number) => (text: string) =>
  /^(0|-?[1-9]\d{0,18})$/.test(text) && BigInt.asIntN(bits, BigInt(text)) === BigInt(text);

const matching = (pattern: RegExp) => (text: string) => pattern.test(text);

function float(round: (value: number) => number): (text: string) => boolean {
  return (text) => {
    if (!/^-?\d+(\.\d+)?(e[+-]?\d+)?$/.test(text)) return NOT_FINITE.test(text);
    const value = round(Number(text));
    // PostgreSQL refuses overflow and underflow alike.
    return Number.isFinite(value) && (value !== 0 || !/^[^e]*[1-9]/.test(text));
  };
}

function calendar(suffix: string, lastYear: number): (text: string) => boolean {
  const pattern = new RegExp(`^${DATE}${suffix}( BC)?$`);
  return (text) => {
    const match = pattern.exec(text);
    if (!match) return text === 'infinity' || text === '-infinity';
    const [written, month, day] = [Number(match[1]), Number(match[2]), Number(match[3])];
    const year = match[4] ? 1 - written : written;
    const isLeap = year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0);
    const days = [31, isLeap ? 29 : 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31][month - 1] ?? 0;
    // PostgreSQL's calendar begins on 24 November 4714 BC.
    const hasBegun = year > -4713 || (year === -4713 && month * 100 + day >= 1124);
    return written > 0 && hasBegun && year <= lastYear && day >= 1 && day <= days;
  };
}

const CHECKS: Readonly<Record<string, (text: string) => boolean>> = {
  int2: integer(16),
  int4: integer(32),
  int8: integer(64),
  numeric: matching(/^(-?\d{1,131072}(\.\d{1,16383})?(e[+-]?\d{1,3})?|NaN|-?Infinity)$/),
  float4: float(Math.fround),
  float8: float((value) => value),
  bool: matching(/^(true|false)$/),
  uuid: matching(/^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/),
  bytea: (text) => text.length % 2 === 0 && /^\\x[0-9a-f]*$/.test(text),
  date: calendar('', 5_874_897),
  timestamp: calendar(`T${CLOCK}`, 294_276),
  timestamptz: calendar(`T${CLOCK}Z`, 294_276),
  time: matching(new RegExp(`^${TIME}$`)),
  timetz: matching(new RegExp(`^${TIME}[+-](0\\d|1[0-5])(:[0-5]\\d){0,2}$`)),
  interval: matching(/^(P-?\d{1,10}M-?\d{1,10}DT-?\d{1,10}H-?\d\d?M-?\d\d?(\.\d{1,6})?S|-?infinity)$/),
};

/** PostgreSQL's text cannot hold NUL, and UTF-8 cannot encode a lone surrogate. */
export function isStorable(text: string): boolean {
  return !text.includes('\0') && text.isWellFormed();
}

/**
 * Whether the text is a valid exact form for this type. Anything that cannot be checked here passes, and PostgreSQL
 * checks it. That includes enum labels, since the database may have more than the code declares.
 */
export function fitsType(type: ValueType, text: string): boolean {
  if (!isStorable(text)) return false;
  return type.isArray === true || (CHECKS[type.name]?.(text) ?? true);
}
