import type { SQL } from 'drizzle-orm';
import type { Written } from '../../connections/core.js';
import { isJsonb, isNumeric } from '../catalog/column-types.js';
import type { SchemaDraft } from '../model/draft.js';
import { type RootField, UPDATE_OPERATORS } from '../model/names.js';
import type { ServedTable } from '../model/tables.js';
import { boolExp, columnEnum } from '../reads/input-types.js';
import { ownRows } from '../reads/level.js';
import { type Generation, keyArguments, readableKey, rowType } from '../reads/query-types.js';
import type { Input } from '../reads/values.js';
import { requireOperands } from '../reads/variables.js';
import { conditionFrom, keyCondition } from '../reads/where/filter.js';
import { insertObjects } from './insert.js';
import { constraintsOf, type OnConflict } from './insert-statement.js';
import type { Writing } from './run-write.js';
import { deleteRows, updateRows } from './update-delete.js';

/** Does a mutation field's writes. Several results make a list of responses. */
type Mutate = (writing: Writing, args: Input) => Promise<Written | Written[]>;

const OPERAND_TYPES: Readonly<Record<string, string>> = {
  _delete_key: 'String',
  _delete_elem: 'Int',
  _delete_at_path: '[String!]',
};

export function addMutations(generation: Generation, tables: readonly ServedTable[]): void {
  for (const table of tables) {
    const { access } = table;
    const add = fieldAdder(generation, table);
    if (access.delete) addDeletes(generation.draft, table, add);
    if (access.insert) addInserts(generation.draft, table, add);
    if (access.update?.columns.length || access.update?.presets?.size) addUpdates(generation.draft, table, add);
  }
}

/** Adds a field that returns a row, a response or a list of responses. Returning a row needs a select permission. */
type AddField = (
  root: RootField,
  args: readonly string[],
  gives: 'row' | 'response' | 'responses',
  mutate: Mutate,
) => void;

function fieldAdder(generation: Generation, table: ServedTable): AddField {
  const { draft, layer } = generation;
  const { select } = table.access;
  const capped = (written: Written): Written => ({ ...written, rows: written.rows.slice(0, select?.limit) });
  return (root, args, gives, mutate) => {
    if (gives === 'row' && !select) return;
    const members = (): string[] => [
      'affected_rows: Int!',
      ...(select ? [`returning: [${rowType(generation, table)}!]!`] : []),
    ];
    const type =
      gives === 'row' ? rowType(generation, table) : draft.type('type', `${table.name}_mutation_response`, members);
    const resolve = layer.write({
      source: table.source,
      typeName: table.name,
      gives: gives === 'row' ? 'row' : 'response',
      // A later update may change the row again.
      computesInPlace: root.startsWith('delete') || root === 'update_many' || !table.key?.certain,
      async run(writer, given, context, info) {
        requireOperands(info.fieldNodes, info);
        const written = await mutate({ writer, level: ownRows(context) }, given);
        return Array.isArray(written) ? written.map(capped) : gives === 'row' ? written : capped(written);
      },
    });
    const signature = `${args.length > 0 ? `(${args.join(', ')})` : ''}: ${gives === 'responses' ? `[${type}]` : type}`;
    draft.mutation.push({ name: table.roots[root], signature, resolve });
  };
}

const matching = (table: ServedTable, { level }: Writing, { where }: Input): SQL =>
  conditionFrom(table, where, level) as SQL;

function addDeletes(draft: SchemaDraft, table: ServedTable, add: AddField): void {
  add('delete', [`where: ${boolExp(draft, table)}!`], 'response', (writing, args) =>
    deleteRows(writing, table, matching(table, writing, args)),
  );
  const key = readableKey(table);
  if (key)
    add('delete_by_pk', keyArguments(draft, key), 'row', (writing, args) =>
      deleteRows(writing, table, keyCondition(table, args, writing.level)),
    );
}

function addInserts(draft: SchemaDraft, table: ServedTable, add: AddField): void {
  const insert: Mutate = (writing, { objects, object = {}, on_conflict }) =>
    insertObjects(writing, table, (objects ?? [object]) as Input[], on_conflict as OnConflict | undefined);
  if (!takesObjects(table)) {
    add('insert_one', [], 'row', insert);
    return;
  }
  add('insert', [`objects: [${insertInput(draft, table)}!]!`, ...onConflict(draft, table)], 'response', insert);
  add('insert_one', [`object: ${insertInput(draft, table)}!`, ...onConflict(draft, table)], 'row', insert);
}

function addUpdates(draft: SchemaDraft, table: ServedTable, add: AddField): void {
  const operators = operatorArguments(draft, table);
  const args = [...operators, `where: ${boolExp(draft, table)}!`];
  const update = (writing: Writing, given: Input): Promise<Written> =>
    updateRows(writing, table, matching(table, writing, given), given);
  add('update', args, 'response', update);
  const updates = draft.type('input', `${table.name}_updates`, () => args);
  add('update_many', [`updates: [${updates}!]!`], 'responses', async (writing, given) => {
    const results: Written[] = [];
    for (const each of given.updates as Input[]) results.push(await update(writing, each));
    return results;
  });
  const key = readableKey(table);
  if (!key) return;
  const keyType = draft.type('input', `${table.name}_pk_columns_input`, () => keyArguments(draft, key));
  add('update_by_pk', [...operators, `pk_columns: ${keyType}!`], 'row', (writing, given) =>
    updateRows(writing, table, keyCondition(table, given.pk_columns as Input, writing.level), given),
  );
}

/** False if the role may not insert, or if the database generates every column. */
function takesObjects({ access, catalog }: ServedTable): boolean {
  return access.insert !== undefined && catalog.columns.some((column) => column.isWritable);
}

function insertInput(draft: SchemaDraft, table: ServedTable): string {
  return draft.type('input', `${table.name}_insert_input`, () => [
    ...(table.access.insert?.columns ?? []).map((column) => `${column.field.name}: ${draft.typeOf(column)}`),
    ...[...table.relationships.values()]
      .filter(({ target, call }) => !call && takesObjects(target))
      .map(({ name, target, isArray }) => {
        const data = isArray ? `[${insertInput(draft, target)}!]!` : `${insertInput(draft, target)}!`;
        const members = (): string[] => [`data: ${data}`, ...onConflict(draft, target)];
        return `${name}: ${draft.type('input', `${target.name}_${isArray ? 'arr' : 'obj'}_rel_insert_input`, members)}`;
      }),
  ]);
}

function onConflict(draft: SchemaDraft, table: ServedTable): string[] {
  if (constraintsOf(table).size === 0) return [];
  const type = draft.type('input', `${table.name}_on_conflict`, () => [
    `constraint: ${draft.type('enum', `${table.name}_constraint`, () => [...constraintsOf(table).keys()])}!`,
    `update_columns: [${columnEnum(draft, `${table.name}_update_column`, table.access.update?.columns ?? [])}!]! = []`,
    `where: ${boolExp(draft, table)}`,
  ]);
  return [`on_conflict: ${type}`];
}

function operatorArguments(draft: SchemaDraft, table: ServedTable): string[] {
  return UPDATE_OPERATORS.flatMap((operator) => {
    const columns = (table.access.update?.columns ?? []).filter(
      (column) => operator === '_set' || (operator === '_inc' ? isNumeric : isJsonb)(column),
    );
    const members = (): string[] =>
      columns.map((column) => `${column.field.name}: ${OPERAND_TYPES[operator] ?? draft.typeOf(column)}`);
    return columns.length === 0 ? [] : `${operator}: ${draft.type('input', `${table.name}${operator}_input`, members)}`;
  });
}
