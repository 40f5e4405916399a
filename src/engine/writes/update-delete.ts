import { isDeepStrictEqual } from 'node:util';
import type { SQL } from 'drizzle-orm';
import type { Written } from '../../connections/core.js';
import { type ColumnValue, InputError, quote } from '../../connections/core.js';
import { UPDATE_OPERATORS } from '../model/names.js';
import type { ServedColumn, ServedTable, WriteAccess } from '../model/tables.js';
import { type Input, parameterFor, textParameterFor } from '../reads/values.js';
import { all } from '../reads/where/comparison.js';
import { ruleHolds } from '../reads/where/filter.js';
import { updateDefaults } from './drizzle-defaults.js';
import { presetsOf, runWrite, type Writing } from './run-write.js';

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

/** `operators` holds `_set`, `_inc` and the others, among other arguments. */
export async function updateRows(
  writing: Writing,
  table: ServedTable,
  wanted: SQL,
  operators: Input,
): Promise<Written> {
  const { level } = writing;
  const access = table.access.update as WriteAccess;
  const assignments = new Map<ServedColumn, readonly [Operator, ColumnValue]>();
  for (const operator of UPDATE_OPERATORS) {
    for (const [name, operand] of Object.entries((operators[operator] ?? {}) as Input)) {
      const column = table.storedColumns.get(name) as ServedColumn;
      const [other] = assignments.get(column) ?? [];
      if (other)
        throw new InputError(
          'INVALID_VALUE',
          `The column "${name}" is under both "${other}" and "${operator}". Choose one.`,
          operator,
        );
      // A null operand would set the column to NULL, which is never what these operators are meant to do.
      if (operand === null && operator !== '_set')
        throw new InputError('INVALID_VALUE', `"${operator}.${name}" is null. Leave it out instead.`, operator);
      if (operator !== '_set' && operator !== '_inc' && !storesJsonAsItIs(column))
        throw new InputError(
          'INVALID_VALUE',
          `"${operator}" cannot be used on "${name}", whose JSON is stored encoded. Use "_set".`,
          operator,
        );
      assignments.set(column, [
        operator,
        (operator.startsWith('_delete') ? textParameterFor : parameterFor)(column, operand),
      ]);
    }
  }
  for (const [column, value] of presetsOf(access, level)) assignments.set(column, ['_set', value]);
  if (assignments.size === 0) return { count: 0, rows: [], keys: [], tests: [] };
  for (const [column, value] of updateDefaults(table, (each) => assignments.has(each)))
    assignments.set(column, ['_set', value]);

  const condition = all([access.filter && ruleHolds(access.filter, level), wanted]);
  const text = (bind: (value: unknown) => string): string => {
    const list = Array.from(
      assignments,
      ([{ name }, [operator, value]]) => `${quote(name)} = ${ASSIGNMENTS[operator](quote(name), bind(value))}`,
    );
    return `update ${table.sqlName} set ${list.join(', ')} where ${bind(condition)}`;
  };
  const check = access.check && ruleHolds(access.check, level);
  return runWrite(writing, { type: 'update', table, text, check, columns: [...assignments.keys()], isReturned: true });
}

function storesJsonAsItIs({ converter }: ServedColumn): boolean {
  const sample = { key: ['value'] };
  return !converter || isDeepStrictEqual(converter.write(sample), sample);
}

export function deleteRows(writing: Writing, table: ServedTable, wanted: SQL): Promise<Written> {
  const filter = table.access.delete?.filter;
  const condition = all([filter && ruleHolds(filter, writing.level), wanted]);
  const text = (bind: (value: unknown) => string): string => `delete from ${table.sqlName} where ${bind(condition)}`;
  return runWrite(writing, { type: 'delete', table, text, columns: [], isReturned: true });
}
