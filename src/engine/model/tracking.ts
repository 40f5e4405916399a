import { quote } from '../../connections/core.js';
import {
  type Catalog,
  type CatalogTable,
  sameColumns,
  sameTable,
  type TableName,
  tableId,
} from '../catalog/catalog.js';
import type { EnumRow } from '../catalog/enum-rows.js';
import type { CatalogFunction } from '../catalog/functions.js';
import type { Metadata, RelationshipEntry } from '../metadata/document.js';
import { type Inconsistency, InconsistentMetadataError, tryPart } from '../metadata/error.js';
import { addComputedField, type ServedFunction, serveFunction } from './functions.js';
import { Namespace } from './names.js';
import { tableEnum } from './table-enum.js';
import {
  LOGICAL_OPERATORS,
  type Relationship,
  type ServedTable,
  serveTable,
  storedColumn,
  type TableEnum,
} from './tables.js';

export interface Tracked {
  readonly tables: readonly ServedTable[];
  readonly functions: readonly ServedFunction[];
  readonly namespace: Namespace;
}

/** The database objects that the metadata refers to, by `tableId`. */
export interface DatabaseFacts {
  readonly catalog: Catalog;
  readonly functions?: ReadonlyMap<string, readonly CatalogFunction[]>;
  readonly enumRows?: ReadonlyMap<string, readonly EnumRow[]>;
}

/**
 * Resolves the tracked tables, their fields and the functions against the database. Adds inconsistencies to `found`.
 */
export function track(
  metadata: Metadata,
  facts: DatabaseFacts,
  found: Inconsistency[],
  infersFunctionPermissions = false,
): Tracked {
  const { catalog } = facts;
  const namespace = new Namespace();
  const tables = new Map<string, ServedTable>();
  const enums = new Map<string, TableEnum>();
  const partOf = (entry: Metadata['tables'][number]) =>
    ({ type: 'table', name: `table ${tableId(entry.table)}`, definition: entry }) as const;
  // Enum tables come first, since the other tables' columns take their types.
  const entries = metadata.tables.filter((entry) => {
    const [id, described] = [tableId(entry.table), catalog.get(tableId(entry.table))];
    if (!entry.is_enum || !described) return true;
    return tryPart(found, partOf(entry), () =>
      enums.set(id, tableEnum(described, entry, facts.enumRows?.get(id) ?? [], namespace)),
    );
  });
  const served = entries.filter((entry) => {
    const id = tableId(entry.table);
    return tryPart(found, partOf(entry), () => {
      const described = catalog.get(id);
      if (!described) throw new InconsistentMetadataError('The database has no such table or view.');
      if (tables.has(id)) throw new InconsistentMetadataError('It is listed twice.');
      const table = serveTable(described, entry.configuration, enums);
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
            requireFreeField(table, definition.name, isArray);
            table.relationships.set(definition.name, relate(table, definition, isArray, tables));
          },
        );
      }
    }
    for (const definition of entry.computed_fields) {
      const name = `computed field "${definition.name}" of ${tableId(entry.table)}`;
      tryPart(found, { type: 'computed_field', name, definition }, () => {
        const candidates = facts.functions?.get(tableId(definition.definition.function)) ?? [];
        requireFreeField(table, definition.name, Boolean(candidates[0]?.result.table));
        addComputedField(table, definition, candidates, { tables, namespace });
      });
    }
  }

  const functions = metadata.functions.flatMap((definition) => {
    const id = tableId(definition.function);
    const serve = () =>
      serveFunction(definition, facts.functions?.get(id) ?? [], { tables, namespace }, infersFunctionPermissions);
    return tryPart(found, { type: 'function', name: `function ${id}`, definition }, serve) ?? [];
  });
  return { tables: [...tables.values()], functions, namespace };
}

/** The fields that a relationship adds to its table's type. */
export function fieldNamesOf(name: string, isArray: boolean): string[] {
  return isArray ? [name, `${name}_aggregate`, `${name}_connection`] : [name];
}

function requireFreeField(table: ServedTable, name: string, isArray: boolean): void {
  const others = [...table.relationships.values()].flatMap((other) => fieldNamesOf(other.name, other.isArray));
  const taken = fieldNamesOf(name, isArray).find(
    (each) =>
      table.columns.has(each) ||
      table.computedFields.has(each) ||
      others.includes(each) ||
      LOGICAL_OPERATORS.includes(each),
  );
  if (taken) throw new InconsistentMetadataError(`The table has a field "${taken}" already.`);
}

/** A relationship's target table, if it can be determined. */
function targetOf({ using }: RelationshipEntry, table: CatalogTable | undefined): TableName | undefined {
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
    new InconsistentMetadataError(`${tableId(on)} has no matching foreign key on (${columns.map(quote).join(', ')}).`);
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
    pairs: near.map((name, at) => [storedColumn(table, name), storedColumn(target, far[at] as string)] as const),
    comment: entry.comment ?? null,
  });
  if (!key) {
    const mapping = manual?.column_mapping ?? {};
    const insertsFirst = !isArray && manual?.insertion_order !== 'after_parent';
    return { ...joined(Object.keys(mapping), Object.values(mapping)), isRequired: false, insertsFirst };
  }

  const [from, to, columns] = Array.isArray(key) ? [table, target, key] : [target, table, key.columns];
  const foreignKey = from.catalog.foreignKeys.find(
    (each) => sameColumns(each.columns, columns) && sameTable(each.target, to.catalog),
  );
  if (!foreignKey) throw noForeignKey(from.catalog, columns);
  if (!Array.isArray(key))
    return { ...joined(foreignKey.targetColumns, foreignKey.columns), isRequired: false, insertsFirst: false };
  // A policy may hide the row that the key points to.
  const isRequired =
    foreignKey.isValidated &&
    columns.every((name) => storedColumn(table, name).notNull) &&
    !target.catalog.hasRowSecurity;
  return { ...joined(foreignKey.columns, foreignKey.targetColumns), isRequired, insertsFirst: true };
}
