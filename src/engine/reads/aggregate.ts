import type { FieldResolver, ReadDefinition } from '../../connections/core.js';
import { columnNamed, type ServedTable } from '../model/tables.js';
import type { QueryLevel } from './level.js';
import { aggregateFunction, aggregateOperand } from './related.js';
import { type Input, requireComparable } from './values.js';
import { visibleValue } from './where/filter.js';

/** One selection may count in several ways, so each count is kept under its arguments. */
const countKey = ({ columns, distinct }: Input): string => JSON.stringify([columns ?? [], distinct ?? false]);

export const resolveCount: FieldResolver = (aggregate, args) => (aggregate as { count: Input }).count[countKey(args)];

/** `count` with its arguments, or another function of one column. */
export function aggregateOf(
  table: ServedTable,
  name: string,
  columnName: string | undefined,
  args: Input,
  level: QueryLevel,
): ReturnType<Required<ReadDefinition>['aggregate']> {
  if (columnName === undefined) {
    const columns = ((args.columns ?? []) as string[]).map((each) => columnNamed(table, each));
    if (args.distinct) requireComparable(columns, 'distinct');
    return {
      key: countKey(args),
      function: name,
      fields: columns.map((column) =>
        column.mask ? { ...column.field, expression: visibleValue(table, column, level) } : column.field,
      ),
      distinct: args.distinct === true,
      transport: 'json',
    };
  }
  const column = table.columns.get(columnName);
  if (!column) return undefined;
  const { field, converter } = column;
  return {
    key: columnName,
    function: aggregateFunction(name, column),
    fields: [{ ...field, expression: aggregateOperand(name, column, visibleValue(table, column, level)) }],
    distinct: false,
    transport: keepsType(name) ? field.transport : 'json',
    decode: name === 'max' || name === 'min' ? converter?.read : undefined,
  };
}

/** Whether the aggregate returns its column's type. The others return Float. */
export function keepsType(name: string): boolean {
  return name === 'sum' || name === 'max' || name === 'min';
}
