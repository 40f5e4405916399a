import { type GraphQLInputType, getNamedType, isInputObjectType } from 'graphql';
import { fitsType, InputError } from '../../connections/core.js';
import { digitsOf } from '../json/long-numbers.js';
import { SCALAR_FORMS } from '../model/scalars.js';

// PostgreSQL normally validates these scalars. An action's arguments never reach it, so they are validated here.

const NUMBER = /^([+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?|NaN|[+-]?Infinity)$/i;
const TIME = /^(([01]?\d|2[0-3]):[0-5]\d(:([0-5]\d|60)(\.\d+)?)?|24:00(:00)?) ?(Z|UTC|[+-]\d\d?(:?[0-5]\d){0,2})?$/i;

const isNumber = (text: string): boolean => NUMBER.test(text);
const isTime = (text: string): boolean => TIME.test(text);

function isMoment(text: string): boolean {
  const [, day = text, time = '00:00'] = /^(\d+-\d+-\d+)[T ](\d.*)$/i.exec(text) ?? [];
  return fitsType({ name: 'date' }, day) && isTime(time);
}

const NUMBERS: Readonly<Record<string, (text: string) => boolean>> = {
  smallint: (text) => fitsType({ name: 'int2' }, text),
  bigint: (text) => fitsType({ name: 'int8' }, text),
  numeric: isNumber,
  float8: isNumber,
};

const STRINGS: Readonly<Record<string, (text: string) => boolean>> = {
  uuid: (text) => /^[0-9a-f]{32}$/i.test(text.replace(/^\{(.*)\}$/, '$1').replaceAll('-', '')),
  bytea: (text) => !text.startsWith('\\x') || fitsType({ name: 'bytea' }, text.toLowerCase()),
  date: isMoment,
  timestamp: isMoment,
  timestamptz: isMoment,
  time: isTime,
  timetz: isTime,
};

/** Rejects invalid values of PostgreSQL scalars, so that a handler can trust its argument types. */
export function checkArgument(
  type: GraphQLInputType,
  value: unknown,
  path: readonly string[],
  scalars: ReadonlyMap<string, string>,
): void {
  if (value === null || value === undefined) return;
  const named = getNamedType(type);
  const levels = String(type).split('[').length - 1;
  for (const item of [value].flat(levels)) {
    if (item === null) continue;
    if (isInputObjectType(named)) {
      for (const field of Object.values(named.getFields()))
        checkArgument(field.type, Reflect.get(item, field.name), [...path, field.name], scalars);
    } else if (scalars.has(named.name) && !fits(named.name, item)) {
      throw new InputError('INVALID_VALUE', `"${path.join('.')}" is not a valid ${named.name}.`, path[0]);
    }
  }
}

function fits(scalar: string, value: unknown): boolean {
  if (!SCALAR_FORMS.has(scalar)) return true;
  const digits = typeof value === 'number' ? String(value) : digitsOf(value);
  if (Object.hasOwn(NUMBERS, scalar))
    return (digits !== undefined || typeof value === 'string') && Boolean(NUMBERS[scalar]?.(digits ?? String(value)));
  return typeof value === 'string' && digits === undefined && (STRINGS[scalar]?.(value) ?? true);
}
