import * as v from 'valibot';
import { MetadataError } from './error.js';
import { inheritedRole, tablePermissions } from './permissions.js';
import { byColumn, comment, graphqlName, listOf, name, tableName, text } from './shapes.js';

// The part of Hasura's metadata format 3 that Edgewise supports. Objects are strict, because ignoring an unknown key,
// such as a permission, could expose data that its author meant to hide.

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

const rootFieldName = v.union(
  [graphqlName, v.strictObject({ name: v.nullish(graphqlName), comment })],
  'Expected a GraphQL name, or { name, comment }',
);

export const tableSettings = {
  is_enum: v.nullish(v.boolean()),
  configuration: v.nullish(
    v.strictObject({
      custom_name: v.nullish(graphqlName),
      custom_root_fields: v.nullish(v.record(v.picklist([...ROOT_FIELDS, 'select_stream']), v.nullable(rootFieldName))),
      column_config: v.nullish(byColumn(v.strictObject({ custom_name: v.nullish(graphqlName), comment }))),
      custom_column_names: v.nullish(byColumn(graphqlName)),
      comment,
    }),
  ),
};

export const computedField = v.strictObject({
  name: graphqlName,
  definition: v.strictObject({
    function: tableName,
    table_argument: v.nullish(name),
    session_argument: v.nullish(name),
  }),
  comment,
});

export const functionConfiguration = v.nullish(
  v.strictObject({
    exposed_as: v.nullish(v.picklist(['query', 'mutation'])),
    session_argument: v.nullish(name),
    custom_name: v.nullish(graphqlName),
    custom_root_fields: v.nullish(
      v.strictObject({ function: v.nullish(graphqlName), function_aggregate: v.nullish(graphqlName) }),
    ),
    comment,
  }),
);

const grantedRoles = listOf(v.strictObject({ role: name, comment }));
const trackedFunction = v.strictObject({
  function: tableName,
  configuration: functionConfiguration,
  permissions: grantedRoles,
  comment,
});

const table = v.strictObject({
  table: tableName,
  ...tableSettings,
  object_relationships: listOf(relationship),
  array_relationships: listOf(relationship),
  computed_fields: listOf(computedField),
  ...tablePermissions,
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

const typeRelationship = v.strictObject({
  name: graphqlName,
  type: v.picklist(['object', 'array']),
  source: v.nullish(name),
  remote_table: tableName,
  field_mapping: v.pipe(
    byColumn(name),
    v.check((mapping) => Object.keys(mapping).length > 0, 'Expected at least one field'),
  ),
});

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
      relationships: v.nullish(v.array(typeRelationship)),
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
  permissions: grantedRoles,
});

const source = v.strictObject({
  name,
  kind: v.optional(v.picklist(['postgres', 'pg', 'citus'])),
  // Ignored: the server's settings say where the database is, and a URL here might contain a password.
  configuration: v.optional(v.unknown()),
  tables: listOf(table),
  functions: listOf(trackedFunction),
});

/** Parses a document, and fills in missing lists as empty ones. */
export const metadata = v.pipe(
  v.strictObject({
    version: v.literal(3, 'Expected metadata of version 3'),
    sources: v.pipe(v.array(source), v.maxLength(1, 'Several sources are not supported')),
    inherited_roles: listOf(inheritedRole),
    query_collections: listOf(queryCollection),
    rest_endpoints: listOf(restEndpoint),
    actions: listOf(action),
    custom_types: v.nullish(customTypes, () => ({})),
  }),
  v.transform(({ version: _, sources: [only], ...rest }) => ({
    source: only?.name ?? 'default',
    tables: only?.tables ?? [],
    functions: only?.functions ?? [],
    ...rest,
  })),
);

export type Metadata = v.InferOutput<typeof metadata>;
export type TableEntry = v.InferOutput<typeof table>;
export type RelationshipEntry = v.InferOutput<typeof relationship>;
export type FunctionEntry = v.InferOutput<typeof trackedFunction>;
export type ComputedFieldEntry = v.InferOutput<typeof computedField>;
export type RestEndpointEntry = v.InferOutput<typeof restEndpoint>;
export type ActionEntry = v.InferOutput<typeof action>;
export type CustomTypes = v.InferOutput<typeof customTypes>;

/** A table's entry, with nothing in it but these settings. */
export function tableEntry(settings: Pick<TableEntry, 'table' | 'is_enum' | 'configuration'>): TableEntry {
  return v.parse(table, settings);
}

export function emptyMetadata(): Metadata {
  return v.parse(metadata, { version: 3, sources: [] });
}

/** The document that `export_metadata` gives and the database stores. Empty sections are left out. */
export function documentFrom({ source, tables, functions, custom_types, ...sections }: Metadata): object {
  const filled = (entries: object): object =>
    Object.fromEntries(
      Object.entries(entries).filter(([, value]) => value === true || Object.keys(value ?? {}).length > 0),
    );
  const configuration = { connection_info: { database_url: { from_env: 'DATABASE_URL' } } };
  return {
    version: 3,
    sources: [
      {
        name: source,
        kind: 'postgres',
        configuration,
        tables: tables.map(filled),
        ...filled({ functions: functions.map(filled) }),
      },
    ],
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
  error.places = (issue.path ?? []).map(({ input, key }) => [input, key]);
  if (path) error.path += `.${path}`;
  throw error;
}
