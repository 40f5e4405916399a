import { type CatalogForeignKey, type CatalogTable, sameColumns, sameTable, tableId } from '../catalog/catalog.js';
import {
  emptyMetadata,
  type Metadata,
  type RelationshipEntry,
  type TableEntry,
  tableEntry,
} from '../metadata/document.js';
import { type Inconsistency, tryPart } from '../metadata/error.js';
import { defaultTypeName, firstFree, Namespace, rootFieldNames, toGraphqlName } from './names.js';
import { LOGICAL_OPERATORS, serveTable } from './tables.js';
import { fieldNamesOf } from './tracking.js';

interface TableDraft {
  readonly table: CatalogTable;
  readonly name: string;
  readonly entry: TableEntry;
  readonly fields: Set<string>;
}

/** Tracks these tables, with a relationship in each direction of every foreign key between them. */
export function defaultMetadata(tables: readonly CatalogTable[], skipped: Inconsistency[]): Metadata {
  const namespace = new Namespace();
  const drafts = new Map<string, TableDraft>();
  // On a name collision, prefer the table whose name needs no conversion, then the shorter name, so that `article` wins
  // over `article_aggregate`.
  const rank = (table: CatalogTable): number => (defaultTypeName(table) === table.name ? 0 : 1000) + table.name.length;
  for (const table of tables.filter((each) => !each.isPartition).toSorted((a, b) => rank(a) - rank(b))) {
    const served = tryPart(skipped, { type: 'table', name: `table ${tableId(table)}`, definition: {} }, () =>
      serveTable(table, null),
    );
    if (!served) continue;
    const name = firstFree(served.name, (each) => !namespace.clashOfTable(each, rootFieldNames(each)));
    namespace.claimTable(name, rootFieldNames(name));
    const entry = tableEntry({
      table: nameOf(table),
      ...(name !== served.name && { configuration: { custom_name: name } }),
    });
    drafts.set(tableId(table), {
      table,
      name,
      entry,
      fields: new Set([...served.columns.keys(), ...LOGICAL_OPERATORS]),
    });
  }

  const inOrder = tables.flatMap((table) => drafts.get(tableId(table)) ?? []);
  const links = inOrder.flatMap((from) => {
    const keys = from.table.foreignKeys.filter((key) => drafts.has(tableId(key.target)));
    return keys.map((key) => {
      const isOnly = keys.filter((other) => sameTable(other.target, key.target)).length === 1;
      return { from, key, isOnly, to: drafts.get(tableId(key.target)) as TableDraft };
    });
  });
  for (const { from, key, to, isOnly } of links) {
    // Two foreign keys on the same columns cannot be told apart by those columns.
    const isAmbiguous = from.table.foreignKeys.filter((other) => sameColumns(other.columns, key.columns)).length > 1;
    const column_mapping = Object.fromEntries(
      key.columns.map((column, at) => [column, key.targetColumns[at] as string]),
    );
    const using = isAmbiguous
      ? { manual_configuration: { remote_table: nameOf(to.table), column_mapping } }
      : { foreign_key_constraint_on: [...key.columns] };
    add(from, false, [stemOf(key), isOnly ? to.name : undefined], `${to.name}_by_${key.columns.join('_')}`, using);
  }
  for (const { from, key, to, isOnly } of links) {
    const isUnique = from.table.keys.some((unique) => unique.columns.every((column) => key.columns.includes(column)));
    const using = { foreign_key_constraint_on: { table: nameOf(from.table), columns: [...key.columns] } };
    add(
      to,
      !isUnique,
      [isOnly && from !== to ? from.name : undefined],
      `${from.name}_by_${key.columns.join('_')}`,
      using,
    );
  }
  return { ...emptyMetadata(), tables: inOrder.map((draft) => draft.entry) };
}

/** `author` for a key on `author_id` or `authorId`. */
function stemOf({ columns }: CatalogForeignKey): string | undefined {
  return columns.length === 1 ? /^(.+?)(?:[_ ](?:id|ID|Id)|Id|ID)$/.exec(columns[0] as string)?.[1] : undefined;
}

function add(
  draft: TableDraft,
  isArray: boolean,
  wishes: readonly (string | undefined)[],
  fallback: string,
  using: RelationshipEntry['using'],
): void {
  const isFree = (name: string): boolean => !fieldNamesOf(name, isArray).some((field) => draft.fields.has(field));
  const wished = wishes.flatMap((wish) => (wish === undefined ? [] : toGraphqlName(wish))).find(isFree);
  const name = wished ?? firstFree(toGraphqlName(fallback), isFree);
  for (const field of fieldNamesOf(name, isArray)) draft.fields.add(field);
  draft.entry[isArray ? 'array_relationships' : 'object_relationships'].push({ name, using });
}

function nameOf({ schema = 'public', name }: CatalogTable): TableEntry['table'] {
  return { schema, name };
}
