import * as v from 'valibot';
import { byColumn, comment, listOf, name } from './shapes.js';

export const OPERATIONS = ['select', 'insert', 'update', 'delete'] as const;
export type Operation = (typeof OPERATIONS)[number];

/** A rule's valid shape depends on the table, so `permissions/rules.ts` validates it. */
const rule = byColumn(v.unknown());
const columns = v.union([v.literal('*'), v.array(name)], 'Expected a list of columns, or "*"');
const rootFields = v.nullish(v.array(v.picklist(['select', 'select_by_pk', 'select_aggregate', 'select_stream'])));
const presets = v.nullish(byColumn(v.unknown()));
const backend_only = v.nullish(v.boolean());

export const PERMISSIONS = {
  select: v.strictObject({
    columns,
    filter: rule,
    limit: v.nullish(v.pipe(v.number(), v.integer(), v.minValue(0), v.maxValue(2 ** 31 - 1))),
    allow_aggregations: v.nullish(v.boolean()),
    computed_fields: v.nullish(v.array(name)),
    query_root_fields: rootFields,
    subscription_root_fields: rootFields,
  }),
  insert: v.strictObject({
    check: rule,
    columns: v.nullish(columns),
    set: presets,
    backend_only,
    // Old exports have it. Hasura ignores it, and goes by the update permission.
    allow_upsert: v.nullish(v.literal(true, 'To forbid upserts, give the role no update permission')),
  }),
  update: v.strictObject({ columns, filter: rule, check: v.nullish(rule), set: presets, backend_only }),
  delete: v.strictObject({ filter: rule, backend_only }),
};

const grantsOf = <T extends v.GenericSchema>(permission: T) =>
  listOf(v.strictObject({ role: name, permission, comment }));

export const tablePermissions = {
  select_permissions: grantsOf(PERMISSIONS.select),
  insert_permissions: grantsOf(PERMISSIONS.insert),
  update_permissions: grantsOf(PERMISSIONS.update),
  delete_permissions: grantsOf(PERMISSIONS.delete),
};

export const inheritedRole = v.strictObject({ role_name: name, role_set: v.pipe(v.array(name), v.minLength(1)) });

export type Permission<Of extends Operation> = v.InferOutput<(typeof PERMISSIONS)[Of]>;
