import { type Column, is, View, ViewBaseConfig } from 'drizzle-orm';
import { getTableConfig, PgTable } from 'drizzle-orm/pg-core';
import type { Field } from '../../connections/core.js';
import { describeColumn, sourceOf } from '../../connections/core.js';
import { type Catalog, type CatalogColumn, type CatalogTable, catalogOf } from './catalog.js';

/** Returns a column's name in SQL, with Drizzle's `casing` applied. */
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
  const { schema, name, enableRLS, policies } = getTableConfig(table);
  const { fields, uniqueKeys, foreignKeys } = sourceOf(table);
  const namesOf = (some: readonly Field[]): string[] => some.flatMap(({ column }) => (column ? nameOf(column) : []));
  return {
    ...PLAIN,
    schema,
    name,
    cacheName: [schema ?? [], Reflect.get(table, Symbol.for('drizzle:BaseName'))].flat().join('.'),
    isView: false,
    writes: ['insert', 'update', 'delete'],
    hasRowSecurity: enableRLS || policies.length > 0,
    columns: fields.map((field) => catalogColumn(field, nameOf)),
    keys: uniqueKeys.map((key) => ({
      // An unnamed constraint gets the name that drizzle-kit would give it.
      constraint: (key.name ?? `${name}_${namesOf(key.fields).join('_')}_${key.kind}`).slice(0, 63),
      columns: namesOf(key.fields),
      isPrimary: key.kind === 'pk',
    })),
    foreignKeys: foreignKeys.map((key) => {
      const target = getTableConfig(key.table);
      return {
        columns: namesOf(key.fields),
        target: { schema: target.schema, name: target.name },
        targetColumns: namesOf(key.targetFields),
        isValidated: true,
      };
    }),
  };
}

function describeView(view: View, nameOf: ColumnNamer): CatalogTable {
  const { schema, originalName: name } = Reflect.get(view, ViewBaseConfig);
  const columns = sourceOf(view).fields.flatMap((field) =>
    field.path.length === 1 ? catalogColumn(field, nameOf) : [],
  );
  return {
    ...PLAIN,
    schema,
    name,
    isView: true,
    writes: [],
    hasRowSecurity: false,
    columns,
    keys: [],
    foreignKeys: [],
  };
}

function catalogColumn(
  { column, notNull, identity, type: { name: valueType } }: Field,
  nameOf: ColumnNamer,
): CatalogColumn {
  if (!column) {
    const name = identity.replace(/^"(?:[^"]|"")*"\."|"$/g, '').replaceAll('""', '"');
    return {
      name,
      type: 'unknown',
      declaredType: 'unknown',
      dimensions: 0,
      isEnum: false,
      notNull,
      isWritable: false,
      comment: null,
    };
  }
  const { elementType, dimensions, isEnum } = describeColumn(column);
  const written = elementType.replace(/\s*\(.*\)/, '');
  const known = isEnum ? 'enum' : valueType;
  const type =
    known === 'text' ? (TEXT_TYPES[written] ?? written) : known === 'unknown' || known === 'enum' ? written : known;
  const isWritable = column.generated?.type !== 'always' && column.generatedIdentity?.type !== 'always';
  return {
    name: nameOf(column),
    type,
    declaredType: elementType + '[]'.repeat(dimensions),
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
