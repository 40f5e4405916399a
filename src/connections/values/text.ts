import type { ValueType } from './type.js';

const MOMENT = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(:\d\d)?(\.\d{1,6})?(Z|[+-]\d\d(?::?\d\d)?)?)?$/;

/** Converts a JavaScript value to the text that a statement returns for it, so both give the same cursor or id. */
export function textFromValue(type: ValueType, value: unknown): string {
  if (value instanceof Uint8Array) return `\\x${Buffer.from(value).toString('hex')}`;
  if (Array.isArray(value)) return arrayLiteral(value);
  const text = value instanceof Date ? (value.toJSON() ?? 'Invalid Date') : String(value);
  if (type.isArray) return text;
  switch (type.name) {
    case 'float4':
    case 'float8':
      return floatText(text, type.name === 'float4' ? Math.fround(Number(value)) : Number(value));
    case 'date':
      return MOMENT.exec(text)?.[1] ?? text;
    case 'timestamp':
    case 'timestamptz':
      return momentText(text, type.name === 'timestamptz');
    case 'time':
      return /^\d\d:\d\d$/.test(text) ? `${text}:00` : text;
    case 'uuid':
      return text.toLowerCase();
    default:
      return text;
  }
}

export function arrayLiteral(items: readonly unknown[]): string {
  const literal = (item: unknown): string => {
    if (item === null || item === undefined) return 'NULL';
    if (Array.isArray(item)) return arrayLiteral(item);
    return `"${textFromValue({ name: 'unknown' }, item).replace(/["\\]/g, '\\$&')}"`;
  };
  return `{${items.map(literal).join(',')}}`;
}

function floatText(text: string, value: number): string {
  if (!Number.isFinite(value)) return text;
  return value.toExponential(16).replace(/e([+-])(\d)$/, (_, sign, digit) => `e${sign}0${digit}`);
}

/** Date moves the whole seconds to UTC; the fraction stays text, so microseconds survive. */
function momentText(text: string, withZone: boolean): string {
  const match = MOMENT.exec(text);
  if (!match) return text;
  const [, day, minutes = '00:00', seconds = ':00', fraction = '', zone = 'Z'] = match;
  const local = `${day}T${minutes}${seconds}`;
  const trimmed = fraction.replace(/\.?0*$/, '');
  if (!withZone) return local + trimmed;
  if (zone === 'Z') return `${local}${trimmed}Z`;
  const utc: string | null = new Date(local + (zone.length === 3 ? `${zone}:00` : zone)).toJSON();
  return utc === null ? text : `${utc.slice(0, 19)}${trimmed}Z`;
}

/** Undefined for text that is not JSON. */
export function tryParseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
