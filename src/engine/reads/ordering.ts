import { type SQL, sql } from 'drizzle-orm';
import { LRUCache } from 'lru-cache';
import { InputError, totalOrder } from '../../connections/core.js';
import { columnNamed, type Relationship, type ServedColumn, type ServedTable } from '../model/tables.js';
import type { QueryLevel } from './level.js';
import { aggregated, aggregateFunction, aggregateOperand, linksOf, storedValue } from './related.js';
import { type Input, requireComparable } from './values.js';
import { onVisibleRow, visibleRows, visibleValue } from './where/filter.js';

type Order = ReturnType<typeof totalOrder>;
type SortTerm = Order['terms'][number];
type Value = Pick<SortTerm, 'expression' | 'field' | 'type' | 'notNull' | 'related'> & {
  readonly column?: ServedColumn;
};
type Sorted = readonly [Value, string];

/** A function may return the same key twice. Without `order_by`, a list keeps the function's own order. */
type OrderedRows = 'table' | 'function page' | 'function list';

const MAX_TERMS = 100;
const tables = new WeakMap<ServedTable, LRUCache<string, Order>>();

/** Reads `order_by` and `distinct_on`. */
export function orderFrom(table: ServedTable, args: Input, level: QueryLevel, rows: OrderedRows): Order {
  const known = tables.get(table) ?? new LRUCache<string, Order>({ max: 50 });
  tables.set(table, known);
  const key = JSON.stringify([args.order_by, args.distinct_on, rows]);
  const shared = known.get(key);
  if (shared) return shared;
  // An order that contains session variables must not be cached for other sessions.
  let isShared = true;
  const session: QueryLevel['session'] = () => {
    isShared = false;
    return level.session();
  };
  const distinctOn = [...new Set((args.distinct_on ?? []) as string[])];
  const order = readOrder(table, (args.order_by ?? []) as Input[], distinctOn, { ...level, session }, rows);
  if (isShared && key.length < 1000) known.set(key, order);
  return order;
}

function readOrder(
  table: ServedTable,
  orderBy: readonly Input[],
  distinctOn: readonly string[],
  level: QueryLevel,
  rows: OrderedRows,
): Order {
  const distinct = distinctOn.map((name) => columnNamed(table, name));
  requireComparable(distinct, 'distinct_on');
  const given = orderBy.flatMap((item) => sortedBy(table, item, level));
  if (given.length > MAX_TERMS)
    throw new InputError('TOO_MANY_VALUES', `"order_by" has over ${MAX_TERMS} terms.`, 'order_by');
  const sorted =
    given.length > 0 ? given : distinct.map((column): Sorted => [valueOfColumn(table, column, level), 'asc']);
  const key = rows === 'table' || !table.key ? table.key : { ...table.key, certain: false };
  const order = totalOrder(
    { source: table.source, links: [] },
    sorted.map(termFrom),
    rows === 'function list' && sorted.length === 0 ? undefined : key,
    distinct.length,
  );
  const leads = (column: ServedColumn): boolean =>
    order.terms
      .slice(0, distinct.length)
      .some((term) =>
        term.field
          ? term.field === column.field && !column.mask
          : sorted.some(([value]) => value.column === column && value.expression === term.expression),
      );
  if (!distinct.every(leads))
    throw new InputError('INVALID_VALUE', '"order_by" must begin with the columns of "distinct_on".', 'order_by');
  return order;
}

function termFrom([{ expression, field, type, notNull, related }, direction]: Sorted): Omit<SortTerm, 'identity'> {
  const descending = direction.startsWith('desc');
  const nullsFirst = direction.endsWith('_first') || (descending && !direction.endsWith('_last'));
  return { expression, field, type, notNull, related, descending, nullsFirst };
}

function valueOfColumn(table: ServedTable, column: ServedColumn, level: QueryLevel): Value {
  const { field, notNull } = column;
  const value = visibleValue(table, column, level);
  // A cursor turns a sort term into a WHERE condition, which PostgreSQL could evaluate on hidden rows.
  const expression = column.call ? onVisibleRow(table, value, level) : value;
  return { column, expression, field: column.mask || column.call ? undefined : field, type: field.type, notNull };
}

function sortedBy(table: ServedTable, item: Input, level: QueryLevel): Sorted[] {
  return present(item).flatMap(([key, given]): Sorted[] => {
    const column = table.columns.get(key) ?? table.computedFields.get(key);
    if (column) return [[valueOfColumn(table, column, level), given as string]];
    const relationship = table.relationships.get(key);
    if (!relationship) return byAggregates(table, aggregated(table, key), given as Input, level);
    const { target, pairs } = relationship;
    const inner = visibleRows(table, relationship, level);
    // A manual relationship may find several rows, and every page has to sort by the same one.
    const keys = [...target.storedColumns.values()]
      .filter(({ field }) => target.key?.fields.includes(field))
      .map((each) => storedValue(each, inner.level));
    const first = keys.length === 0 ? sql`` : sql` order by ${sql.join(keys, sql`, `)}`;
    const links = linksOf(pairs);
    // The library may turn `related` into a plain join, which would skip the target's permission filter.
    const isOpen = !target.access.select?.filter;
    return sortedBy(target, given as Input, inner.level).map(([{ expression, field, type }, direction]) => [
      {
        expression: sql`(select ${expression} ${inner.rows}${first} limit 1)`,
        field: undefined,
        type,
        notNull: false,
        related: field && isOpen ? { source: target.source, links, field } : undefined,
      },
      direction,
    ]);
  });
}

function byAggregates(table: ServedTable, relationship: Relationship, item: Input, level: QueryLevel): Sorted[] {
  const inner = visibleRows(table, relationship, level);
  const over = (call: SQL): Pick<Value, 'expression' | 'field'> => {
    const value = sql`(select ${call} ${inner.rows})`;
    return { expression: relationship.call ? onVisibleRow(table, value, level) : value, field: undefined };
  };
  return present(item).flatMap(([name, given]): Sorted[] => {
    if (name === 'count') return [[{ ...over(sql`count(*)`), type: { name: 'int8' }, notNull: true }, given as string]];
    return present(given as Input).map(([key, direction]) => {
      const column = columnNamed(relationship.target, key);
      const value = visibleValue(relationship.target, column, inner.level);
      // `name` is a field of the input type, and so one of our aggregate functions.
      const call = sql`${aggregateFunction(name, column)}(${aggregateOperand(name, column, value)})`;
      const type = name === 'max' || name === 'min' ? column.field.type : { name: 'unknown' };
      return [{ ...over(call), type, notNull: false }, direction as string];
    });
  });
}

function present(input: Input): [string, unknown][] {
  return Object.entries(input).filter(([, value]) => value !== null);
}
