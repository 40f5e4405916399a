import { quote } from '../../connections/core.js';
import { type Catalog, type CatalogTable, sameColumns, type TableName, tableId } from '../catalog/catalog.js';
import type { RelationshipEntry, TableEntry } from '../metadata/document.js';
import { type Inconsistency, InconsistentMetadataError, tryPart } from '../metadata/error.js';
import { Namespace } from './names.js';
import { LOGICAL_OPERATORS, type Relationship, type ServedColumn, type ServedTable, serveTable } from './tables.js';

export interface Tracked {
  readonly tables: readonly ServedTable[];
  readonly namespace: Namespace;
}

/** Fits the tracked tables and their relationships to the catalog. What does not fit is added to `found`. */
export function trackTables(entries: readonly TableEntry[], catalog: Catalog, found: Inconsistency[]): Tracked {
  const namespace = new Namespace();
  const tables = new Map<string, ServedTable>();
  const served = entries.filter((entry) => {
    const id = tableId(entry.table);
    return tryPart(found, { type: 'table', name: `table ${id}`, definition: entry }, () => {
      const described = catalog.get(id);
      if (!described) throw new InconsistentMetadataError('The database has no such table or view.');
      if (tables.has(id)) throw new InconsistentMetadataError('It is listed twice.');
      const table = serveTable(described, entry.configuration);
      const clash = namespace.clashOfTable(table.name, table.roots);
      if (clash)
        throw new InconsistentMetadataError(
          `The GraphQL name "${clash}" is taken. Give it a "custom_name" under "configuration".`,
        );
      namespace.claimTable(table.name, table.roots);
      return tables.set(id, table);
    });
  });

  for (const entry of served) {
    const table = tables.get(tableId(entry.table)) as ServedTable;
    for (const [type, definitions] of [
      ['object_relation', entry.object_relationships],
      ['array_relation', entry.array_relationships],
    ] as const) {
      for (const definition of definitions) {
        tryPart(
          found,
          { type, name: `relationship "${definition.name}" of ${tableId(entry.table)}`, definition },
          () => {
            const isArray = type === 'array_relation';
            if (isArray && definition.name === '_')
              throw new InconsistentMetadataError('GraphQL reserves the name "__aggregate".');
            const taken = takenFieldName(table, definition.name, isArray);
            if (taken) throw new InconsistentMetadataError(`The table has a field "${taken}" already.`);
            table.relationships.set(definition.name, relate(table, definition, isArray, tables));
          },
        );
      }
    }
  }
  return { tables: [...tables.values()], namespace };
}

/** The fields that a relationship adds to its table's type. */
export function fieldNamesOf(name: string, isArray: boolean): string[] {
  return isArray ? [name, `${name}_aggregate`, `${name}_connection`] : [name];
}

function takenFieldName(table: ServedTable, name: string, isArray: boolean): string | undefined {
  const others = [...table.relationships.values()].flatMap((other) => fieldNamesOf(other.name, other.isArray));
  return fieldNamesOf(name, isArray).find(
    (each) => table.columns.has(each) || others.includes(each) || LOGICAL_OPERATORS.includes(each),
  );
}

/** The table that a relationship leads to, if that can be told. */
export function targetOf({ using }: RelationshipEntry, table: CatalogTable | undefined): TableName | undefined {
  const key = using.foreign_key_constraint_on;
  if (!Array.isArray(key)) return key?.table ?? using.manual_configuration?.remote_table;
  return table?.foreignKeys.find(({ columns }) => sameColumns(columns, key))?.target;
}

function relate(
  table: ServedTable,
  entry: RelationshipEntry,
  isArray: boolean,
  tables: ReadonlyMap<string, ServedTable>,
): Relationship {
  const { foreign_key_constraint_on: key, manual_configuration: manual } = entry.using;
  const noForeignKey = (on: TableName, columns: readonly string[]): InconsistentMetadataError =>
    new InconsistentMetadataError(`${tableId(on)} has no fitting foreign key on (${columns.map(quote).join(', ')}).`);
  if (Array.isArray(key) && isArray)
    throw new InconsistentMetadataError(
      "An array relationship needs the other table's foreign key: { table, columns }.",
    );
  const targetName = targetOf(entry, table.catalog);
  if (!targetName) throw noForeignKey(table.catalog, key as string[]);
  const target = tables.get(tableId(targetName));
  if (!target) throw new InconsistentMetadataError(`It leads to ${tableId(targetName)}, which is not tracked.`);

  const joined = (
    near: readonly string[],
    far: readonly string[],
  ): Pick<Relationship, 'name' | 'isArray' | 'target' | 'pairs' | 'comment'> => ({
    name: entry.name,
    isArray,
    target,
    pairs: near.map((name, at) => [columnOf(table, name), columnOf(target, far[at] as string)] as const),
    comment: entry.comment ?? null,
  });
  if (!key) {
    const mapping = manual?.column_mapping ?? {};
    const insertsFirst = !isArray && manual?.insertion_order !== 'after_parent';
    return { ...joined(Object.keys(mapping), Object.values(mapping)), isRequired: false, insertsFirst };
  }

  const [from, to, columns] = Array.isArray(key) ? [table, target, key] : [target, table, key.columns];
  const foreignKey = from.catalog.foreignKeys.find(
    (each) => sameColumns(each.columns, columns) && tableId(each.target) === tableId(to.catalog),
  );
  if (!foreignKey) throw noForeignKey(from.catalog, columns);
  if (!Array.isArray(key))
    return { ...joined(foreignKey.targetColumns, foreignKey.columns), isRequired: false, insertsFirst: false };
  // A policy may hide the row that the key points to.
  const isRequired =
    foreignKey.isValidated && columns.every((name) => columnOf(table, name).notNull) && !target.catalog.hasRowSecurity;
  return { ...joined(foreignKey.columns, foreignKey.targetColumns), isRequired, insertsFirst: true };
}

function columnOf(table: ServedTable, name: string): ServedColumn {
  const column = [...table.columns.values()].find((each) => each.name === name);
  if (!column) throw new InconsistentMetadataError(`${tableId(table.catalog)} has no column ${quote(name)}.`);
  return column;
}
