import * as v from 'valibot';
import { sameTable, type TableName, tableId } from '../catalog/catalog.js';
import * as shape from './document.js';
import {
  type FunctionEntry,
  type Metadata,
  parseArguments,
  type RelationshipEntry,
  type TableEntry,
} from './document.js';
import { MetadataError } from './error.js';
import { inheritedRole, OPERATIONS, type Operation, PERMISSIONS } from './permissions.js';
import { comment, graphqlName, name, tableName, text } from './shapes.js';

/** A call's change to the metadata, made in place. The result is validated against the database afterwards. */
interface Edit {
  apply(metadata: Metadata): void;
  /** Whether to also drop the objects that this change makes inconsistent. */
  readonly cascades: boolean;
}

const source = v.nullish(name);
const cascade = v.nullish(v.boolean());
const onTable = { table: tableName, source };
const onFunction = { function: tableName, source };

function edit<E extends v.ObjectEntries>(
  entries: E,
  apply: (metadata: Metadata, args: v.InferOutput<v.StrictObjectSchema<E, undefined>>) => void,
): (input: unknown) => Edit {
  return (input) => {
    const args = parseArguments(v.strictObject(entries), input);
    return {
      apply(metadata) {
        requireSource(metadata, Reflect.get(args, 'source'));
        apply(metadata, args);
      },
      cascades: Reflect.get(args, 'cascade') === true,
    };
  };
}

const createRelationship = (kind: 'object_relationships' | 'array_relationships') =>
  edit({ ...onTable, ...shape.relationship.entries }, (metadata, { table, source: _, ...relationship }) => {
    const entry = tracked(metadata, table);
    requireNew(relationshipsOf(entry), relationship.name, 'relationship');
    entry[kind].push(relationship);
  });

export function requireSource(metadata: Metadata, given: unknown): void {
  if (![undefined, null, 'default', metadata.source].includes(given as string))
    throw new MetadataError('not-exists', `The only source is "${metadata.source}".`);
}

function permissionEdits(operation: Operation): [string, (input: unknown) => Edit][] {
  const grantsOf = (metadata: Metadata, table: TableName): { role: string }[] =>
    tracked(metadata, table)[`${operation}_permissions`];
  const create = edit(
    { ...onTable, role: name, permission: PERMISSIONS[operation], comment },
    (metadata, { table, source: _, ...grant }) => {
      const grants = grantsOf(metadata, table);
      if (grant.role === 'admin' || grants.some(({ role }) => role === grant.role))
        throw new MetadataError(
          'already-exists',
          `The role "${grant.role}" has a ${operation} permission on ${tableId(table)} already.`,
        );
      grants.push(grant);
    },
  );
  const drop = edit({ ...onTable, role: name }, (metadata, { table, role }) => {
    const grants = grantsOf(metadata, table);
    const found = grants.find((grant) => grant.role === role);
    if (!found)
      throw new MetadataError(
        'permission-denied',
        `The role "${role}" has no ${operation} permission on ${tableId(table)}.`,
      );
    remove(grants, found);
  });
  return [
    [`create_${operation}_permission`, create],
    [`drop_${operation}_permission`, drop],
  ];
}

/** The calls that change the metadata, by name without `pg_`. */
export const EDITS: Readonly<Record<string, (input: unknown) => Edit>> = {
  track_table: edit({ ...onTable, ...shape.tableSettings }, (metadata, { table, is_enum, configuration }) => {
    if (metadata.tables.some((entry) => sameTable(entry.table, table))) {
      throw new MetadataError('already-tracked', `${tableId(table)} is tracked already.`);
    }
    metadata.tables.push(
      shape.tableEntry({ table, ...(is_enum && { is_enum }), ...(configuration && { configuration }) }),
    );
  }),
  untrack_table: edit({ ...onTable, cascade }, (metadata, { table }) => {
    remove(metadata.tables, tracked(metadata, table, 'already-untracked'));
  }),

  set_table_is_enum: edit({ ...onTable, is_enum: v.boolean() }, (metadata, { table, is_enum }) => {
    tracked(metadata, table).is_enum = is_enum;
  }),
  set_table_customization: edit({ ...onTable, configuration: shape.tableSettings.configuration }, (metadata, args) => {
    tracked(metadata, args.table).configuration = args.configuration;
  }),

  ...Object.fromEntries(OPERATIONS.flatMap(permissionEdits)),
  add_inherited_role: edit(inheritedRole.entries, (metadata, role) => {
    if (metadata.inherited_roles.some(({ role_name }) => role_name === role.role_name))
      throw new MetadataError('already-exists', `The inherited role "${role.role_name}" exists already.`);
    metadata.inherited_roles.push(role);
  }),
  drop_inherited_role: edit({ role_name: name }, (metadata, args) => {
    const found = metadata.inherited_roles.find(({ role_name }) => role_name === args.role_name);
    if (!found) throw new MetadataError('not-exists', `There is no inherited role "${args.role_name}".`);
    remove(metadata.inherited_roles, found);
  }),

  add_computed_field: edit(
    { ...onTable, ...shape.computedField.entries },
    (metadata, { table, source: _, ...field }) => {
      const fields = tracked(metadata, table).computed_fields;
      requireNew(fields, field.name, 'computed field');
      fields.push(field);
    },
  ),
  drop_computed_field: edit({ ...onTable, name, cascade }, (metadata, args) => {
    const fields = tracked(metadata, args.table).computed_fields;
    remove(fields, named(fields, args.name, 'computed field'));
  }),
  track_function: edit(
    { ...onFunction, configuration: shape.functionConfiguration, comment },
    (metadata, { source: _, ...entry }) => {
      if (metadata.functions.some((each) => sameTable(each.function, entry.function)))
        throw new MetadataError('already-tracked', `${tableId(entry.function)} is tracked already.`);
      metadata.functions.push({ ...entry, permissions: [] });
    },
  ),
  untrack_function: edit({ ...onFunction, cascade }, (metadata, args) => {
    remove(metadata.functions, trackedFunction(metadata, args.function, 'already-untracked'));
  }),
  set_function_customization: edit({ ...onFunction, configuration: shape.functionConfiguration }, (metadata, args) => {
    trackedFunction(metadata, args.function).configuration = args.configuration;
  }),
  create_function_permission: edit({ ...onFunction, role: name }, (metadata, args) => {
    grant(trackedFunction(metadata, args.function).permissions, { role: args.role }, args.function.name);
  }),
  drop_function_permission: edit({ ...onFunction, role: name }, (metadata, args) => {
    revoke(trackedFunction(metadata, args.function).permissions, args.role, args.function.name);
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
  add_query_to_collection: edit({ collection_name: name, query_name: name, query: text }, (metadata, args) => {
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
    grant(named(metadata.actions, action, 'action').permissions, permission, action);
  }),
  drop_action_permission: edit({ action: name, role: name }, (metadata, { action, role }) => {
    revoke(named(metadata.actions, action, 'action').permissions, role, action);
  }),

  clear_metadata: edit({}, (metadata) => Object.assign(metadata, shape.emptyMetadata())),
};

/** Removes these entries from whichever lists hold them. */
export function dropEntries(metadata: Metadata, entries: readonly object[]): void {
  const lists: object[][] = [
    metadata.tables,
    ...metadata.tables.flatMap((table) => [
      table.object_relationships,
      table.array_relationships,
      table.computed_fields,
      ...OPERATIONS.map((operation) => table[`${operation}_permissions`]),
    ]),
    metadata.functions,
    metadata.inherited_roles,
    ...Object.values(metadata.custom_types),
    ...metadata.custom_types.objects.map((type) => type.relationships ?? []),
    ...metadata.query_collections.map((collection) => collection.definition.queries),
    metadata.rest_endpoints,
    metadata.actions,
  ];
  for (const list of lists) for (const entry of entries) remove(list, entry);
}

function tracked(metadata: Metadata, table: TableName, code = 'not-exists'): TableEntry {
  const entry = metadata.tables.find((each) => sameTable(each.table, table));
  if (!entry) throw new MetadataError(code, `${tableId(table)} is not tracked.`);
  return entry;
}

function trackedFunction(metadata: Metadata, wanted: TableName, code = 'not-exists'): FunctionEntry {
  const entry = metadata.functions.find((each) => sameTable(each.function, wanted));
  if (!entry) throw new MetadataError(code, `${tableId(wanted)} is not tracked.`);
  return entry;
}

function grant<T extends { role: string }>(permissions: T[], permission: T, called: string): void {
  if (permissions.some(({ role }) => role === permission.role))
    throw new MetadataError('already-exists', `The role "${permission.role}" may call "${called}" already.`);
  permissions.push(permission);
}

function revoke(permissions: { role: string }[], role: string, called: string): void {
  const found = permissions.find((permission) => permission.role === role);
  if (!found) throw new MetadataError('not-exists', `The role "${role}" has no permission for "${called}".`);
  remove(permissions, found);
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
