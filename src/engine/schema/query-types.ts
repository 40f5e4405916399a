import type { FieldResolver } from '../../connections/graphql/declaration.js';
import type { LayerCore } from '../../connections/graphql/layer.js';
import { connectionTypeDefs, PAGE_INFO } from '../../connections/graphql/type-defs.js';
import type { Row } from '../../connections/sql/rows.js';
import { holdsJson } from '../catalog/column-types.js';
import { keepsType, readAggregate, resolveCount } from './aggregate.js';
import type { FieldDraft, SchemaDraft } from './draft.js';
import { aggregatesFor, columnsWhere, rowArguments, selectColumn } from './input-types.js';
import { atPath } from './json-path.js';
import { type Build, type Rows, readConnection, readList, readOne, rowsOf } from './reads.js';
import type { ServedColumn, ServedTable } from './tables.js';
import { requireOperands } from './variables.js';

/** What the generated fields are written with. */
export interface Generation {
  readonly draft: SchemaDraft;
  readonly layer: LayerCore;
  /** Global ids and `node`, with connections as the only root fields. */
  readonly isRelay: boolean;
}

const PAGING = 'first: Int, after: String, last: Int, before: String, offset: Int';

export function addQueries(generation: Generation, tables: readonly ServedTable[]): void {
  const { draft, isRelay } = generation;
  for (const table of tables) {
    const { roots, primaryKey } = table;
    const rows = rowsOf(table);
    draft.query.push(...connectionField(generation, roots.connection, rows));
    if (isRelay) continue;
    draft.query.push(...listFields(generation, roots.select, roots.select_aggregate, rows, table.comment));
    if (primaryKey) {
      const signature = `(${keyArguments(draft, primaryKey).join(', ')}): ${rowType(generation, table)}`;
      draft.query.push({ name: roots.select_by_pk, signature, resolve: resolverOf(generation, readOne(rows)) });
    }
  }
  if (isRelay) {
    draft.define('Node', '"An object that `node` can fetch again by its id." interface Node { id: ID! }');
    draft.query.push({ name: 'node', signature: '(id: ID!): Node' });
  }
}

export function keyArguments(draft: SchemaDraft, key: readonly ServedColumn[]): string[] {
  return key.map((column) => `${column.field.name}: ${draft.typeOf(column)}!`);
}

export function rowType(generation: Generation, table: ServedTable): string {
  const { draft, isRelay } = generation;
  const isNode = isRelay && table.key?.certain === true;
  const members = (): FieldDraft[] => {
    const fields = [
      ...columnsWhere(table).map((column) => columnField(generation, column)),
      ...[...table.relationships.values()].flatMap(
        ({ name, target, pairs, isArray, isRequired, comment }): FieldDraft[] => {
          const rows = rowsOf(target, pairs);
          if (isArray)
            return [
              ...listFields(generation, name, `${name}_aggregate`, rows, comment),
              ...connectionField(generation, `${name}_connection`, rows),
            ];
          const signature = `: ${rowType(generation, target)}${isRequired ? '!' : ''}`;
          return [
            { name, signature, description: comment, resolve: resolverOf(generation, readOne(rows, isRequired)) },
          ];
        },
      ),
    ];
    return isNode ? [{ name: 'id', signature: ': ID!' }, ...fields.filter(({ name }) => name !== 'id')] : fields;
  };
  return draft.type('type', table.name, members, isNode ? ' implements Node' : '', table.comment);
}

function columnField({ draft, layer }: Generation, column: ServedColumn): FieldDraft {
  const { name } = column.field;
  const description = column.comment;
  if (!holdsJson(column) || column.dimensions > 0) {
    return { name, description, signature: `: ${draft.typeOf(column)}${column.notNull ? '!' : ''}` };
  }
  // Nullable even for a NOT NULL column: the value may be JSON's null, and a path may lead nowhere.
  const resolve = layer.field([name], (row, { path }) => atPath((row as Row)[name], path));
  return { name, description, signature: `(path: String): ${draft.typeOf(column)}`, resolve };
}

function listFields(
  generation: Generation,
  list: string,
  aggregate: string,
  rows: Rows,
  description: string | null,
): FieldDraft[] {
  const args = `(limit: Int, offset: Int, ${rowArguments(generation.draft, rows.table)})`;
  return [
    {
      name: list,
      description,
      signature: `${args}: [${rowType(generation, rows.table)}!]!`,
      resolve: resolverOf(generation, readList(rows)),
    },
    {
      name: aggregate,
      signature: `${args}: ${aggregateType(generation, rows.table)}!`,
      resolve: resolverOf(generation, readAggregate(rows)),
    },
  ];
}

function connectionField(generation: Generation, name: string, rows: Rows): FieldDraft[] {
  const { draft } = generation;
  const { table } = rows;
  if (!table.key) return [];
  draft.define('PageInfo', PAGE_INFO);
  draft.define(`${table.name}Connection`, connectionTypeDefs(rowType(generation, table), { pageInfo: false }));
  const signature = `(${PAGING}, ${rowArguments(draft, table)}): ${table.name}Connection!`;
  return [{ name, signature, resolve: resolverOf(generation, readConnection(rows)) }];
}

function aggregateType(generation: Generation, table: ServedTable): string {
  const { draft } = generation;
  // A sum of integers soon outgrows GraphQL's 32-bit Int. As a Float it is the same JSON number.
  const resultOf = (name: string, column: ServedColumn): string =>
    keepsType(name) && !(name === 'sum' && column.type === 'int4') ? draft.typeOf(column) : 'Float';
  const functions = (): (FieldDraft | string)[] => [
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

function resolverOf({ layer }: Generation, build: Build): FieldResolver {
  const checked: Build = (...place) => {
    const relation = build(...place);
    return {
      ...relation,
      plan(args, field, request) {
        requireOperands(field.fieldNodes, request.info);
        return relation.plan(args, field, request);
      },
    };
  };
  return layer.relation({ kind: 'built', build: checked });
}
