import { type SQL, sql } from 'drizzle-orm';
import { InputError } from '../../connections/core.js';
import { columnNamed, columnSql, type Relationship, type ServedColumn, type ServedTable } from '../model/tables.js';
import { COMPARISONS, CONTAINMENTS, JSON_KEY_TESTS, operatorFor, PATTERNS, patternCollation } from './operators.js';
import { aggregated, OWN_ROWS, type QueryLevel, related } from './related.js';
import { type Input, listParameterFor, parameterFor, requireComparable, textParameterFor } from './values.js';

const SAME_TYPE_OPERATORS = new Map(Object.entries({ ...COMPARISONS, ...CONTAINMENTS }));
const PATTERN_OPERATORS = new Map(Object.entries(PATTERNS));
const KEY_OPERATORS = new Map(Object.entries(JSON_KEY_TESTS));

/** A `where` argument as a condition on the table's rows. */
export function conditionFrom(table: ServedTable, where: unknown): SQL | undefined {
  return where === undefined || where === null ? undefined : holds(table, where as Input, OWN_ROWS);
}

/** The condition that these columns have the values of the same names. */
export function keyCondition(columns: readonly ServedColumn[], values: Input): SQL {
  return all(columns.map((column) => compare(column, column.field.expression, { _eq: values[column.field.name] })));
}

function holds(table: ServedTable, where: Input, level: QueryLevel): SQL {
  return all(
    operands(where).map(([key, value]) => {
      if (key === '_and') return all((value as Input[]).map((each) => holds(table, each, level)));
      if (key === '_or')
        return joined(
          (value as Input[]).map((each) => holds(table, each, level)),
          'or',
          'false',
        );
      if (key === '_not') return sql`not (${holds(table, value as Input, level)})`;
      const column = table.columns.get(key);
      if (column) return compare(column, columnSql(column, level.alias), value as Input);
      const relationship = table.relationships.get(key);
      if (!relationship) return aggregatesHold(aggregated(table, key), value as Input, level);
      const inner = related(relationship, level);
      return sql`exists (select ${inner.rows} and ${holds(relationship.target, value as Input, inner.level)})`;
    }),
  );
}

function compare(column: ServedColumn, value: SQL, comparison: Input, isStored = true): SQL {
  const own = isStored ? column : undefined;
  const cast = (suffix: string): SQL => sql.raw(column.castType ? `::${column.castType}${suffix}` : '');
  return all(
    operands(comparison, column.field.name).map(([operator, operand]) => {
      const sameType = SAME_TYPE_OPERATORS.get(operator);
      if (sameType)
        return sql`${value} ${operatorFor(own, sameType)} ${sql.param(parameterFor(column, operand))}${cast('')}`;
      const [pattern, keyTest] = [PATTERN_OPERATORS.get(operator), KEY_OPERATORS.get(operator)];
      if (keyTest) return sql`${value} ${sql.raw(keyTest)} ${sql.param(textParameterFor(column, operand))}`;
      if (pattern) {
        const text = sql.param(textParameterFor(column, operand));
        const matched = sql`${value}${own && patternCollation(own, operator)} ${operatorFor(own, pattern)}`;
        return operator.endsWith('similar') ? sql`${matched} similar_to_escape(${text})` : sql`${matched} ${text}`;
      }
      if (operator === '_is_null')
        return sql`${value} ${sql.raw(operand ? 'is not distinct from null' : 'is distinct from null')}`;
      if (operator === '_cast') {
        const asText = { ...column, type: 'text', converter: undefined };
        return all(
          operands(operand as Input).map(([, inner]) => compare(asText, sql`(${value})::text`, inner as Input, false)),
        );
      }
      // One parameter for the whole list, except that PostgreSQL has no array of arrays, and a converter may give SQL.
      const isIn =
        column.dimensions === 0 && !column.converter
          ? sql`${value} ${operatorFor(own, '=')} any(${sql.param(listParameterFor(column, operand))}${cast('[]')})`
          : joined(
              (operand as unknown[]).map((each) => compare(column, value, { _eq: each })),
              'or',
              'false',
            );
      return operator === '_in' ? isIn : sql`not (${isIn})`;
    }),
  );
}

function aggregatesHold(relationship: Relationship, predicates: Input, level: QueryLevel): SQL {
  const { target } = relationship;
  const inner = related(relationship, level);
  return all(
    operands(predicates).map(([name, given]) => {
      const { arguments: names, distinct, filter, predicate } = given as Input;
      const columns = [names ?? []].flat().map((each) => columnNamed(target, each as string));
      if (distinct) requireComparable(columns, 'distinct');
      const list = sql.join(
        columns.map((column) => columnSql(column, inner.level.alias)),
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
      return compare(result, sql`(select ${sql.raw(name)}(${operand}) ${rows})`, predicate as Input, false);
    }),
  );
}

/** A null must never widen a filter to all rows. */
function operands(input: Input, column?: string): [string, unknown][] {
  const entries = Object.entries(input);
  const [key] = entries.find(([, value]) => value === null) ?? [];
  if (key === undefined) return entries;
  const remedy = column ? 'Use "_is_null" to look for NULL, or leave it out' : 'Leave it out instead';
  throw new InputError(
    'INVALID_VALUE',
    `"${column ? `${column}.${key}` : key}" is null in a filter. ${remedy}.`,
    'where',
  );
}

function all(conditions: readonly SQL[]): SQL {
  return joined(conditions, 'and', 'true');
}

function joined(conditions: readonly SQL[], operator: string, ifNone: string): SQL {
  if (conditions.length <= 1) return conditions[0] ?? sql.raw(ifNone);
  return sql`(${sql.join([...conditions], sql.raw(` ${operator} `))})`;
}
