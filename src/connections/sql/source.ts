import {
  aliasedTableColumn,
  Column,
  getTableColumns,
  getTableName,
  is,
  SQL,
  Subquery,
  sql,
  Table,
  View,
  ViewBaseConfig,
} from 'drizzle-orm';
import { getTableConfig, type PgColumn, PgTable } from 'drizzle-orm/pg-core';
import { ConfigurationError } from '../keyset/errors.js';
import { type Field, fieldFromColumn, fieldFromExpression, type Owner } from './field.js';
import { identityOf } from './fragment.js';

/** What can be paged: a Drizzle table, view or subquery. */
export type DrizzleSource = PgTable | View | Subquery;

/** A column of a table, or a selected field of a view or subquery. */
export type SourceColumn = Column | SQL.Aliased;

export interface ForeignKey {
  readonly fields: readonly Field[];
  /** The qualified name of the table it points to, and the SQL-side names of the columns there. */
  readonly target: string;
  readonly targetColumns: readonly string[];
}

/** What Edgewise knows of a Drizzle source. */
export interface Source {
  /** Schema and name of the table or view, or the subquery's alias. */
  readonly name: string;
  readonly from: SQL;
  /** The stored table, where there is one to index. */
  readonly table: SQL | undefined;
  readonly fields: readonly Field[];
  /** Primary key first, then unique constraints without NULLs, then the others. */
  readonly keys: readonly (readonly Field[])[];
  readonly foreignKeys: readonly ForeignKey[];
}

const sources = new WeakMap<DrizzleSource, Source>();
const ORIGINAL_NAME = Symbol.for('drizzle:OriginalName');

export function sourceOf(drizzle: DrizzleSource): Source {
  let source = sources.get(drizzle);
  if (!source) {
    source = describe(drizzle);
    sources.set(drizzle, source);
  }
  return source;
}

export function findField(source: Source, column: SourceColumn): Field | undefined {
  if (is(column, Column)) {
    const identity = identityOf(sql`${column}`);
    return source.fields.find((field) => field.identity === identity);
  }
  if (!is(column, SQL.Aliased)) return undefined;
  const ending = `.${identityOf(sql`${sql.identifier(column.fieldAlias)}`)}`;
  return source.fields.find((field) => !field.column && field.identity.endsWith(ending));
}

/** `option` names the setting in which the column stands. */
export function requireField(from: readonly Source[], column: SourceColumn, option: string): Field {
  for (const source of from) {
    const field = findField(source, column);
    if (field) return field;
  }
  const given = is(column, Column) || is(column, SQL.Aliased) ? identityOf(sql`${column}`) : String(column);
  const names = from.map((source) => `"${source.name}"`).join(' or ');
  throw new ConfigurationError(`"${option}" names ${given}, which is not a column of ${names}.`);
}

export function fieldNamed(source: Source, name: string): Field | undefined {
  return source.fields.find((field) => field.name === name);
}

/** Unique keys in the order of preference: one that allows NULLs can still tie. */
export function notNullFirst(keys: Source['keys']): Source['keys'] {
  const hasNoNulls = (key: readonly Field[]): boolean => key.every((field) => field.notNull);
  return [...keys.filter(hasNoNulls), ...keys.filter((key) => !hasNoNulls(key))];
}

function describe(drizzle: DrizzleSource): Source {
  if (is(drizzle, PgTable)) return describeTable(drizzle);
  if (is(drizzle, Subquery)) {
    const { alias, sql: query, selectedFields } = drizzle._;
    return describeDerived(
      alias,
      alias,
      { from: sql`(${query}) ${sql.identifier(alias)}`, relation: undefined },
      selectedFields,
    );
  }
  if (is(drizzle, View)) {
    const { schema, name, originalName, selectedFields } = Reflect.get(drizzle, ViewBaseConfig);
    return describeDerived(qualify(schema, originalName), name, ownerOf(schema, originalName, name), selectedFields);
  }
  throw new ConfigurationError(
    'The source must be a Drizzle PostgreSQL table, view or subquery. End a select with .as().',
  );
}

function describeTable(table: PgTable): Source {
  const config = getTableConfig(table);
  const originalName: string = Reflect.get(table, ORIGINAL_NAME);
  const primary = [
    ...config.columns.filter((column) => column.primary).map((column) => [column]),
    ...config.primaryKeys.map((key) => key.columns),
  ];
  const inPrimaryKey = new Set(primary.flat().map((column) => column.name));
  const owner = ownerOf(config.schema, originalName, config.name);
  const fields = Object.entries(getTableColumns(table)).map(([name, column]) =>
    fieldFromColumn(owner, [name], column, column.notNull || inPrimaryKey.has(column.name)),
  );
  // By name: the columns of constraints and indexes are copies.
  const fieldsOf = (columns: readonly object[]): Field[] =>
    columns.flatMap((column) => fields.filter((field) => field.column?.name === (column as PgColumn).name));

  const unique = [
    ...config.columns.filter((column) => column.isUnique).map((column) => [column]),
    ...config.uniqueConstraints.map((constraint) => constraint.columns),
    ...config.indexes
      .filter(({ config: index }) => index.unique && !index.where && !index.columns.some((each) => is(each, SQL)))
      .map((index) => index.config.columns),
  ].map(fieldsOf);

  return {
    name: qualify(config.schema, originalName),
    from: owner.from,
    table: owner.relation,
    fields,
    keys: [...primary.map(fieldsOf), ...notNullFirst(unique)],
    // Lazy, since a reference may point to a table that is defined further down.
    get foreignKeys() {
      return config.foreignKeys.map((key) => {
        const { columns, foreignTable, foreignColumns } = key.reference();
        const targetColumns = foreignColumns.map((column) => column.name);
        return { fields: fieldsOf(columns), target: sourceOf(foreignTable).name, targetColumns };
      });
    },
  };
}

/** Any field of a view or subquery may be NULL, through an outer join, and none is known to be unique. */
function describeDerived(name: string, alias: string, owner: Owner, selection: object): Source {
  const flatten = (value: unknown, path: readonly string[]): Field[] => {
    const aliased = (as: string, inner: SQL): Field =>
      fieldFromExpression(
        owner,
        path,
        sql`${sql.identifier(alias)}.${sql.identifier(as)}`,
        Reflect.get(inner, 'decoder'),
      );
    // The columns of an aliased view still go by the view's own name.
    if (is(value, Column))
      return [
        fieldFromColumn(
          owner,
          path,
          getTableName(value.table) === alias ? value : aliasedTableColumn(value, alias),
          false,
        ),
      ];
    if (is(value, SQL.Aliased)) return [aliased(value.fieldAlias, value.sql)];
    if (is(value, Subquery)) return [aliased(value._.alias, value._.sql)];
    const members = is(value, Table) ? getTableColumns(value) : (value as object);
    return Object.entries(members).flatMap(([key, member]) => flatten(member, [...path, key]));
  };
  const fields = Object.entries(selection).flatMap(([key, value]) => flatten(value, [key]));
  return { name, from: owner.from, table: undefined, fields, keys: [], foreignKeys: [] };
}

function ownerOf(schema: string | undefined, name: string, alias: string): Owner {
  const item = schema ? sql`${sql.identifier(schema)}.${sql.identifier(name)}` : sql`${sql.identifier(name)}`;
  return { from: alias === name ? item : sql`${item} ${sql.identifier(alias)}`, relation: item };
}

function qualify(schema: string | undefined, name: string): string {
  return schema && schema !== 'public' ? `${schema}.${name}` : name;
}
