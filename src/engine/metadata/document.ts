import * as v from 'valibot';
import { isStorable } from '../../connections/core.js';
import { MetadataError } from './error.js';

// Hasura's metadata format 3, as far as Edgewise serves it. Objects are strict: to drop a key that we do not know,
// such as a permission, would be to serve what its author meant to hide.

export const text = v.pipe(v.string(), v.check(isStorable, 'Text cannot hold NUL or half a character'));
export const name = v.pipe(text, v.minLength(1, 'A name cannot be empty'));
export const graphqlName = v.pipe(v.string(), v.regex(/^(?!__)[A-Za-z_]\w*$/, 'Expected a GraphQL name'));
export const comment = v.nullish(text);
const listOf = <T extends v.GenericSchema>(item: T) => v.nullish(v.array(item), () => []);

/** Valibot's own `record` drops the keys `constructor`, `prototype` and `__proto__`, which a column may be called. */
const byColumn = <T extends v.GenericSchema>(value: T) =>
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

const columns = v.pipe(
  v.union([name, v.pipe(v.array(name), v.minLength(1))]),
  v.transform((given) => [given].flat()),
);

const remoteForeignKey = v.union([
  v.strictObject({ table: tableName, columns }),
  v.pipe(
    v.strictObject({ table: tableName, column: columns }),
    v.transform(({ table, column }) => ({ table, columns: column })),
  ),
]);

const manualConfiguration = v.strictObject({
  remote_table: tableName,
  column_mapping: v.pipe(
    byColumn(name),
    v.check((mapping) => Object.keys(mapping).length > 0, 'Expected at least one pair of columns'),
  ),
  insertion_order: v.nullish(v.picklist(['before_parent', 'after_parent'])),
});

export const relationship = v.strictObject({
  name: graphqlName,
  using: v.pipe(
    v.strictObject({
      foreign_key_constraint_on: v.optional(
        v.union([columns, remoteForeignKey], 'Expected a column, a list of columns, or { table, columns }'),
      ),
      manual_configuration: v.optional(manualConfiguration),
    }),
    v.check((using) => Object.keys(using).length === 1, 'Expected foreign_key_constraint_on or manual_configuration'),
  ),
  comment,
});

export const ROOT_FIELDS = [
  'select',
  'select_by_pk',
  'select_aggregate',
  'insert',
  'insert_one',
  'update',
  'update_by_pk',
  'update_many',
  'delete',
  'delete_by_pk',
] as const;

export const tableSettings = {
  is_enum: v.nullish(v.literal(false, 'Enum tables are not supported')),
  configuration: v.nullish(
    v.strictObject({
      custom_name: v.nullish(graphqlName),
      custom_root_fields: v.nullish(v.record(v.picklist(ROOT_FIELDS), v.nullable(graphqlName))),
      column_config: v.nullish(byColumn(v.strictObject({ custom_name: v.nullish(graphqlName), comment }))),
      custom_column_names: v.nullish(byColumn(graphqlName)),
      comment,
    }),
  ),
};

const table = v.strictObject({
  table: tableName,
  ...tableSettings,
  object_relationships: listOf(relationship),
  array_relationships: listOf(relationship),
});

const savedQuery = v.strictObject({ name, query: text });
export const queryCollection = v.strictObject({
  name,
  comment,
  definition: v.strictObject({ queries: listOf(savedQuery) }),
});

export const restEndpoint = v.strictObject({
  name,
  url: text,
  methods: v.nullish(v.pipe(v.array(v.picklist(['GET', 'POST', 'PUT', 'PATCH', 'DELETE'])), v.minLength(1))),
  comment,
  definition: v.strictObject({ query: v.strictObject({ collection_name: name, query_name: name }) }),
});

const described = { name: graphqlName, description: comment };
const typedField = v.strictObject({ ...described, type: text });
const withFields = { ...described, fields: v.pipe(v.array(typedField), v.minLength(1)) };

export const customTypes = v.strictObject({
  scalars: listOf(v.strictObject(described)),
  enums: listOf(
    v.strictObject({
      ...described,
      values: v.array(
        v.strictObject({ value: graphqlName, description: comment, is_deprecated: v.nullish(v.boolean()) }),
      ),
    }),
  ),
  input_objects: listOf(v.strictObject(withFields)),
  objects: listOf(
    v.strictObject({
      ...withFields,
      relationships: v.nullish(
        v.pipe(v.array(v.unknown()), v.empty('Relationships of custom types are not supported')),
      ),
    }),
  ),
});

const headerName = v.pipe(v.string(), v.regex(/^[\w!#$%&'*+.^`|~-]+$/, 'Expected a header name'));

export const actionDefinition = v.strictObject({
  handler: name,
  output_type: text,
  arguments: listOf(typedField),
  type: v.nullish(v.picklist(['query', 'mutation']), 'mutation'),
  kind: v.nullish(v.picklist(['synchronous', 'asynchronous', '']), 'synchronous'),
  timeout: v.nullish(v.pipe(v.number(), v.gtValue(0), v.maxValue(3600))),
  headers: listOf(
    v.union(
      [v.strictObject({ name: headerName, value: text }), v.strictObject({ name: headerName, value_from_env: name })],
      'Expected a header name with value or value_from_env',
    ),
  ),
  forward_client_headers: v.nullish(v.boolean(), false),
  ignored_client_headers: v.nullish(v.array(headerName)),
});

const action = v.strictObject({
  name: graphqlName,
  definition: actionDefinition,
  comment,
  permissions: listOf(v.strictObject({ role: name, comment })),
});

const source = v.strictObject({
  name: v.literal('default', 'The only source is "default"'),
  kind: v.optional(v.literal('postgres')),
  // The server's settings say where the database is, and a URL here might hold a password.
  configuration: v.optional(v.unknown()),
  tables: listOf(table),
});

/** What the metadata says, with every list present. */
export const metadata = v.pipe(
  v.strictObject({
    version: v.literal(3, 'Expected metadata of version 3'),
    sources: v.pipe(v.array(source), v.maxLength(1, 'The only source is "default"')),
    query_collections: listOf(queryCollection),
    rest_endpoints: listOf(restEndpoint),
    actions: listOf(action),
    custom_types: v.nullish(customTypes, () => ({})),
  }),
  v.transform(({ version: _, sources, ...rest }) => ({ tables: sources[0]?.tables ?? [], ...rest })),
);

export type Metadata = v.InferOutput<typeof metadata>;
export type TableEntry = v.InferOutput<typeof table>;
export type RelationshipEntry = v.InferOutput<typeof relationship>;
export type RestEndpointEntry = v.InferOutput<typeof restEndpoint>;
export type ActionEntry = v.InferOutput<typeof action>;
export type CustomTypes = v.InferOutput<typeof customTypes>;

export function emptyMetadata(): Metadata {
  return v.parse(metadata, { version: 3, sources: [] });
}

/** The document that `export_metadata` gives and the database stores. Empty sections are left out. */
export function documentFrom({ tables, custom_types, ...sections }: Metadata): object {
  const filled = (entries: object): object =>
    Object.fromEntries(Object.entries(entries).filter(([, value]) => Object.keys(value ?? {}).length > 0));
  const configuration = { connection_info: { database_url: { from_env: 'DATABASE_URL' } } };
  return {
    version: 3,
    sources: [{ name: 'default', kind: 'postgres', configuration, tables: tables.map(filled) }],
    ...filled({ ...sections, actions: sections.actions.map(filled), custom_types: filled(custom_types) }),
  };
}

export function parseArguments<T extends v.GenericSchema>(schema: T, input: unknown): v.InferOutput<T> {
  const result = v.safeParse(schema, input, { abortEarly: true });
  if (result.success) return result.output;
  const [issue] = result.issues;
  const path = v.getDotPath(issue);
  const isUnknownKey = issue.type === 'strict_object' && issue.expected === 'never';
  const isMissing = issue.input === undefined && path !== null;
  const problem = isUnknownKey ? 'is not supported' : isMissing ? 'is missing' : `is not valid. ${issue.message}`;
  const error = new MetadataError(isUnknownKey ? 'not-supported' : 'parse-failed', `"${path ?? 'args'}" ${problem}.`);
  if (path) error.path += `.${path}`;
  throw error;
}
