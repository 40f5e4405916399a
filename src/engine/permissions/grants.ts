import { tableId } from '../catalog/catalog.js';
import type { TableEntry } from '../metadata/document.js';
import { type Inconsistency, InconsistentMetadataError, tryPart } from '../metadata/error.js';
import { OPERATIONS, type Operation, type Permission } from '../metadata/permissions.js';
import { ADMIN } from '../model/caller.js';
import { type ServedColumn, type ServedTable, storedColumn, type WriteAccess } from '../model/tables.js';
import { readRule, valueFrom } from './rules.js';

/** One role's own permission for one operation on one table. */
export interface Grant {
  /** As the metadata has it. */
  readonly permission: Partial<Permission<'select'> & Permission<'insert'> & Permission<'update'>>;
  /** Undefined if the permission is inconsistent. It then allows nothing, and no inherited permission replaces it. */
  readonly access: WriteAccess | undefined;
}

/** By operation, and then by role. */
export type TableGrants = Readonly<Record<Operation, ReadonlyMap<string, Grant>>>;

/** Resolves a table's permissions against its columns and relationships. Adds inconsistencies to `found`. */
export function grantsOf(
  table: ServedTable,
  entry: TableEntry,
  tables: ReadonlyMap<string, ServedTable>,
  found: Inconsistency[],
): TableGrants {
  const byOperation = OPERATIONS.map((operation) => {
    const grants = new Map<string, Grant>();
    for (const definition of entry[`${operation}_permissions`]) {
      const { role } = definition;
      const permission = definition.permission as Grant['permission'];
      const name = `${operation} permission of "${role}" on ${tableId(entry.table)}`;
      const access = tryPart(found, { type: `${operation}_permission`, name, definition }, () => {
        if (role === ADMIN) throw new InconsistentMetadataError('An admin may do everything, and cannot be limited.');
        if (grants.has(role)) throw new InconsistentMetadataError('It is listed twice.');
        if (!table.access[operation]) throw new InconsistentMetadataError(`The view does not allow ${operation}s.`);
        return accessFrom(table, operation, permission, tables);
      });
      grants.set(role, { permission, access });
    }
    return [operation, grants];
  });
  return Object.fromEntries(byOperation);
}

function accessFrom(
  table: ServedTable,
  operation: Operation,
  permission: Grant['permission'],
  tables: ReadonlyMap<string, ServedTable>,
): WriteAccess {
  const { filter, check, set, computed_fields } = permission;
  const names = permission.columns ?? '*';
  const listed = names === '*' ? [...table.columns.values()] : names.map((name) => storedColumn(table, name));
  const computed = (computed_fields ?? []).map((name) => {
    const field = table.computedFields.get(name);
    if (!field)
      throw new InconsistentMetadataError(`The table has no computed field "${name}" that gives a single value.`);
    return field;
  });
  const presets = new Map(
    Object.entries(set ?? {}).map(([name, value]): [ServedColumn, unknown] => {
      const column = storedColumn(table, name);
      if (!column.isWritable) throw new InconsistentMetadataError(`The database sets "${name}" itself.`);
      return [column, valueFrom(value)];
    }),
  );
  const isOffered = (column: ServedColumn): boolean =>
    listed.includes(column) && (operation === 'select' || (column.isWritable && !presets.has(column)));
  return {
    columns: [...[...table.columns.values()].filter(isOffered), ...computed],
    presets,
    filter: filter && readRule(table, filter, tables),
    // Keep an update's `{}` as a check that always passes. With no update check, an upsert uses the insert's check.
    check: check
      ? (readRule(table, check, tables) ?? (operation === 'update' ? { table, where: {} } : undefined))
      : undefined,
  };
}
