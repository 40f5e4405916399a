import * as v from 'valibot';
import { isStorable } from '../../connections/core.js';

// Valibot schemas that the metadata's schemas are built from.

export const text = v.pipe(v.string(), v.check(isStorable, 'Text cannot hold NUL or half a character'));
export const name = v.pipe(text, v.minLength(1, 'A name cannot be empty'));
export const graphqlName = v.pipe(v.string(), v.regex(/^(?!__)[A-Za-z_]\w*$/, 'Expected a GraphQL name'));
export const comment = v.nullish(text);
export const listOf = <T extends v.GenericSchema>(item: T) => v.nullish(v.array(item), () => []);

/** Valibot's `record` drops the keys `constructor`, `prototype` and `__proto__`, which are valid column names. */
export const byColumn = <T extends v.GenericSchema>(value: T) =>
  v.pipe(
    v.custom<object>(
      (input) => typeof input === 'object' && input !== null && !Array.isArray(input),
      'Expected an object with columns as its keys',
    ),
    v.transform((input) => new Map(Object.entries(input))),
    v.map(name, value),
    v.transform((entries): Record<string, v.InferOutput<T>> => Object.fromEntries(entries)),
  );

export const tableName = v.pipe(
  v.union([name, v.strictObject({ schema: v.optional(name, 'public'), name })], 'Expected a name or { schema, name }'),
  v.transform((table) => (typeof table === 'string' ? { schema: 'public', name: table } : table)),
);
