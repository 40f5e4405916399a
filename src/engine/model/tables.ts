import type { SQL } from 'drizzle-orm';
import type { Field } from '../../connections/core.js';
import { defineSource, keyOfTarget, quote } from '../../connections/core.js';
import type { CatalogColumn, CatalogTable } from '../catalog/catalog.js';
import type { TableEntry } from '../metadata/document.js';
import { InconsistentMetadataError } from '../metadata/error.js';
import { comparable, describeField } from './column-field.js';
import { type Converter, converterOf } from './custom-columns.js';
import { defaultTypeName, distinctNames, type RootField, rootFieldNames } from './names.js';

export interface ServedColumn extends CatalogColumn {
  /** `field.name` is its name in GraphQL. */
  readonly field: Field;
  readonly converter: Converter | undefined;
}

export interface Relationship {
  readonly name: string;
  readonly isArray: boolean;
  readonly target: ServedTable;
  /** Equal columns: this table's, then the target's. */
  readonly pairs: readonly (readonly [ServedColumn, ServedColumn])[];
  /** Whether every row has a related one. */
  readonly isRequired: boolean;
  /** Whether a nested insert writes the related row first, because this table points to it. */
  readonly insertsFirst: boolean;
  readonly comment: string | null;
}

/** A tracked table under its GraphQL names. */
export interface ServedTable {
  readonly name: string;
  readonly roots: Readonly<Record<RootField, string>>;
  readonly catalog: CatalogTable;
  readonly comment: string | null;
  /** The table in SQL, without an alias. */
  readonly sqlName: string;
  /** By their names in GraphQL, as are the relationships. */
  readonly columns: ReadonlyMap<string, ServedColumn>;
  readonly relationships: Map<string, Relationship>;
  readonly primaryKey: readonly ServedColumn[] | undefined;
  readonly source: ReturnType<typeof defineSource>;
  readonly key: ReturnType<typeof keyOfTarget>;
}

/** The keys of a filter that are not fields. */
export const LOGICAL_OPERATORS = ['_and', '_or', '_not'];

export function serveTable(catalog: CatalogTable, configuration: TableEntry['configuration']): ServedTable {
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
    return { ...column, comment, converter, field: describeField(name, column, text, converter) };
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
  return {
    name,
    roots: rootFieldNames(name, configuration),
    catalog,
    comment: configuration?.comment ?? catalog.comment,
    sqlName,
    columns: new Map(columns.map((column) => [column.field.name, column])),
    relationships: new Map(),
    primaryKey: primary && named(columns, primary.columns),
    source,
    key: keyOfTarget({ source, links: [] }, undefined),
  };
}

/** For a name that GraphQL has validated. */
export function columnNamed(table: ServedTable, name: string): ServedColumn {
  return table.columns.get(name) as ServedColumn;
}

/** A column of a table that goes by `alias`, or by its own name. */
export function columnSql(column: ServedColumn, alias: string | undefined): SQL {
  return alias === undefined ? column.field.expression : comparable(column, `${alias}.${quote(column.name)}`);
}

function own<T>(record: Readonly<Record<string, T>> | null | undefined, key: string): T | undefined {
  return record && Object.hasOwn(record, key) ? record[key] : undefined;
}
