import { Column, is, SQL, View, ViewBaseConfig } from 'drizzle-orm';
import { getTableConfig, PgArray, type PgColumn, PgTable } from 'drizzle-orm/pg-core';
import { typeOfColumn } from '../../connections/sql/field.js';
import { type Catalog, type CatalogColumn, type CatalogKey, type CatalogTable, catalogOf } from './catalog.js';

/** A column's name in SQL, which `casing` may have made. */
export type ColumnNamer = (column: Column) => string;

const PLAIN = { isPartition: false, isReadable: true, hasRules: false, otherUniqueIndexes: [], comment: null };

/** The tables and views among a Drizzle schema's exports. */
export function catalogFromDrizzle(schema: object, nameOf: ColumnNamer): Catalog {
  return catalogOf(
    Object.values(schema).flatMap((member: unknown) => {
      if (is(member, PgTable)) return describeTable(member, nameOf);
      return is(member, View) ? describeView(member, nameOf) : [];
    }),
  );
}

function describeTable(table: PgTable, nameOf: ColumnNamer): CatalogTable {
  const config = getTableConfig(table);
  const { schema, name, columns } = config;
  // By name: the columns of constraints and indexes are copies.
  const namesOf = (some: readonly object[]): string[] =>
    some.map((column) => nameOf(columns.find((each) => each.name === (column as PgColumn).name) as PgColumn));
  // An unnamed constraint is called what drizzle-kit calls it.
  const key = (given: string | undefined, some: readonly object[], suffix: string): CatalogKey => ({
    constraint: (given ?? `${name}_${namesOf(some).join('_')}_${suffix}`).slice(0, 63),
    columns: namesOf(some),
    isPrimary: suffix === 'pk',
  });
  const keys: CatalogKey[] = [
    ...columns.filter((column) => column.primary).map((column) => key(`${name.slice(0, 58)}_pkey`, [column], 'pk')),
    ...config.primaryKeys.map((each) => key(each.name, each.columns, 'pk')),
    ...columns
      .filter((column) => column.isUnique)
      .map((column) =>
        key(column.uniqueName === `${name}_${column.name}_unique` ? undefined : column.uniqueName, [column], 'unique'),
      ),
    ...config.uniqueConstraints.map((each) => key(each.name, each.columns, 'unique')),
    ...config.indexes
      .filter(({ config: index }) => index.unique && !index.where && !index.columns.some((each) => is(each, SQL)))
      .map((index) => key(index.config.name, index.config.columns, 'index')),
  ];
  const inPrimaryKey = keys.find((each) => each.isPrimary)?.columns ?? [];
  return {
    ...PLAIN,
    schema,
    name,
    cacheName: [schema ?? [], Reflect.get(table, Symbol.for('drizzle:BaseName'))].flat().join('.'),
    isView: false,
    hasRowSecurity: config.enableRLS || config.policies.length > 0,
    columns: columns.map((column) =>
      describeColumn(column, nameOf(column), column.notNull || inPrimaryKey.includes(nameOf(column))),
    ),
    keys,
    foreignKeys: config.foreignKeys.map((foreignKey) => {
      const { columns: own, foreignTable, foreignColumns } = foreignKey.reference();
      const target = getTableConfig(foreignTable);
      return {
        columns: namesOf(own),
        target: { schema: target.schema, name: target.name },
        targetColumns: foreignColumns.map(nameOf),
        isValidated: true,
      };
    }),
  };
}

function describeView(view: View, nameOf: ColumnNamer): CatalogTable {
  const { schema, originalName: name, selectedFields } = Reflect.get(view, ViewBaseConfig);
  const columns = Object.values(selectedFields).flatMap((field: unknown): CatalogColumn[] => {
    if (is(field, Column)) return [describeColumn(field, nameOf(field), false)];
    if (!is(field, SQL.Aliased)) return [];
    const untyped = { type: 'unknown', declaredType: 'unknown', dimensions: 0, isEnum: false };
    return [{ ...untyped, name: field.fieldAlias, notNull: false, isWritable: false, comment: null }];
  });
  return { ...PLAIN, schema, name, isView: true, hasRowSecurity: false, columns, keys: [], foreignKeys: [] };
}

function describeColumn(column: Column, name: string, notNull: boolean): CatalogColumn {
  let element = column;
  let dimensions = 0;
  for (; is(element, PgArray); dimensions++) element = element.baseColumn;
  const written = element.getSQLType().replace(/\s*\(.*\)/, '');
  const known = typeOfColumn(element).name;
  const type =
    known === 'text' ? (TEXT_TYPES[written] ?? written) : known === 'unknown' || known === 'enum' ? written : known;
  const isWritable = column.generated?.type !== 'always' && column.generatedIdentity?.type !== 'always';
  return {
    name,
    type,
    declaredType: column.getSQLType(),
    dimensions,
    isEnum: known === 'enum',
    notNull,
    isWritable,
    drizzle: column,
    comment: null,
  };
}

const TEXT_TYPES: Readonly<Record<string, string>> = {
  char: 'bpchar',
  character: 'bpchar',
  'character varying': 'varchar',
};
