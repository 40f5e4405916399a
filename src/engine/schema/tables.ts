import { type SQL, sql } from 'drizzle-orm';
import { parseType, UNKNOWN_TYPE } from '../../connections/keyset/value-type.js';
import type { Field } from '../../connections/sql/field.js';
import { quote } from '../../connections/sql/fragment.js';
import { type Key, keyOfTarget } from '../../connections/sql/order.js';
import { notNullFirst, type Source } from '../../connections/sql/source.js';
import type { CatalogColumn, CatalogTable } from '../catalog/catalog.js';
import { isExactNumber } from '../catalog/column-types.js';
import type { TableEntry } from '../metadata/document.js';
import { Misfit } from '../metadata/error.js';
import { defaultTypeName, distinctNames, type RootField, rootFieldNames } from './names.js';

export interface ServedColumn extends CatalogColumn {
  /** `field.name` is its name in GraphQL. */
  readonly field: Field;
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

const AS_IT_IS = { mapFromDriverValue: (value: unknown): unknown => value };

export function serveTable(catalog: CatalogTable, configuration: TableEntry['configuration']): ServedTable {
  if (catalog.columns.length === 0) throw new Misfit('It has no columns.');
  if (!catalog.isReadable) throw new Misfit('The database user may not read it.');
  const customName = (column: string): string | undefined =>
    own(configuration?.column_config, column)?.custom_name ?? own(configuration?.custom_column_names, column);
  for (const column of Object.keys({ ...configuration?.column_config, ...configuration?.custom_column_names })) {
    if (!catalog.columns.some(({ name }) => name === column))
      throw new Misfit(`It has no column ${quote(column)} to configure.`);
  }

  const names = distinctNames(
    catalog.columns.map(({ name }) => customName(name) ?? name),
    LOGICAL_OPERATORS,
  );
  const columns = catalog.columns.map((column, at): ServedColumn => {
    const name = names[at] as string;
    if ((customName(column.name) ?? name) !== name)
      throw new Misfit(`The custom name of ${quote(column.name)} is taken.`);
    const comment = own(configuration?.column_config, column.name)?.comment ?? column.comment;
    return { ...column, comment, field: fieldOf(name, column, `${quote(catalog.name)}.${quote(column.name)}`) };
  });
  const columnsNamed = (some: readonly string[]): ServedColumn[] =>
    some.map((name) => columns.find((column) => column.name === name) as ServedColumn);

  const keys = catalog.keys.map((key) => columnsNamed(key.columns).map((column) => column.field));
  const sqlName = catalog.schema ? `${quote(catalog.schema)}.${quote(catalog.name)}` : quote(catalog.name);
  const source: Source = {
    name: (catalog.schema ?? 'public') === 'public' ? catalog.name : `${catalog.schema}.${catalog.name}`,
    from: sql.raw(sqlName),
    table: catalog.isView ? undefined : sql.raw(sqlName),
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

/** PostgreSQL finds no operator for a domain over an enum. The cast costs nothing, and keeps the index. */
function comparable({ isEnum, castType }: CatalogColumn, text: string): SQL {
  return sql.raw(isEnum && castType ? `${text}::${castType}` : text);
}

/** Values come as PostgreSQL writes them in JSON, which is the form that the API gives. */
function fieldOf(name: string, column: CatalogColumn, text: string): Field {
  const isArray = column.dimensions > 0;
  const type = column.isEnum ? { name: 'enum', isArray } : parseType(column.type + (isArray ? '[]' : ''));
  return {
    name,
    path: [name],
    identity: text,
    expression: comparable(column, text),
    column: undefined,
    // To the library, "char" is what SQL spells char(n).
    type: column.type === 'char' ? UNKNOWN_TYPE : type,
    notNull: column.notNull,
    transport: isExactNumber(column) ? (isArray ? 'texts' : 'text') : 'json',
    decoder: AS_IT_IS,
  };
}

function own<T>(record: Readonly<Record<string, T>> | null | undefined, key: string): T | undefined {
  return record && Object.hasOwn(record, key) ? record[key] : undefined;
}
