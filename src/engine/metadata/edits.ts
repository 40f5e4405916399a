import * as v from 'valibot';
import { type TableName, tableId } from '../catalog/catalog.js';
import * as shape from './document.js';
import { type Metadata, parseArguments, type RelationshipEntry, type TableEntry } from './document.js';
import { MetadataError } from './error.js';

/** A call's change to the metadata, made in place. Whether the result fits the database is judged afterwards. */
interface Edit {
  apply(metadata: Metadata): void;
  /** Whether what the change leaves without footing goes too. */
  readonly cascades: boolean;
}

const { name, graphqlName, comment, tableName } = shape;
const source = v.nullish(v.literal('default', 'The only source is "default"'));
const cascade = v.nullish(v.boolean());
const onTable = { table: tableName, source };

function edit<E extends v.ObjectEntries>(
  entries: E,
  apply: (metadata: Metadata, args: v.InferOutput<v.StrictObjectSchema<E, undefined>>) => void,
): (input: unknown) => Edit {
  return (input) => {
    const args = parseArguments(v.strictObject(entries), input);
    return { apply: (metadata) => apply(metadata, args), cascades: Reflect.get(args, 'cascade') === true };
  };
}

const createRelationship = (kind: 'object_relationships' | 'array_relationships') =>
  edit({ ...onTable, ...shape.relationship.entries }, (metadata, { table, source: _, ...relationship }) => {
    const entry = tracked(metadata, table);
    requireNew(relationshipsOf(entry), relationship.name, 'relationship');
    entry[kind].push(relationship);
  });

/** The calls that change the metadata, by name without `pg_`. */
export const EDITS: Readonly<Record<string, (input: unknown) => Edit>> = {
  track_table: edit({ ...onTable, ...shape.tableSettings }, (metadata, { table, configuration }) => {
    if (metadata.tables.some((entry) => tableId(entry.table) === tableId(table))) {
      throw new MetadataError('already-tracked', `${tableId(table)} is tracked already.`);
    }
    metadata.tables.push({
      table,
      ...(configuration && { configuration }),
      object_relationships: [],
      array_relationships: [],
    });
  }),
  untrack_table: edit({ ...onTable, cascade }, (metadata, { table }) => {
    remove(metadata.tables, tracked(metadata, table, 'already-untracked'));
  }),

  create_object_relationship: createRelationship('object_relationships'),
  create_array_relationship: createRelationship('array_relationships'),
  drop_relationship: edit({ ...onTable, relationship: name, cascade }, (metadata, { table, relationship }) => {
    const entry = tracked(metadata, table);
    const found = named(relationshipsOf(entry), relationship, 'relationship');
    for (const list of [entry.object_relationships, entry.array_relationships]) remove(list, found);
  }),
  rename_relationship: edit({ ...onTable, name, new_name: graphqlName }, (metadata, args) => {
    const relationships = relationshipsOf(tracked(metadata, args.table));
    const found = named(relationships, args.name, 'relationship');
    requireNew(relationships, args.new_name, 'relationship');
    found.name = args.new_name;
  }),
  // Hasura's reference shows `name` in its example and `relationship` in its table.
  set_relationship_comment: edit(
    { ...onTable, name: v.optional(name), relationship: v.optional(name), comment },
    (metadata, args) => {
      const given = args.relationship ?? args.name;
      if (given === undefined) throw new MetadataError('parse-failed', '"relationship" is missing.');
      named(relationshipsOf(tracked(metadata, args.table)), given, 'relationship').comment = args.comment ?? undefined;
    },
  ),

  create_query_collection: edit(shape.queryCollection.entries, (metadata, collection) => {
    requireNew(metadata.query_collections, collection.name, 'query collection');
    metadata.query_collections.push(collection);
  }),
  drop_query_collection: edit({ collection: name, cascade }, (metadata, { collection }) => {
    remove(metadata.query_collections, named(metadata.query_collections, collection, 'query collection'));
  }),
  add_query_to_collection: edit({ collection_name: name, query_name: name, query: shape.text }, (metadata, args) => {
    const { queries } = named(metadata.query_collections, args.collection_name, 'query collection').definition;
    requireNew(queries, args.query_name, 'saved query');
    queries.push({ name: args.query_name, query: args.query });
  }),
  drop_query_from_collection: edit({ collection_name: name, query_name: name }, (metadata, args) => {
    const { queries } = named(metadata.query_collections, args.collection_name, 'query collection').definition;
    remove(queries, named(queries, args.query_name, 'saved query'));
  }),
  create_rest_endpoint: edit(shape.restEndpoint.entries, (metadata, endpoint) => {
    requireNew(metadata.rest_endpoints, endpoint.name, 'REST endpoint');
    metadata.rest_endpoints.push(endpoint);
  }),
  drop_rest_endpoint: edit({ name }, (metadata, args) => {
    remove(metadata.rest_endpoints, named(metadata.rest_endpoints, args.name, 'REST endpoint'));
  }),

  set_custom_types: edit(shape.customTypes.entries, (metadata, types) => {
    metadata.custom_types = types;
  }),
  create_action: edit({ name: graphqlName, definition: shape.actionDefinition, comment }, (metadata, action) => {
    requireNew(metadata.actions, action.name, 'action');
    metadata.actions.push({ ...action, permissions: [] });
  }),
  update_action: edit({ name, definition: shape.actionDefinition, comment }, (metadata, action) => {
    Object.assign(named(metadata.actions, action.name, 'action'), action);
  }),
  drop_action: edit({ name, clear_data: v.nullish(v.boolean()) }, (metadata, args) => {
    remove(metadata.actions, named(metadata.actions, args.name, 'action'));
  }),
  create_action_permission: edit({ action: name, role: name, comment }, (metadata, { action, ...permission }) => {
    const { permissions } = named(metadata.actions, action, 'action');
    if (permissions.some(({ role }) => role === permission.role)) {
      throw new MetadataError('already-exists', `The role "${permission.role}" may call "${action}" already.`);
    }
    permissions.push(permission);
  }),
  drop_action_permission: edit({ action: name, role: name }, (metadata, { action, role }) => {
    const { permissions } = named(metadata.actions, action, 'action');
    const found = permissions.find((permission) => permission.role === role);
    if (!found) throw new MetadataError('not-exists', `The role "${role}" has no permission for "${action}".`);
    remove(permissions, found);
  }),

  clear_metadata: edit({}, (metadata) => Object.assign(metadata, shape.emptyMetadata())),
};

/** Takes these entries out of the metadata, wherever they stand. */
export function dropEntries(metadata: Metadata, entries: readonly object[]): void {
  const lists: object[][] = [
    metadata.tables,
    ...metadata.tables.flatMap((table) => [table.object_relationships, table.array_relationships]),
    ...metadata.query_collections.map((collection) => collection.definition.queries),
    metadata.rest_endpoints,
    metadata.actions,
  ];
  for (const list of lists) for (const entry of entries) remove(list, entry);
  if (entries.includes(metadata.custom_types)) metadata.custom_types = shape.emptyMetadata().custom_types;
}

function tracked(metadata: Metadata, table: TableName, code = 'not-exists'): TableEntry {
  const entry = metadata.tables.find((each) => tableId(each.table) === tableId(table));
  if (!entry) throw new MetadataError(code, `${tableId(table)} is not tracked.`);
  return entry;
}

function relationshipsOf(entry: TableEntry): RelationshipEntry[] {
  return [...entry.object_relationships, ...entry.array_relationships];
}

function named<T extends { name: string }>(list: readonly T[], wanted: string, kind: string): T {
  const found = list.find((entry) => entry.name === wanted);
  if (!found) throw new MetadataError('not-exists', `There is no ${kind} "${wanted}".`);
  return found;
}

function requireNew(list: readonly { name: string }[], wanted: string, kind: string): void {
  if (list.some((entry) => entry.name === wanted))
    throw new MetadataError('already-exists', `The ${kind} "${wanted}" exists already.`);
}

function remove<T>(list: T[], entry: T): void {
  if (list.includes(entry)) list.splice(list.indexOf(entry), 1);
}
