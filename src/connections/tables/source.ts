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
import { ConfigurationError } from '../errors.js';
import { parseType } from '../values/type.js';
import { type Field, type FromItem, fieldFromColumn, fieldFromExpression } from './field.js';
import { identityOf, quote } from './fragment.js';

/** What can be paged: a Drizzle table, view or subquery. */
export type DrizzleSource = PgTable | View | Subquery;

/** A column of a table, or a selected field of a view or subquery. */
export type SourceColumn = Column | SQL.Aliased;

interface ForeignKey {
  readonly fields: readonly Field[];
  readonly target: Source;
  readonly table: PgTable;
  readonly targetFields: readonly Field[];
}

/** A primary key, unique constraint or unique index. */
interface UniqueKey {
  readonly kind: 'pk' | 'unique' | 'index';
  /** Undefined if the Drizzle schema lets drizzle-kit generate the name. */
  readonly name: string | undefined;
  readonly fields: readonly Field[];
}

/** A table or view that was not declared with Drizzle. */
interface SourceDefinition {
  readonly schema: string | undefined;
  readonly name: string;
  readonly isView: boolean;
  readonly columns: readonly (Pick<
    Field,
    'name' | 'identity' | 'expression' | 'notNull' | 'transport' | 'decoder' | 'encode'
  > & {
    /** As the catalog names it, or `enum`. */
    readonly type: string;
    readonly isArray: boolean;
  })[];
  /** The unique keys, as lists of field names. */
  readonly keys: readonly (readonly string[])[];
}

/** What Edgewise knows of a Drizzle source. */
export interface Source {
  /** Schema and name of the table or view, or the subquery's alias. */
  readonly name: string;
  readonly from: SQL;
  /** The physical table, which can have indexes. Undefined for a view or subquery. */
  readonly table: SQL | undefined;
  readonly fields: readonly Field[];
  /** Primary key first, then unique constraints without NULLs, then the others. */
  readonly keys: readonly (readonly Field[])[];
  /** The same keys as Drizzle declares them. */
  readonly uniqueKeys: readonly UniqueKey[];
  readonly foreignKeys: readonly ForeignKey[];
  /** Set for the rows of a function, which have this source's columns and none of its keys, constraints or indexes. */
  readonly rowTypeOf?: Source;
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

export function isDrizzleSource(value: unknown): value is DrizzleSource {
  return is(value, Table) || is(value, View) || is(value, Subquery);
}

export function defineSource({ schema, name, isView, columns, keys }: SourceDefinition): Source {
  const from = sql.raw([schema ?? [], name].flat().map(quote).join('.'));
  const fields = columns.map(({ type, isArray, ...column }): Field => {
    const valueType = type === 'enum' ? { name: type, isArray } : parseType(isArray ? `${type}[]` : type);
    return { ...column, path: [column.name], fromItem: { from, relation: from }, column: undefined, type: valueType };
  });
  const named = keys.map((key) => key.flatMap((each) => fields.filter((field) => field.name === each)));
  return {
    name: qualify(schema, name),
    from,
    table: isView ? undefined : from,
    fields,
    keys: notNullFirst(named),
    uniqueKeys: [],
    foreignKeys: [],
  };
}

/** A source for a function that returns this table's row type. The target's `call` holds the function call. */
export function rowsShapedLike(source: Source): Source {
  return { ...source, table: undefined, keys: [], uniqueKeys: [], foreignKeys: [], rowTypeOf: source };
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

/** `option` is the option that named the column, for the error message. */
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

/** Puts keys without nullable columns first, since a unique key with NULLs can still have duplicates. */
function notNullFirst(keys: Source['keys']): Source['keys'] {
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
    return describeDerived(qualify(schema, originalName), name, fromItemOf(schema, originalName, name), selectedFields);
  }
  throw new ConfigurationError(
    'The source must be a Drizzle PostgreSQL table, view or subquery. End a select with .as().',
  );
}

function describeTable(table: PgTable): Source {
  const config = getTableConfig(table);
  const originalName: string = Reflect.get(table, ORIGINAL_NAME);
  const inPrimaryKey = new Set(config.primaryKeys.flatMap((key) => key.columns.map((column) => column.name)));
  const fromItem = fromItemOf(config.schema, originalName, config.name);
  const fields = Object.entries(getTableColumns(table)).map(([name, column]) =>
    fieldFromColumn(fromItem, [name], column, column.notNull || column.primary || inPrimaryKey.has(column.name)),
  );
  // Match by name, because Drizzle's constraints and indexes hold copies of the columns.
  const fieldsOf = (columns: readonly object[]): Field[] =>
    columns.flatMap((column) => fields.filter((field) => field.column?.name === (column as PgColumn).name));

  const key = (kind: UniqueKey['kind'], name: string | undefined, columns: readonly object[]): UniqueKey => ({
    kind,
    name,
    fields: fieldsOf(columns),
  });
  const uniqueKeys = [
    ...config.columns
      .filter((column) => column.primary)
      .map((column) => key('pk', `${config.name.slice(0, 58)}_pkey`, [column])),
    ...config.primaryKeys.map(({ name, columns }) => key('pk', name, columns)),
    ...config.columns
      .filter((column) => column.isUnique)
      .map((column) =>
        key('unique', column.uniqueName === `${config.name}_${column.name}_unique` ? undefined : column.uniqueName, [
          column,
        ]),
      ),
    ...config.uniqueConstraints.map(({ name, columns }) => key('unique', name, columns)),
    ...config.indexes
      .filter(({ config: index }) => index.unique && !index.where && !index.columns.some((each) => is(each, SQL)))
      .map(({ config: index }) => key('index', index.name, index.columns)),
  ];

  return {
    name: qualify(config.schema, originalName),
    from: fromItem.from,
    table: fromItem.relation,
    fields,
    keys: notNullFirst(uniqueKeys.map((each) => each.fields)),
    uniqueKeys,
    // Lazy, since a reference may point to a table that is defined further down.
    get foreignKeys() {
      return config.foreignKeys.map((key) => {
        const { columns, foreignTable, foreignColumns } = key.reference();
        const target = sourceOf(foreignTable);
        const targetFields = foreignColumns.flatMap(({ name }) =>
          target.fields.filter((field) => field.column?.name === name),
        );
        return { fields: fieldsOf(columns), target, table: foreignTable, targetFields };
      });
    },
  };
}

/** Any field of a view or subquery may be NULL, through an outer join, and none is known to be unique. */
function describeDerived(name: string, alias: string, fromItem: FromItem, selection: object): Source {
  const flatten = (value: unknown, path: readonly string[]): Field[] => {
    const aliased = (as: string, inner: SQL): Field =>
      fieldFromExpression(
        fromItem,
        path,
        sql`${sql.identifier(alias)}.${sql.identifier(as)}`,
        Reflect.get(inner, 'decoder'),
      );
    // The columns of an aliased view still carry the view's original name.
    if (is(value, Column))
      return [
        fieldFromColumn(
          fromItem,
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
  return { name, from: fromItem.from, table: undefined, fields, keys: [], uniqueKeys: [], foreignKeys: [] };
}

function fromItemOf(schema: string | undefined, name: string, alias: string): FromItem {
  const item = schema ? sql`${sql.identifier(schema)}.${sql.identifier(name)}` : sql`${sql.identifier(name)}`;
  return { from: alias === name ? item : sql`${item} ${sql.identifier(alias)}`, relation: item };
}

function qualify(schema: string | undefined, name: string): string {
  return schema && schema !== 'public' ? `${schema}.${name}` : name;
}
