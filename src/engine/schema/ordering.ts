import { type SQL, sql } from 'drizzle-orm';
import { LRUCache } from 'lru-cache';
import { InputError } from '../../connections/keyset/errors.js';
import { UNKNOWN_TYPE } from '../../connections/keyset/value-type.js';
import { identityOf } from '../../connections/sql/fragment.js';
import { type Order, type SortTerm, totalOrder } from '../../connections/sql/order.js';
import { aggregated, aggregateFunction, aggregateOperand, OWN_ROWS, type Reach, related } from './related.js';
import { columnSql, type Relationship, type ServedColumn, type ServedTable } from './tables.js';
import { type Input, requireComparable } from './values.js';

/** An order, and how many of its leading terms `distinct_on` names. */
export interface Ordering {
  readonly order: Order;
  readonly distinctTerms: number;
}

type Value = Pick<SortTerm, 'expression' | 'field' | 'type' | 'notNull'>;
type Sorted = readonly [Value, string];

const MAX_TERMS = 100;
const tables = new WeakMap<ServedTable, LRUCache<string, Ordering>>();

/** Reads `order_by` and `distinct_on`. The table's key settles ties. */
export function orderingFrom(table: ServedTable, args: Input): Ordering {
  const known = tables.get(table) ?? new LRUCache<string, Ordering>({ max: 50 });
  tables.set(table, known);
  const key = JSON.stringify([args.order_by, args.distinct_on]);
  let ordering = known.get(key);
  if (!ordering) {
    ordering = readOrdering(table, (args.order_by ?? []) as Input[], [
      ...new Set((args.distinct_on ?? []) as string[]),
    ]);
    if (key.length < 1000) known.set(key, ordering);
  }
  return ordering;
}

function readOrdering(table: ServedTable, orderBy: readonly Input[], distinctOn: readonly string[]): Ordering {
  const distinct = distinctOn.map((name) => table.columns.get(name) as ServedColumn);
  requireComparable(distinct, 'distinct_on');
  const given = orderBy.flatMap((item) => sortedBy(table, item, OWN_ROWS));
  if (given.length > MAX_TERMS)
    throw new InputError('TOO_MANY_VALUES', `"order_by" has over ${MAX_TERMS} terms.`, 'order_by');
  const sorted = given.length > 0 ? given : distinct.map(({ field }): Sorted => [{ ...field, field }, 'asc']);
  const order = totalOrder({ source: table.source, links: [] }, sorted.map(termFrom), table.key);
  const leading = order.terms.slice(0, distinct.length);
  if (!distinct.every((column) => leading.some((term) => term.field === column.field))) {
    throw new InputError('INVALID_VALUE', '"order_by" must begin with the columns of "distinct_on".', 'order_by');
  }
  return { order, distinctTerms: distinct.length };
}

function termFrom([{ expression, field, type, notNull }, direction]: Sorted): SortTerm {
  const descending = direction.startsWith('desc');
  const nullsFirst = direction.endsWith('_first') || (descending && !direction.endsWith('_last'));
  return {
    identity: field?.identity ?? identityOf(expression),
    expression,
    field,
    type,
    notNull,
    descending,
    nullsFirst,
  };
}

function sortedBy(table: ServedTable, item: Input, reach: Reach): Sorted[] {
  return present(item).flatMap(([key, given]): Sorted[] => {
    const column = table.columns.get(key);
    if (column)
      return [[{ ...column.field, field: column.field, expression: columnSql(column, reach.alias) }, given as string]];
    const relationship = table.relationships.get(key);
    if (!relationship) return byAggregates(aggregated(table, key), given as Input, reach);
    const inner = related(relationship, reach);
    // A manual relationship may find several rows, and every page has to sort by the same one.
    const keys = [...relationship.target.columns.values()].filter(({ field }) =>
      relationship.target.key?.fields.includes(field),
    );
    const first =
      keys.length === 0
        ? sql``
        : sql` order by ${sql.join(
            keys.map((each) => columnSql(each, inner.reach.alias)),
            sql`, `,
          )}`;
    return sortedBy(relationship.target, given as Input, inner.reach).map(([{ expression, type }, direction]) => [
      { expression: sql`(select ${expression} ${inner.rows}${first} limit 1)`, field: undefined, type, notNull: false },
      direction,
    ]);
  });
}

function byAggregates(relationship: Relationship, item: Input, reach: Reach): Sorted[] {
  const inner = related(relationship, reach);
  const over = (call: SQL): Pick<Value, 'expression' | 'field'> => ({
    expression: sql`(select ${call} ${inner.rows})`,
    field: undefined,
  });
  return present(item).flatMap(([name, given]): Sorted[] => {
    if (name === 'count') return [[{ ...over(sql`count(*)`), type: { name: 'int8' }, notNull: true }, given as string]];
    return present(given as Input).map(([key, direction]) => {
      const column = relationship.target.columns.get(key) as ServedColumn;
      // `name` is a field of the input type, and so one of our aggregate functions.
      const call = sql`${aggregateFunction(name, column)}(${aggregateOperand(name, column, columnSql(column, inner.reach.alias))})`;
      const type = name === 'max' || name === 'min' ? column.field.type : UNKNOWN_TYPE;
      return [{ ...over(call), type, notNull: false }, direction as string];
    });
  });
}

function present(input: Input): [string, unknown][] {
  return Object.entries(input).filter(([, value]) => value !== null);
}
