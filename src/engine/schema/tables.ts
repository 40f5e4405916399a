import { type SQL, sql } from 'drizzle-orm';
import type { Field } from '../../connections/sql/field.js';
import { quote } from '../../connections/sql/fragment.js';
import { type Key, keyOfTarget } from '../../connections/sql/order.js';
import { notNullFirst, type Source } from '../../connections/sql/source.js';
import type { CatalogColumn, CatalogTable } from '../catalog/catalog.js';
import type { TableEntry } from '../metadata/document.js';
import { Misfit } from '../metadata/error.js';
import { comparable, fieldOf } from './column-field.js';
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
  readonly source: Source;
  readonly key: Key | undefined;
}

/** The keys of a filter that are not fields. */
export const LOGICAL_OPERATORS = ['_and', '_or', '_not'];

export function serveTable(catalog: CatalogTable, configuration: TableEntry['configuration']): ServedTable {
  if (catalog.columns.length === 0) throw new Misfit('It has no columns.');
  if (!catalog.isReadable) throw new Misfit('The database user may not read it.');
  const customName = (column: string): string | undefined =>
    own(configuration?.column_config, column)?.custom_name ?? own(configuration?.custom_column_names, column);
  for (const column of Object.keys({ ...configuration?.column_config, ...configuration?.custom_column_names })) {
    if (!catalog.columns.some(({ name }) => name === column))
      throw new Misfit(`It has no column ${quote(column)} to configure.`);
  }

  const sqlName = catalog.schema ? `${quote(catalog.schema)}.${quote(catalog.name)}` : quote(catalog.name);
  const from = sql.raw(sqlName);
  const names = distinctNames(
    catalog.columns.map(({ name }) => customName(name) ?? name),
    LOGICAL_OPERATORS,
  );
  const columns = catalog.columns.map((column, at): ServedColumn => {
    const name = names[at] as string;
    if ((customName(column.name) ?? name) !== name)
      throw new Misfit(`The custom name of ${quote(column.name)} is taken.`);
    const comment = own(configuration?.column_config, column.name)?.comment ?? column.comment;
    const converter = converterOf(column);
    const text = `${quote(catalog.name)}.${quote(column.name)}`;
    return { ...column, comment, converter, field: fieldOf({ from, relation: from }, name, column, text, converter) };
  });
  const columnsNamed = (some: readonly string[]): ServedColumn[] =>
    some.map((name) => columns.find((column) => column.name === name) as ServedColumn);

  const keys = catalog.keys.map((key) => columnsNamed(key.columns).map((column) => column.field));
  const source: Source = {
    name: (catalog.schema ?? 'public') === 'public' ? catalog.name : `${catalog.schema}.${catalog.name}`,
    from,
    table: catalog.isView ? undefined : from,
    fields: columns.map((column) => column.field),
    keys: notNullFirst(keys),
    foreignKeys: [],
  };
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
    primaryKey: primary && columnsNamed(primary.columns),
    source,
    key: keyOfTarget({ source, links: [] }, undefined),
  };
}

/** A column of a table that goes by `alias`, or by its own name. */
export function columnSql(column: ServedColumn, alias: string | undefined): SQL {
  return alias === undefined ? column.field.expression : comparable(column, `${alias}.${quote(column.name)}`);
}

function own<T>(record: Readonly<Record<string, T>> | null | undefined, key: string): T | undefined {
  return record && Object.hasOwn(record, key) ? record[key] : undefined;
}
