import { isDeepStrictEqual } from 'node:util';
import { tableId } from '../catalog/catalog.js';
import type { Metadata } from '../metadata/document.js';
import { type Inconsistency, InconsistentMetadataError, ROLE_CONFLICT, tryPart } from '../metadata/error.js';
import { OPERATIONS, type Operation } from '../metadata/permissions.js';
import { ADMIN } from '../model/caller.js';
import type { SelectAccess, ServedColumn, ServedTable, WriteAccess } from '../model/tables.js';
import type { Tracked } from '../model/tracking.js';
import { type Grant, grantsOf, type TableGrants } from './grants.js';
import { eitherRule } from './rules.js';

const WRITES = ['insert', 'update', 'delete'] as const;

/** The roles that the metadata governs, and what each of them is served. */
export class Roles {
  readonly #tracked: Tracked;
  readonly #names = new Set<string>();
  readonly #parents = new Map<string, readonly string[]>();
  readonly #grants = new Map<ServedTable, TableGrants>();

  /**
   * Adds inconsistencies to `found`. A role with an inconsistent permission stays governed, so it only loses access.
   */
  constructor(metadata: Metadata, tracked: Tracked, found: Inconsistency[]) {
    this.#tracked = tracked;
    const tables = new Map(tracked.tables.map((table) => [tableId(table.catalog), table]));
    for (const entry of metadata.tables) {
      for (const operation of OPERATIONS)
        for (const { role } of entry[`${operation}_permissions`]) this.#names.add(role);
      const table = tables.get(tableId(entry.table));
      if (table && !this.#grants.has(table)) this.#grants.set(table, grantsOf(table, entry, tables, found));
    }
    for (const definition of metadata.inherited_roles) {
      const { role_name: role, role_set: parents } = definition;
      this.#names.add(role);
      tryPart(found, { type: 'inherited_role', name: `inherited role "${role}"`, definition }, () => {
        if ([role, ...parents].includes(ADMIN))
          throw new InconsistentMetadataError('The role "admin" cannot inherit or be inherited from.');
        if (this.#parents.has(role)) throw new InconsistentMetadataError('It is listed twice.');
        if (parents.some((parent) => this.lineageOf(parent).has(role)))
          throw new InconsistentMetadataError('It would inherit from itself.');
        this.#parents.set(role, parents);
      });
    }
    this.#names.delete(ADMIN);
    for (const definition of metadata.inherited_roles) this.#reportConflicts(definition, found);
  }

  /** Any other role is an admin or a PostgreSQL role. */
  governs(role: string): boolean {
    return this.#names.has(role);
  }

  /** The role and all that it inherits from. */
  lineageOf(role: string): Set<string> {
    const roles = new Set([role]);
    for (const each of roles) for (const parent of this.#parents.get(each) ?? []) roles.add(parent);
    return roles;
  }

  /** The tables and functions as a governed role sees them. `isBackend` adds its `backend_only` permissions. */
  servedTo(role: string, isBackend: boolean): Tracked {
    const own = new Map<ServedTable, ServedTable>();
    for (const table of this.#tracked.tables) {
      const reads = this.#grantsFor(role, table, 'select');
      const writes = WRITES.map(
        (operation) => [operation, writeAccess(this.#grantsFor(role, table, operation), isBackend)] as const,
      );
      const readable = (columns: ServedTable['columns']) => readableColumns(columns, reads);
      const access = { select: selectAccess(reads), ...Object.fromEntries(writes) };
      if (!Object.values(access).some(Boolean)) continue;
      own.set(table, {
        ...table,
        isRestricted: true,
        access,
        columns: readable(table.columns),
        computedFields: readable(table.computedFields),
        relationships: new Map(),
      });
    }
    for (const [table, { relationships }] of own) {
      for (const [name, relationship] of table.relationships) {
        const target = own.get(relationship.target);
        if (target)
          relationships.set(name, {
            ...relationship,
            target,
            isRequired: relationship.isRequired && !target.access.select?.filter,
          });
      }
    }
    const lineage = this.lineageOf(role);
    const functions = this.#tracked.functions.flatMap((each) => {
      const target = own.get(each.target);
      const isGranted = each.roles?.some((granted) => lineage.has(granted)) ?? true;
      return target?.access.select && isGranted ? [{ ...each, target }] : [];
    });
    return { tables: [...own.values()], functions, namespace: this.#tracked.namespace };
  }

  /** The role's own permission if it has one, and otherwise the nearest one along each inheritance path. */
  #grantsFor(role: string, table: ServedTable, operation: Operation): Grant[] {
    const byRole = this.#grants.get(table)?.[operation];
    const [grants, roles] = [[] as Grant[], new Set([role])];
    for (const each of roles) {
      const grant = byRole?.get(each);
      if (grant) grants.push(grant);
      else for (const parent of this.#parents.get(each) ?? []) roles.add(parent);
    }
    return grants;
  }

  #reportConflicts(definition: Metadata['inherited_roles'][number], found: Inconsistency[]): void {
    for (const table of this.#grants.keys()) {
      for (const operation of WRITES) {
        if (agree(this.#grantsFor(definition.role_name, table, operation))) continue;
        const name = `${operation} permission of "${definition.role_name}" on ${tableId(table.catalog)}`;
        found.push({
          type: ROLE_CONFLICT,
          name,
          definition,
          reason: 'Its parent roles have conflicting permissions. Give the role its own.',
        });
      }
    }
  }
}

function selectAccess(grants: readonly Grant[]): SelectAccess | undefined {
  const valid = grants.filter((grant) => grant.access);
  if (valid.length === 0) return undefined;
  // An inconsistent permission's limit still counts, since dropping it could leave the role with none.
  const limits = grants.flatMap(({ permission }) => permission.limit ?? []);
  const rootsOf = (key: 'query_root_fields' | 'subscription_root_fields') =>
    valid.every(({ permission }) => permission[key])
      ? valid.flatMap(({ permission }) => permission[key] ?? [])
      : undefined;
  return {
    filter: eitherRule(valid.map(({ access }) => access?.filter)),
    limit: limits.length > 0 ? Math.max(...limits) : undefined,
    allowsAggregations: valid.some(({ permission }) => permission.allow_aggregations),
    queryRoots: rootsOf('query_root_fields'),
    subscriptionRoots: rootsOf('subscription_root_fields'),
  };
}

/** If only some parent roles grant a column, it is null in rows that none of those roles can see. */
function readableColumns(columns: ServedTable['columns'], grants: readonly Grant[]): Map<string, ServedColumn> {
  const valid = grants.flatMap(({ access }) => access ?? []);
  const readable = [...columns].flatMap(([name, column]): [string, ServedColumn][] => {
    const granting = valid.filter((access) => access.columns.includes(column));
    if (granting.length === 0) return [];
    const mask = granting.length < valid.length ? eitherRule(granting.map(({ filter }) => filter)) : undefined;
    return [[name, mask ? { ...column, mask, notNull: false } : column]];
  });
  return new Map(readable);
}

function writeAccess(grants: readonly Grant[], isBackend: boolean): WriteAccess | undefined {
  const [first] = grants;
  const isUsable =
    agree(grants) && grants.every(({ access }) => access) && (isBackend || !first?.permission.backend_only);
  return isUsable ? first?.access : undefined;
}

function agree(grants: readonly Grant[]): boolean {
  const [first, ...others] = grants.map(({ access, permission }) => [
    access?.columns.map(({ name }) => name),
    [...(access?.presets ?? [])].map(([{ name }, value]) => [name, value]).sort(),
    permission.filter ?? undefined,
    permission.check ?? undefined,
    permission.backend_only ?? false,
  ]);
  return others.every((other) => isDeepStrictEqual(first, other));
}
