import type { Field } from '../../connections/core.js';
import { defineSource, InputError, keyOfTarget, quote } from '../../connections/core.js';
import { type CatalogColumn, type CatalogTable, tableId } from '../catalog/catalog.js';
import type { EnumRow } from '../catalog/enum-rows.js';
import type { CatalogFunction } from '../catalog/functions.js';
import type { TableEntry } from '../metadata/document.js';
import { InconsistentMetadataError } from '../metadata/error.js';
import { describeField } from './column-field.js';
import { type Converter, converterOf } from './custom-columns.js';
import { defaultTypeName, distinctNames, type RootField, rootFieldNames } from './names.js';

export interface ServedColumn extends CatalogColumn {
  /** `field.name` is its name in GraphQL. */
  readonly field: Field;
  readonly converter: Converter | undefined;
  /** Set where it refers to an enum table. */
  readonly enum?: TableEnum | undefined;
  /** Set for a computed field. */
  readonly call?: Call;
  /** The column reads as null in rows that do not match this rule. */
  readonly mask?: Rule;
  /** How errors refer to its value, when they must not name the column. */
  readonly subject?: string;
}

export interface TableEnum {
  readonly name: string;
  readonly rows: readonly EnumRow[];
}

/** How an SQL function is called. */
export interface Call {
  readonly catalog: CatalogFunction;
  /** One for each of its parameters: the parent's row, the session, or a member of `args`. */
  readonly arguments: readonly ('row' | 'session' | ServedColumn)[];
  /** The name of the type of `args`, if it takes any. */
  readonly argsType: string | undefined;
}

/** A permission's condition: a `where` on the table as an admin sees it. */
export interface Rule {
  readonly table: ServedTable;
  readonly where: Readonly<Record<string, unknown>>;
}

export interface SelectAccess {
  readonly filter?: Rule | undefined;
  readonly limit?: number | undefined;
  readonly allowsAggregations: boolean;
  /** The root fields that the role may use. Undefined allows all of them. */
  readonly queryRoots?: readonly string[] | undefined;
  readonly subscriptionRoots?: readonly string[] | undefined;
}

export interface WriteAccess {
  /** The columns that the caller may set. */
  readonly columns: readonly ServedColumn[];
  /** Values or session variables that are always written. */
  readonly presets?: ReadonlyMap<ServedColumn, unknown>;
  /** Which rows may be changed. */
  readonly filter?: Rule | undefined;
  /** What each written row has to meet. */
  readonly check?: Rule | undefined;
}

/** What a role may do with a table. */
export interface Access {
  readonly select?: SelectAccess | undefined;
  readonly insert?: WriteAccess | undefined;
  readonly update?: WriteAccess | undefined;
  readonly delete?: WriteAccess | undefined;
}

export interface Relationship {
  readonly name: string;
  readonly isArray: boolean;
  readonly target: ServedTable;
  /** The join's column pairs: this table's column, then the target's. */
  readonly pairs: readonly (readonly [ServedColumn, ServedColumn])[];
  /** Whether every row has a related one. */
  readonly isRequired: boolean;
  /** Whether a nested insert writes the related row first, because this table points to it. */
  readonly insertsFirst: boolean;
  readonly comment: string | null;
  /** Set for a computed field that returns rows. `pairs` is then empty. */
  readonly call?: Call;
}

/** A tracked table with its GraphQL names, as one role sees it. */
export interface ServedTable {
  readonly name: string;
  readonly roots: Readonly<Record<RootField, string>>;
  readonly catalog: CatalogTable;
  readonly comment: string | null;
  /** The table in SQL, without an alias. */
  readonly sqlName: string;
  readonly access: Access;
  /** Set where the metadata governs the role. */
  readonly isRestricted?: boolean;
  /** The columns that the role may read. This map and the next three are keyed by GraphQL name. */
  readonly columns: ReadonlyMap<string, ServedColumn>;
  /** All of the table's columns, including those that the role may not read. */
  readonly storedColumns: ReadonlyMap<string, ServedColumn>;
  readonly computedFields: Map<string, ServedColumn>;
  readonly relationships: Map<string, Relationship>;
  readonly primaryKey: readonly ServedColumn[] | undefined;
  readonly source: ReturnType<typeof defineSource>;
  readonly key: ReturnType<typeof keyOfTarget>;
}

/** The keys of a filter that are not fields. */
export const LOGICAL_OPERATORS = ['_and', '_or', '_not'];

export function serveTable(
  catalog: CatalogTable,
  configuration: TableEntry['configuration'],
  enums?: ReadonlyMap<string, TableEnum>,
): ServedTable {
  if (catalog.columns.length === 0) throw new InconsistentMetadataError('It has no columns.');
  if (!catalog.isReadable) throw new InconsistentMetadataError('The database user may not read it.');
  const customName = (column: string): string | undefined =>
    own(configuration?.column_config, column)?.custom_name ?? own(configuration?.custom_column_names, column);
  for (const column of Object.keys({ ...configuration?.column_config, ...configuration?.custom_column_names })) {
    if (!catalog.columns.some(({ name }) => name === column))
      throw new InconsistentMetadataError(`It has no column ${quote(column)} to configure.`);
  }

  const sqlName = catalog.schema ? `${quote(catalog.schema)}.${quote(catalog.name)}` : quote(catalog.name);
  const names = distinctNames(
    catalog.columns.map(({ name }) => customName(name) ?? name),
    LOGICAL_OPERATORS,
  );
  const described = catalog.columns.map((column, at) => {
    const name = names[at] as string;
    if ((customName(column.name) ?? name) !== name)
      throw new InconsistentMetadataError(`The custom name of ${quote(column.name)} is taken.`);
    const comment = own(configuration?.column_config, column.name)?.comment ?? column.comment;
    const converter = converterOf(column);
    const text = `${quote(catalog.name)}.${quote(column.name)}`;
    const key = catalog.foreignKeys.find(
      ({ columns, target }) => columns.length === 1 && columns[0] === column.name && enums?.has(tableId(target)),
    );
    return {
      ...column,
      comment,
      converter,
      enum: key && enums?.get(tableId(key.target)),
      field: describeField(name, column, text, converter),
    };
  });
  const named = <T extends { name: string }>(all: readonly T[], some: readonly string[]): T[] =>
    some.flatMap((name) => all.filter((column) => column.name === name));
  const source = defineSource({
    ...catalog,
    columns: described.map(({ field }) => field),
    keys: catalog.keys.map((key) => named(described, key.columns).map(({ field }) => field.name)),
  });
  const columns = described.map((column, at): ServedColumn => ({ ...column, field: source.fields[at] as Field }));
  const name = configuration?.custom_name ?? defaultTypeName(catalog);
  const primary = catalog.keys.find((key) => key.isPrimary);
  const byName = new Map(columns.map((column) => [column.field.name, column]));
  const writable = { columns: columns.filter((column) => column.isWritable) };
  return {
    name,
    access: {
      select: { allowsAggregations: true },
      ...Object.fromEntries(catalog.writes.map((write) => [write, writable])),
    },
    storedColumns: byName,
    computedFields: new Map(),
    roots: rootFieldNames(name, configuration),
    catalog,
    comment: configuration?.comment ?? catalog.comment,
    sqlName,
    columns: byName,
    relationships: new Map(),
    primaryKey: primary && named(columns, primary.columns),
    source,
    key: keyOfTarget({ source, links: [] }, undefined),
  };
}

/** GraphQL has already validated the name, so this fails only for the placeholder of an empty enum. */
export function columnNamed(table: ServedTable, name: string): ServedColumn {
  const column = table.columns.get(name);
  if (!column) throw new InputError('INVALID_VALUE', `"${name}" is a placeholder, not a column. Leave it out.`);
  return column;
}

/** Finds a column by its database name, which is how the metadata refers to it. */
export function storedColumn(table: ServedTable, name: string): ServedColumn {
  const column = [...table.storedColumns.values()].find((each) => each.name === name);
  if (!column) throw new InconsistentMetadataError(`${tableId(table.catalog)} has no column ${quote(name)}.`);
  return column;
}

/** The relationships that lead from readable rows to readable rows. */
export function readableRelationships(table: ServedTable): Relationship[] {
  return table.access.select ? [...table.relationships.values()].filter(({ target }) => target.access.select) : [];
}

/** Whether the role may read the key of every row that it sees. A cursor and a global id both hold it. */
export function showsKey({ key, columns }: ServedTable): boolean {
  return key?.fields.every(({ name }) => columns.has(name) && !columns.get(name)?.mask) ?? false;
}

function own<T>(record: Readonly<Record<string, T>> | null | undefined, key: string): T | undefined {
  return record && Object.hasOwn(record, key) ? record[key] : undefined;
}
