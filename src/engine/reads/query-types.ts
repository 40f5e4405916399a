import type { LayerCore } from '../../connections/core.js';
import { PAGE_INFO } from '../../connections/core.js';
import { connectionTypeDefs } from '../../index.js';
import { holdsJson } from '../catalog/column-types.js';
import type { FieldDraft, SchemaDraft } from '../model/draft.js';
import { requireFunctionPermission, type ServedFunction } from '../model/functions.js';
import { type Relationship, readableRelationships, type ServedColumn, type ServedTable } from '../model/tables.js';
import { keepsType, resolveCount } from './aggregate.js';
import { aggregatesFor, callArguments, rowArguments, selectColumn } from './input-types.js';
import { atPath } from './json-path.js';
import { ownRows } from './level.js';
import { originOf, type RowOrigin, readOf } from './reads.js';
import type { Input } from './values.js';
import { visibleValue } from './where/filter.js';

/** What the functions that generate fields need. */
export interface Generation {
  readonly draft: SchemaDraft;
  readonly layer: LayerCore;
  /** Global ids and `node`, with connections as the only root fields. */
  readonly isRelay: boolean;
}

const PAGING = 'first: Int, after: String, last: Int, before: String, offset: Int';

export function addQueries(
  generation: Generation,
  tables: readonly ServedTable[],
  functions: readonly ServedFunction[],
): void {
  const { draft, isRelay } = generation;
  for (const table of tables) {
    const {
      roots,
      access: { select },
    } = table;
    if (!select) continue;
    const add = (root: string, fields: () => FieldDraft[]): void => {
      const [isQuery, isLive] = [select.queryRoots, select.subscriptionRoots].map(
        (some) => some?.includes(root) ?? true,
      );
      if (isQuery || isLive)
        draft.query.push(
          ...fields().map((field) => ({ ...field, isQuery: isQuery === true, isLive: isLive === true })),
        );
    };
    add('select', () => connectionField(generation, roots.connection, table));
    if (isRelay) continue;
    add('select', () => [listField(generation, roots.select, table, {}, table.comment)]);
    add('select_aggregate', () => aggregateField(generation, roots.select_aggregate, table));
    const key = readableKey(table);
    if (!key) continue;
    add('select_by_pk', () => {
      const signature = `(${keyArguments(draft, key).join(', ')}): ${rowType(generation, table)}`;
      return [{ name: roots.select_by_pk, signature, resolve: generation.layer.read(readOf('one', table)) }];
    });
  }
  for (const each of functions) if (!each.isMutation) draft.query.push(...functionFields(generation, each));
  if (isRelay) {
    draft.define('Node', '"An object that `node` can fetch again by its id." interface Node { id: ID! }');
    const isLive = tables.every((table) => !isFoundByNode(table) || findsByKey(table.access.select?.subscriptionRoots));
    draft.query.push({ name: 'node', signature: '(id: ID!): Node', isLive });
  }
}

/** The primary key, if the role may read all of it. */
export function readableKey({ primaryKey, columns }: ServedTable): readonly ServedColumn[] | undefined {
  return primaryKey?.every(({ field }) => columns.has(field.name)) ? primaryKey : undefined;
}

/** `node` fetches any row by its key, so it is limited to tables that the role can query at the root. */
export function isFoundByNode(table: ServedTable): boolean {
  return table.key?.certain === true && findsByKey(table.access.select?.queryRoots);
}

function findsByKey(roots: readonly string[] | undefined): boolean {
  return roots?.some((root) => root === 'select' || root === 'select_by_pk') ?? true;
}

function functionFields(generation: Generation, served: ServedFunction): FieldDraft[] {
  const { roots, call, target, comment } = served;
  const origin = { call, admit: (context: unknown) => requireFunctionPermission(served, context) };
  const { returnsSet, isVolatile } = call.catalog;
  const connection = returnsSet ? connectionField(generation, roots.connection, target, origin) : [];
  const others = (): FieldDraft[] => [
    listField(generation, roots.select, target, origin, comment, returnsSet ? 'list' : 'one'),
    ...aggregateField(generation, roots.aggregate, target, origin),
  ];
  return [...connection, ...(generation.isRelay ? [] : others())].map((field) => ({ ...field, isLive: !isVolatile }));
}

export function keyArguments(draft: SchemaDraft, key: readonly ServedColumn[]): string[] {
  return key.map((column) => `${column.field.name}: ${draft.typeOf(column)}!`);
}

export function rowType(generation: Generation, table: ServedTable): string {
  const hasGlobalId = generation.isRelay && table.key?.certain === true;
  const members = (): FieldDraft[] => {
    const fields = [
      ...[...table.columns.values(), ...table.computedFields.values()].map((column) =>
        columnField(generation, table, column),
      ),
      ...readableRelationships(table).flatMap((each) => relationshipFields(generation, each, originOf(table, each))),
    ];
    return hasGlobalId ? [{ name: 'id', signature: ': ID!' }, ...fields.filter(({ name }) => name !== 'id')] : fields;
  };
  return generation.draft.type('type', table.name, members, hasGlobalId ? ' implements Node' : '', table.comment);
}

export function relationshipFields(
  generation: Generation,
  { name, target, isArray, comment }: Pick<Relationship, 'name' | 'target' | 'isArray' | 'comment'>,
  origin: RowOrigin,
): FieldDraft[] {
  if (isArray)
    return [
      listField(generation, name, target, origin, comment),
      ...aggregateField(generation, `${name}_aggregate`, target, origin),
      ...connectionField(generation, `${name}_connection`, target, origin),
    ];
  const signature = `: ${rowType(generation, target)}${origin.isRequired ? '!' : ''}`;
  return [{ name, signature, description: comment, resolve: generation.layer.read(readOf('one', target, origin)) }];
}

function columnField({ draft, layer }: Generation, table: ServedTable, column: ServedColumn): FieldDraft {
  const { field, call, mask } = column;
  const { name } = field;
  const hasPath = holdsJson(column) && column.dimensions === 0;
  const args = [...callArguments(draft, call), ...(hasPath ? ['path: String'] : [])];
  // JSON is nullable even in a NOT NULL column: the value may be JSON's null, and a path may lead nowhere.
  const type = draft.typeOf(column) + (column.notNull && !hasPath ? '!' : '');
  const described = {
    name,
    description: column.comment,
    signature: `${args.length > 0 ? `(${args.join(', ')})` : ''}: ${type}`,
  };
  if (!call && !mask)
    return hasPath
      ? { ...described, resolve: layer.field([name], (row, { path }) => atPath((row as Input)[name], path)) }
      : described;
  const resolve = layer.value({
    parentTypeName: table.name,
    fieldOf: (given, context) => ({
      ...field,
      expression: visibleValue(table, column, ownRows(context), given.args),
      decoder: { mapFromDriverValue: (value) => atPath(field.decoder.mapFromDriverValue(value), given.path) },
    }),
  });
  return { ...described, resolve };
}

export function listArguments(
  { draft }: Generation,
  table: ServedTable,
  { call }: RowOrigin,
  paging = 'limit: Int, offset: Int',
): string {
  return `(${[...callArguments(draft, call), paging, rowArguments(draft, table)].join(', ')})`;
}

function listField(
  generation: Generation,
  name: string,
  table: ServedTable,
  origin: RowOrigin,
  description: string | null,
  kind: 'list' | 'one' = 'list',
): FieldDraft {
  const row = rowType(generation, table);
  const signature = `${listArguments(generation, table, origin)}: ${kind === 'one' ? row : `[${row}!]!`}`;
  return { name, description, signature, resolve: generation.layer.read(readOf(kind, table, origin)) };
}

function aggregateField(
  generation: Generation,
  name: string,
  table: ServedTable,
  origin: RowOrigin = {},
): FieldDraft[] {
  if (!table.access.select?.allowsAggregations) return [];
  const signature = `${listArguments(generation, table, origin)}: ${aggregateType(generation, table)}!`;
  return [{ name, signature, resolve: generation.layer.read(readOf('aggregate', table, origin)) }];
}

function connectionField(
  generation: Generation,
  name: string,
  table: ServedTable,
  origin: RowOrigin = {},
): FieldDraft[] {
  const { draft, layer } = generation;
  if (!table.key) return [];
  const sdl = connectionTypeDefs(rowType(generation, table), { pageInfo: false });
  draft.define('PageInfo', PAGE_INFO);
  // `totalCount` is an aggregate, so it needs `allow_aggregations`.
  draft.define(
    `${table.name}Connection`,
    table.access.select?.allowsAggregations ? sdl : sdl.replace(/\n.*\n {2}totalCount: Int!/, ''),
  );
  const signature = `${listArguments(generation, table, origin, PAGING)}: ${table.name}Connection!`;
  return [{ name, signature, resolve: layer.read(readOf('connection', table, origin)) }];
}

function aggregateType(generation: Generation, table: ServedTable): string {
  const { draft } = generation;
  // A sum of integers soon outgrows GraphQL's 32-bit Int. As a Float it is the same JSON number.
  const resultOf = (name: string, column: ServedColumn): string =>
    keepsType(name) && !(name === 'sum' && column.type === 'int4') ? draft.typeOf(column) : 'Float';
  const functions = (): (string | FieldDraft)[] => [
    {
      name: 'count',
      signature: `(columns: [${selectColumn(draft, table)}!], distinct: Boolean): Int!`,
      resolve: resolveCount,
    },
    ...aggregatesFor(table).map(([name, columns]) => {
      const results = (): string[] => columns.map((column) => `${column.field.name}: ${resultOf(name, column)}`);
      return `${name}: ${draft.type('type', `${table.name}_${name}_fields`, results)}`;
    }),
  ];
  return draft.type('type', `${table.name}_aggregate`, () => [
    `aggregate: ${draft.type('type', `${table.name}_aggregate_fields`, functions)}`,
    `nodes: [${rowType(generation, table)}!]!`,
  ]);
}
