/** A type of JSON Schema. */
export type JsonForm = 'integer' | 'number' | 'boolean' | 'string';

const FORMS: Readonly<Record<JsonForm, readonly string[]>> = {
  integer: ['Int', 'smallint'],
  number: ['Float', 'float8'],
  boolean: ['Boolean'],
  string: [
    ...['String', 'ID', 'bigint', 'numeric', 'bpchar', 'citext', 'uuid', 'bytea'],
    ...['date', 'time', 'timetz', 'timestamp', 'timestamptz', 'interval'],
  ],
};

/** What a scalar's values are in a reply, by its GraphQL name. One that is not listed may be any JSON. */
export const SCALAR_FORMS: ReadonlyMap<string, JsonForm> = new Map(
  Object.entries(FORMS).flatMap(([form, names]) => names.map((name) => [name, form as JsonForm] as const)),
);
