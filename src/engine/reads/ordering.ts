import { type SQL, sql } from 'drizzle-orm';
import { LRUCache } from 'lru-cache';
import { InputError, totalOrder } from '../../connections/core.js';
import { columnNamed, columnSql, type Relationship, type ServedTable } from '../model/tables.js';
import { aggregated, aggregateFunction, aggregateOperand, OWN_ROWS, type QueryLevel, related } from './related.js';
import { type Input, requireComparable } from './values.js';

type Order = ReturnType<typeof totalOrder>;
type SortTerm = Order['terms'][number];
type Value = Pick<SortTerm, 'expression' | 'field' | 'type' | 'notNull' | 'related'>;
type Sorted = readonly [Value, string];

const MAX_TERMS = 100;
const tables = new WeakMap<ServedTable, LRUCache<string, Order>>();

/** Reads `order_by` and `distinct_on`. The table's key settles ties. */
export function orderFrom(table: ServedTable, args: Input): Order {
  const known = tables.get(table) ?? new LRUCache<string, Order>({ max: 50 });
  tables.set(table, known);
  const key = JSON.stringify([args.order_by, args.distinct_on]);
  let order = known.get(key);
  if (!order) {
    order = readOrder(table, (args.order_by ?? []) as Input[], [...new Set((args.distinct_on ?? []) as string[])]);
    if (key.length < 1000) known.set(key, order);
  }
  return order;
}

function readOrder(table: ServedTable, orderBy: readonly Input[], distinctOn: readonly string[]): Order {
  const distinct = distinctOn.map((name) => columnNamed(table, name));
  requireComparable(distinct, 'distinct_on');
  const given = orderBy.flatMap((item) => sortedBy(table, item, OWN_ROWS));
  if (given.length > MAX_TERMS)
    throw new InputError('TOO_MANY_VALUES', `"order_by" has over ${MAX_TERMS} terms.`, 'order_by');
  const sorted = given.length > 0 ? given : distinct.map(({ field }): Sorted => [{ ...field, field }, 'asc']);
  const order = totalOrder({ source: table.source, links: [] }, sorted.map(termFrom), table.key, distinct.length);
  const leading = order.terms.slice(0, distinct.length);
  if (!distinct.every((column) => leading.some((term) => term.field === column.field))) {
    throw new InputError('INVALID_VALUE', '"order_by" must begin with the columns of "distinct_on".', 'order_by');
  }
  return order;
}

function termFrom([{ expression, field, type, notNull, related }, direction]: Sorted): Omit<SortTerm, 'identity'> {
  const descending = direction.startsWith('desc');
  const nullsFirst = direction.endsWith('_first') || (descending && !direction.endsWith('_last'));
  return { expression, field, type, notNull, related, descending, nullsFirst };
}

function sortedBy(table: ServedTable, item: Input, level: QueryLevel): Sorted[] {
  return present(item).flatMap(([key, given]): Sorted[] => {
    const column = table.columns.get(key);
    if (column)
      return [[{ ...column.field, field: column.field, expression: columnSql(column, level.alias) }, given as string]];
    const relationship = table.relationships.get(key);
    if (!relationship) return byAggregates(aggregated(table, key), given as Input, level);
    const inner = related(relationship, level);
    // A manual relationship may find several rows, and every page has to sort by the same one.
    const keys = [...relationship.target.columns.values()].filter(({ field }) =>
      relationship.target.key?.fields.includes(field),
    );
    const first =
      keys.length === 0
        ? sql``
        : sql` order by ${sql.join(
            keys.map((each) => columnSql(each, inner.level.alias)),
            sql`, `,
          )}`;
    const links = relationship.pairs.map(([near, far]) => ({ parent: near.field, child: far.field }));
    return sortedBy(relationship.target, given as Input, inner.level).map(
      ([{ expression, field, type }, direction]) => [
        {
          expression: sql`(select ${expression} ${inner.rows}${first} limit 1)`,
          field: undefined,
          type,
          notNull: false,
          related: field && { source: relationship.target.source, links, field },
        },
        direction,
      ],
    );
  });
}

function byAggregates(relationship: Relationship, item: Input, level: QueryLevel): Sorted[] {
  const inner = related(relationship, level);
  const over = (call: SQL): Pick<Value, 'expression' | 'field'> => ({
    expression: sql`(select ${call} ${inner.rows})`,
    field: undefined,
  });
  return present(item).flatMap(([name, given]): Sorted[] => {
    if (name === 'count') return [[{ ...over(sql`count(*)`), type: { name: 'int8' }, notNull: true }, given as string]];
    return present(given as Input).map(([key, direction]) => {
      const column = columnNamed(relationship.target, key);
      // `name` is a field of the input type, and so one of our aggregate functions.
      const call = sql`${aggregateFunction(name, column)}(${aggregateOperand(name, column, columnSql(column, inner.level.alias))})`;
      const type = name === 'max' || name === 'min' ? column.field.type : { name: 'unknown' };
      return [{ ...over(call), type, notNull: false }, direction as string];
    });
  });
}

function present(input: Input): [string, unknown][] {
  return Object.entries(input).filter(([, value]) => value !== null);
}
