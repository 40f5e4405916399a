import type { LayerCore } from '../../connections/core.js';
import { PAGE_INFO } from '../../connections/core.js';
import { connectionTypeDefs } from '../../index.js';
import { holdsJson } from '../catalog/column-types.js';
import type { FieldDraft, SchemaDraft } from '../model/draft.js';
import type { Relationship, ServedColumn, ServedTable } from '../model/tables.js';
import { keepsType, resolveCount } from './aggregate.js';
import { aggregatesFor, columnsWhere, rowArguments, selectColumn } from './input-types.js';
import { atPath } from './json-path.js';
import { readOf } from './reads.js';
import type { Input } from './values.js';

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
    draft.query.push(...connectionField(generation, roots.connection, table));
    if (isRelay) continue;
    draft.query.push(...listFields(generation, roots.select, roots.select_aggregate, table));
    if (primaryKey) {
      const signature = `(${keyArguments(draft, primaryKey).join(', ')}): ${rowType(generation, table)}`;
      draft.query.push({ name: roots.select_by_pk, signature, resolve: generation.layer.read(readOf('one', table)) });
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
      ...[...table.relationships.values()].flatMap((relationship): FieldDraft[] => {
        const { name, target, isArray, isRequired, comment } = relationship;
        if (isArray)
          return [
            ...listFields(generation, name, `${name}_aggregate`, target, relationship),
            ...connectionField(generation, `${name}_connection`, target, relationship),
          ];
        const signature = `: ${rowType(generation, target)}${isRequired ? '!' : ''}`;
        return [
          {
            name,
            signature,
            description: comment,
            resolve: generation.layer.read(readOf('one', target, relationship)),
          },
        ];
      }),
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
  const resolve = layer.field([name], (row, { path }) => atPath((row as Input)[name], path));
  return { name, description, signature: `(path: String): ${draft.typeOf(column)}`, resolve };
}

function listFields(
  generation: Generation,
  list: string,
  aggregate: string,
  table: ServedTable,
  relationship?: Relationship,
): FieldDraft[] {
  const args = `(limit: Int, offset: Int, ${rowArguments(generation.draft, table)})`;
  return [
    {
      name: list,
      description: (relationship ?? table).comment,
      signature: `${args}: [${rowType(generation, table)}!]!`,
      resolve: generation.layer.read(readOf('list', table, relationship)),
    },
    {
      name: aggregate,
      signature: `${args}: ${aggregateType(generation, table)}!`,
      resolve: generation.layer.read(readOf('aggregate', table, relationship)),
    },
  ];
}

function connectionField(
  generation: Generation,
  name: string,
  table: ServedTable,
  relationship?: Relationship,
): FieldDraft[] {
  const { draft } = generation;
  if (!table.key) return [];
  draft.define('PageInfo', PAGE_INFO);
  draft.define(`${table.name}Connection`, connectionTypeDefs(rowType(generation, table), { pageInfo: false }));
  const signature = `(${PAGING}, ${rowArguments(draft, table)}): ${table.name}Connection!`;
  return [{ name, signature, resolve: generation.layer.read(readOf('connection', table, relationship)) }];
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
