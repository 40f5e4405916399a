import { isDeepStrictEqual } from 'node:util';
import type { SQL } from 'drizzle-orm';
import { InputError } from '../../connections/keyset/errors.js';
import { quote } from '../../connections/sql/fragment.js';
import type { Projection } from '../../connections/sql/plan.js';
import type { ColumnValue, StatementWriter } from '../../connections/sql/statement.js';
import { UPDATE_OPERATORS } from '../schema/names.js';
import type { ServedColumn, ServedTable } from '../schema/tables.js';
import { type Input, parameterFor, textParameterFor } from '../schema/values.js';
import { updateDefaults } from './drizzle-defaults.js';
import type { Writer, Written } from './writer.js';

type Operator = (typeof UPDATE_OPERATORS)[number];

/** Each operator's new value, from the old one and the operand. */
const ASSIGNMENTS: Readonly<Record<Operator, (old: string, operand: string) => string>> = {
  _set: (_, operand) => operand,
  _inc: (old, operand) => `${old} + ${operand}`,
  _append: (old, operand) => `${old} || ${operand}`,
  _prepend: (old, operand) => `${operand} || ${old}`,
  _delete_key: (old, operand) => `${old} - ${operand}::text`,
  _delete_elem: (old, operand) => `${old} - ${operand}::int`,
  _delete_at_path: (old, operand) => `${old} #- ${operand}::text[]`,
};

export interface Change {
  readonly table: ServedTable;
  readonly condition: SQL;
  readonly returning: Projection | undefined;
}

/** `operators` holds `_set`, `_inc` and the others, among other arguments. */
export async function updateRows(
  writer: Writer,
  { table, condition, returning }: Change,
  operators: Input,
): Promise<Written> {
  const assignments = new Map<ServedColumn, readonly [Operator, ColumnValue]>();
  for (const operator of UPDATE_OPERATORS) {
    for (const [name, operand] of Object.entries((operators[operator] ?? {}) as Input)) {
      const column = table.columns.get(name) as ServedColumn;
      const [other] = assignments.get(column) ?? [];
      if (other)
        throw new InputError(
          'INVALID_VALUE',
          `The column "${name}" is under both "${other}" and "${operator}". Choose one.`,
          operator,
        );
      // It would make the column NULL, which nobody who adds or removes something means.
      if (operand === null && operator !== '_set')
        throw new InputError('INVALID_VALUE', `"${operator}.${name}" is null. Leave it out instead.`, operator);
      if (operator !== '_set' && operator !== '_inc' && !storesJsonAsItIs(column))
        throw new InputError(
          'INVALID_VALUE',
          `"${operator}" cannot see into "${name}", which is stored encoded. Use "_set".`,
          operator,
        );
      assignments.set(column, [
        operator,
        (operator.startsWith('_delete') ? textParameterFor : parameterFor)(column, operand),
      ]);
    }
  }
  if (assignments.size === 0) return { count: 0, rows: [], parse: (_, text) => text };
  for (const [column, value] of updateDefaults(table, (each) => assignments.has(each)))
    assignments.set(column, ['_set', value]);

  const text = (statement: StatementWriter): string => {
    const list = Array.from(
      assignments,
      ([{ name }, [operator, value]]) =>
        `${quote(name)} = ${ASSIGNMENTS[operator](quote(name), statement.bind(value, {}))}`,
    );
    return `update ${table.sqlName} set ${list.join(', ')} where ${statement.fragment(writer.session.renderer.render(condition), {})}`;
  };
  return writer.run({ type: 'update', table, text, columns: [...assignments.keys()], returning });
}

function storesJsonAsItIs({ converter }: ServedColumn): boolean {
  const sample = { key: ['value'] };
  return !converter || isDeepStrictEqual(converter.write(sample), sample);
}

export function deleteRows(writer: Writer, { table, condition, returning }: Change): Promise<Written> {
  const text = (statement: StatementWriter): string =>
    `delete from ${table.sqlName} where ${statement.fragment(writer.session.renderer.render(condition), {})}`;
  return writer.run({ type: 'delete', table, text, columns: [], returning });
}
