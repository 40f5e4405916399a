import { type SQL, sql } from 'drizzle-orm';
import { columnNamed, type Relationship, type Rule, type ServedColumn, type ServedTable } from '../../model/tables.js';
import { Exists } from '../../permissions/rules.js';
import { callSql, rowOf } from '../calls.js';
import type { QueryLevel } from '../level.js';
import { aggregated, below, related, storedValue } from '../related.js';
import { type Input, requireComparable } from '../values.js';
import { all, any, compare, operands } from './comparison.js';

/** A `where` argument as a condition on the table's rows. The table's own scope is not part of it. */
export function conditionFrom(table: ServedTable, where: unknown, level: QueryLevel): SQL | undefined {
  if (where === undefined || where === null) return undefined;
  const patternChecks = table.isRestricted ? [] : undefined;
  const condition = holds(table, where as Input, { ...level, patternChecks });
  return all([...(patternChecks ?? []), condition]);
}

/** The condition that each primary key column equals the value of the same name in `values`. */
export function keyCondition(table: ServedTable, values: Input, level: QueryLevel): SQL {
  const key = (table.primaryKey ?? []).map(({ field: { name } }) => [name, { _eq: values[name] }]);
  return holds(table, Object.fromEntries(key), level);
}

/** Compiles a permission's rule for the row at this level. Other tables' permissions do not apply inside it. */
export function ruleHolds({ table, where }: Rule, level: QueryLevel): SQL {
  return holds(table, where, { ...level, ruleRoot: level, patternChecks: undefined });
}

/** The condition for the rows that the role may see, or undefined if it may see them all. */
export function scopeOf({ access: { select } }: ServedTable, level: QueryLevel): SQL | undefined {
  return select ? select.filter && ruleHolds(select.filter, level) : sql`false`;
}

/** The FROM and WHERE of a correlated subquery for the related rows that the role may see. Callers can append `and`. */
export function visibleRows(
  table: ServedTable,
  relationship: Relationship,
  from: QueryLevel,
): ReturnType<typeof related> {
  const { level, rows } = related(table, relationship, from);
  const scope = scopeOf(relationship.target, level);
  return { level, rows: scope ? sql`${rows} and ${scope}` : rows };
}

/** A column or computed field as the role sees it. */
export function visibleValue(table: ServedTable, column: ServedColumn, level: QueryLevel, args?: unknown): SQL {
  const value = column.call
    ? callSql(column.call, args, level, rowOf(table.catalog, level.alias))
    : storedValue(column, level);
  return column.mask ? sql`(case when ${ruleHolds(column.mask, level)} then ${value} end)` : value;
}

function holds(table: ServedTable, where: Input, level: QueryLevel): SQL {
  return all(
    operands(where).map(([key, value]) => {
      if (value instanceof Exists) {
        const inner = below(level, table);
        const from = sql.raw(`${value.rule.table.sqlName} ${inner.alias}`);
        return sql`exists (select from ${from} where ${holds(value.rule.table, value.rule.where, inner)})`;
      }
      if (key === '_and') return all((value as Input[]).map((each) => holds(table, each, level)));
      if (key === '_or') return any((value as Input[]).map((each) => holds(table, each, level)));
      if (key === '_not') return sql`not (${holds(table, value as Input, level)})`;
      const column = table.columns.get(key) ?? table.computedFields.get(key);
      if (column) {
        const test = compare(column, visibleValue(table, column, level), value as Input, level);
        return column.call ? onVisibleRow(table, test, level) : test;
      }
      const relationship = table.relationships.get(key) ?? aggregated(table, key);
      const inner = visibleRows(table, relationship, level);
      const test = table.relationships.has(key)
        ? sql`exists (select ${inner.rows} and ${holds(relationship.target, value as Input, inner.level)})`
        : aggregatesHold(relationship.target, value as Input, inner);
      return relationship.call ? onVisibleRow(table, test, level) : test;
    }),
  );
}

/**
 * Evaluates an expression only on rows that the role may see. PostgreSQL might otherwise evaluate it before the scope,
 * and a function that failed on a hidden row would reveal that row.
 */
export function onVisibleRow(table: ServedTable, expression: SQL, level: QueryLevel): SQL {
  const scope = scopeOf(table, level);
  return scope ? sql`(case when ${scope} then ${expression} end)` : expression;
}

function aggregatesHold(target: ServedTable, predicates: Input, inner: ReturnType<typeof related>): SQL {
  return all(
    operands(predicates).map(([name, given]) => {
      const { arguments: names, distinct, filter, predicate } = given as Input;
      const columns = [names ?? []].flat().map((each) => columnNamed(target, each as string));
      if (distinct) requireComparable(columns, 'distinct');
      const list = sql.join(
        columns.map((column) => visibleValue(target, column, inner.level)),
        sql`, `,
      );
      const operand = columns.length === 0 ? sql`*` : sql`${sql.raw(distinct ? 'distinct ' : '')}(${list})`;
      const rows = sql`${inner.rows} and ${holds(target, (filter ?? {}) as Input, inner.level)}`;
      // `name` is a field of the input type, and so one of count, bool_and and bool_or.
      const result = {
        type: name === 'count' ? 'int8' : 'bool',
        dimensions: 0,
        field: { name, type: { name: 'int8' } },
      } as ServedColumn;
      return compare(
        result,
        sql`(select ${sql.raw(name)}(${operand}) ${rows})`,
        predicate as Input,
        inner.level,
        false,
      );
    }),
  );
}
