import type { SQL } from 'drizzle-orm';
import type { Writer, Written } from '../../connections/core.js';
import { isJsonb, isNumeric } from '../catalog/column-types.js';
import type { SchemaDraft } from '../model/draft.js';
import { UPDATE_OPERATORS } from '../model/names.js';
import type { ServedColumn, ServedTable } from '../model/tables.js';
import { conditionFrom, keyCondition } from '../reads/filter.js';
import { boolExp, columnEnum, columnsWhere } from '../reads/input-types.js';
import { type Generation, keyArguments, rowType } from '../reads/query-types.js';
import type { Input } from '../reads/values.js';
import { requireOperands } from '../reads/variables.js';
import { insertObjects } from './insert.js';
import { constraintsOf, type OnConflict } from './insert-statement.js';
import { deleteRows, updateRows } from './update-delete.js';

/** Does a mutation field's writes. Several results make a list of responses. */
type Mutate = (writer: Writer, args: Input) => Promise<Written | Written[]>;

const OPERAND_TYPES: Readonly<Record<string, string>> = {
  _delete_key: 'String',
  _delete_elem: 'Int',
  _delete_at_path: '[String!]',
};

export function addMutations(generation: Generation, tables: readonly ServedTable[]): void {
  const { draft, layer } = generation;
  for (const table of tables.filter((each) => !each.catalog.isView)) {
    const { roots, primaryKey } = table;
    const row = rowType(generation, table);
    const response = draft.type('type', `${table.name}_mutation_response`, () => [
      'affected_rows: Int!',
      `returning: [${row}!]!`,
    ]);
    const add = (name: string, args: readonly string[], type: string, mutate: Mutate): void => {
      const resolve = layer.write({
        source: table.source,
        typeName: table.name,
        gives: type === row ? 'row' : 'response',
        run(writer, given, info) {
          requireOperands(info.fieldNodes, info);
          return mutate(writer, given);
        },
      });
      draft.mutation.push({ name, signature: `${args.length > 0 ? `(${args.join(', ')})` : ''}: ${type}`, resolve });
    };
    const where = `where: ${boolExp(draft, table)}!`;
    const matching = (args: Input): SQL => conditionFrom(table, args.where) as SQL;

    add(roots.delete, [where], response, (writer, args) => deleteRows(writer, table, matching(args)));
    if (primaryKey) {
      add(roots.delete_by_pk, keyArguments(draft, primaryKey), row, (writer, args) =>
        deleteRows(writer, table, keyCondition(primaryKey, args)),
      );
    }
    if (writable(table).length === 0) {
      // GraphQL has no empty input type.
      add(roots.insert_one, [], row, (writer) => insertObjects(writer, table, [{}], undefined));
      continue;
    }

    const insert: Mutate = (writer, { objects, object, on_conflict }) =>
      insertObjects(writer, table, (objects ?? [object]) as Input[], on_conflict as OnConflict | undefined);
    add(roots.insert, [`objects: [${insertInput(draft, table)}!]!`, ...onConflict(draft, table)], response, insert);
    add(roots.insert_one, [`object: ${insertInput(draft, table)}!`, ...onConflict(draft, table)], row, insert);

    const operators = operatorArguments(draft, table);
    add(roots.update, [...operators, where], response, (writer, args) =>
      updateRows(writer, table, matching(args), args),
    );
    const updates = draft.type('input', `${table.name}_updates`, () => [...operators, where]);
    add(roots.update_many, [`updates: [${updates}!]!`], `[${response}]`, async (writer, args) => {
      const results: Written[] = [];
      for (const each of args.updates as Input[]) results.push(await updateRows(writer, table, matching(each), each));
      return results;
    });
    if (primaryKey) {
      const key = draft.type('input', `${table.name}_pk_columns_input`, () => keyArguments(draft, primaryKey));
      add(roots.update_by_pk, [...operators, `pk_columns: ${key}!`], row, (writer, args) =>
        updateRows(writer, table, keyCondition(primaryKey, args.pk_columns as Input), args),
      );
    }
  }
}

function writable(table: ServedTable): ServedColumn[] {
  return table.catalog.isView ? [] : columnsWhere(table, (column) => column.isWritable);
}

function insertInput(draft: SchemaDraft, table: ServedTable): string {
  return draft.type('input', `${table.name}_insert_input`, () => [
    ...writable(table).map((column) => `${column.field.name}: ${draft.typeOf(column)}`),
    ...[...table.relationships.values()]
      .filter(({ target }) => writable(target).length > 0)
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
    `update_columns: [${columnEnum(draft, `${table.name}_update_column`, writable(table))}!]! = []`,
    `where: ${boolExp(draft, table)}`,
  ]);
  return [`on_conflict: ${type}`];
}

function operatorArguments(draft: SchemaDraft, table: ServedTable): string[] {
  return UPDATE_OPERATORS.flatMap((operator) => {
    const columns = writable(table).filter(
      (column) => operator === '_set' || (operator === '_inc' ? isNumeric : isJsonb)(column),
    );
    const members = (): string[] =>
      columns.map((column) => `${column.field.name}: ${OPERAND_TYPES[operator] ?? draft.typeOf(column)}`);
    return columns.length === 0 ? [] : `${operator}: ${draft.type('input', `${table.name}${operator}_input`, members)}`;
  });
}
