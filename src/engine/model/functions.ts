import { defineSource, type Field } from '../../connections/core.js';
import { sameTable, tableId } from '../catalog/catalog.js';
import type { CatalogFunction, CatalogValue } from '../catalog/functions.js';
import type { ComputedFieldEntry, FunctionEntry } from '../metadata/document.js';
import { InconsistentMetadataError } from '../metadata/error.js';
import { ADMIN, permissionDenied, type RequestContext } from './caller.js';
import { describeField } from './column-field.js';
import { defaultTypeName, distinctNames, type Namespace } from './names.js';
import type { Call, ServedColumn, ServedTable } from './tables.js';

/** A tracked function, which returns rows of a tracked table. */
export interface ServedFunction {
  readonly roots: { readonly select: string; readonly aggregate: string; readonly connection: string };
  readonly call: Call;
  readonly target: ServedTable;
  readonly isMutation: boolean;
  /** The roles that have a function permission. Undefined if it needs none. */
  readonly roles: readonly string[] | undefined;
  readonly comment: string | null;
}

interface TrackedSoFar {
  /** By `tableId`. */
  readonly tables: ReadonlyMap<string, ServedTable>;
  readonly namespace: Namespace;
}

export function serveFunction(
  { configuration, permissions, comment }: FunctionEntry,
  candidates: readonly CatalogFunction[],
  { tables, namespace }: TrackedSoFar,
  infersPermissions: boolean,
): ServedFunction {
  const catalog = onlyFunction(candidates);
  const isMutation = (configuration?.exposed_as ?? (catalog.isVolatile ? 'mutation' : 'query')) === 'mutation';
  if (isMutation && !catalog.isVolatile)
    throw new InconsistentMetadataError('Only a VOLATILE function can be a mutation.');
  const target = tableOfResult(catalog, tables);
  const name = configuration?.custom_name ?? defaultTypeName(catalog);
  const roots = {
    select: configuration?.custom_root_fields?.function ?? name,
    aggregate: configuration?.custom_root_fields?.function_aggregate ?? `${name}_aggregate`,
    connection: `${name}_connection`,
  };
  const call = callOf(catalog, `${name}_args`, undefined, configuration?.session_argument);
  claim(namespace, call, isMutation ? [roots.select] : Object.values(roots));
  const roles = infersPermissions && !isMutation ? undefined : permissions.map(({ role }) => role);
  return { roots, call, target, isMutation, roles, comment: configuration?.comment ?? comment ?? catalog.comment };
}

/** PostgreSQL grants EXECUTE on new functions to PUBLIC, so PostgreSQL roles need a function permission too. */
export function requireFunctionPermission({ roles, roots, target }: ServedFunction, context: unknown): void {
  const { role } = (context as RequestContext).caller;
  // The schema of a role that the metadata governs has only the functions that it may call.
  if (roles && !target.isRestricted && role !== ADMIN && !roles.includes(role))
    throw permissionDenied(role, roots.select);
}

/**
 * A computed field that returns a value is read like a column, and one that returns rows like an array relationship.
 */
export function addComputedField(
  table: ServedTable,
  { name, definition, comment = null }: ComputedFieldEntry,
  candidates: readonly CatalogFunction[],
  { tables, namespace }: TrackedSoFar,
): void {
  const catalog = onlyFunction(candidates);
  if (catalog.isVolatile)
    throw new InconsistentMetadataError('Its function is VOLATILE. Declare it STABLE if it changes nothing.');
  const rowAt = definition.table_argument ? positionOf(catalog, definition.table_argument) : 0;
  const rowType = catalog.parameters[rowAt]?.table;
  if (!rowType || !sameTable(rowType, table.catalog))
    throw new InconsistentMetadataError(
      `Its function has to take a row of ${tableId(table.catalog)}, first or as "table_argument".`,
    );
  const call = callOf(catalog, `${name}_${table.name}_args`, rowAt, definition.session_argument);
  if (catalog.result.table) {
    const target = tableOfResult(catalog, tables);
    claim(namespace, call, []);
    table.relationships.set(name, {
      name,
      isArray: true,
      target,
      pairs: [],
      isRequired: false,
      insertsFirst: false,
      comment,
      call,
    });
    return;
  }
  if (catalog.returnsSet || catalog.result.isPseudoType)
    throw new InconsistentMetadataError("Its function has to return one value, or a tracked table's rows.");
  claim(namespace, call, []);
  table.computedFields.set(name, { ...columnOf(name, catalog.result), comment, call });
}

function onlyFunction([only, ...others]: readonly CatalogFunction[]): CatalogFunction {
  if (!only) throw new InconsistentMetadataError('The database has no such function.');
  if (others.length > 0) throw new InconsistentMetadataError('Its function is overloaded.');
  if (only.isVariadic || only.parameters.some((parameter) => parameter.isPseudoType))
    throw new InconsistentMetadataError('Its function is variadic or polymorphic.');
  return only;
}

function tableOfResult({ result }: CatalogFunction, tables: TrackedSoFar['tables']): ServedTable {
  const table = result.table && tables.get(tableId(result.table));
  if (!table)
    throw new InconsistentMetadataError(`Its function returns ${result.declaredType}, which is not a tracked table.`);
  return table;
}

function callOf(
  catalog: CatalogFunction,
  argsType: string,
  rowAt: number | undefined,
  sessionArgument: string | null | undefined,
): Call {
  const sessionAt = sessionArgument ? positionOf(catalog, sessionArgument) : undefined;
  if (sessionAt !== undefined && !/^jsonb?$/.test(catalog.parameters[sessionAt]?.declaredType ?? ''))
    throw new InconsistentMetadataError('Its "session_argument" has to be of type json or jsonb.');
  const given = catalog.parameters.filter((_, at) => at !== rowAt && at !== sessionAt);
  const unnamed = given.filter(({ name }) => name === null);
  const names = distinctNames(given.map((each) => each.name ?? `arg_${unnamed.indexOf(each) + 1}`));
  return {
    catalog,
    argsType: given.length > 0 ? argsType : undefined,
    arguments: catalog.parameters.map((parameter, at) => {
      if (at === rowAt || at === sessionAt) return at === rowAt ? 'row' : 'session';
      const name = names[given.indexOf(parameter)] as string;
      return { ...columnOf(name, parameter), subject: `The argument "${name}"` };
    }),
  };
}

function positionOf({ parameters }: CatalogFunction, name: string): number {
  const at = parameters.findIndex((parameter) => parameter.name === name);
  if (at < 0) throw new InconsistentMetadataError(`Its function has no argument "${name}".`);
  return at;
}

function claim(namespace: Namespace, { argsType }: Call, fields: readonly string[]): void {
  const clash = namespace.claim(argsType ? [argsType] : [], fields);
  if (clash) throw new InconsistentMetadataError(`The GraphQL name "${clash}" is taken.`);
}

/** Wraps a function's argument or result as a column, so that it is validated and decoded like one. */
function columnOf(name: string, value: CatalogValue): ServedColumn {
  const column = { ...value, name, notNull: false, isWritable: false, comment: null };
  const columns = [describeField(name, column, 'null', undefined)];
  const field = defineSource({ schema: undefined, name, isView: true, columns, keys: [] }).fields[0] as Field;
  return { ...column, field, converter: undefined };
}
