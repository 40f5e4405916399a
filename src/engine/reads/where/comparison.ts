import { type SQL, sql } from 'drizzle-orm';
import { InputError } from '../../../connections/core.js';
import type { ServedColumn } from '../../model/tables.js';
import { OtherColumn } from '../../permissions/rules.js';
import { type QueryLevel, withSession } from '../level.js';
import { storedValue } from '../related.js';
import { type Input, listParameterFor, parameterFor, textParameterFor } from '../values.js';
import { COMPARISONS, CONTAINMENTS, JSON_KEY_TESTS, operatorFor, PATTERNS, patternCollation } from './operators.js';

const SAME_TYPE_OPERATORS = new Map(Object.entries({ ...COMPARISONS, ...CONTAINMENTS }));
const PATTERN_OPERATORS = new Map(Object.entries(PATTERNS));
const KEY_OPERATORS = new Map(Object.entries(JSON_KEY_TESTS));

/** Compiles a comparison such as `{ _gt: 1, _lt: 5 }` to a condition on a value of this column's type. */
export function compare(
  described: ServedColumn,
  value: SQL,
  comparison: Input,
  level: QueryLevel,
  isStored = !described.call,
): SQL {
  const own = isStored ? described : undefined;
  const cast = (suffix: string): SQL => sql.raw(described.castType ? `::${described.castType}${suffix}` : '');
  return all(
    operands(comparison, described.field.name).map(([operator, written]) => {
      const [column, operand] = level.ruleRoot ? withSession(described, written, level) : [described, written];
      const sameType = SAME_TYPE_OPERATORS.get(operator);
      if (sameType) {
        const other =
          operand instanceof OtherColumn
            ? storedValue(operand.column, (operand.isOfRoot && level.ruleRoot) || level)
            : sql`${sql.param(parameterFor(column, operand))}${cast('')}`;
        return sql`${value} ${operatorFor(own, sameType)} ${other}`;
      }
      const [pattern, keyTest] = [PATTERN_OPERATORS.get(operator), KEY_OPERATORS.get(operator)];
      if (keyTest)
        return sql`${value} ${sql.raw(keyTest)} ${sql.param(textParameterFor(column, operand, keyTest !== '?'))}`;
      if (pattern) {
        const text = sql.param(textParameterFor(column, operand));
        const expression = operator.endsWith('similar') ? sql`similar_to_escape(${text})` : sql`${text}`;
        if (level.patternChecks) checkPattern(operator, String(operand), expression, level.patternChecks);
        return sql`${value}${own && patternCollation(own, operator)} ${operatorFor(own, pattern)} ${expression}`;
      }
      if (operator === '_is_null')
        return sql`${value} ${sql.raw(operand ? 'is not distinct from null' : 'is distinct from null')}`;
      if (operator === '_cast') {
        const asText = { ...column, type: 'text', converter: undefined };
        return all(
          operands(operand as Input).map(([, inner]) =>
            compare(asText, sql`(${value})::text`, inner as Input, level, false),
          ),
        );
      }
      // One parameter for the whole list, except that PostgreSQL has no array of arrays, and a converter may give SQL.
      const isIn =
        column.dimensions === 0 && !column.converter
          ? sql`${value} ${operatorFor(own, '=')} any(${sql.param(listParameterFor(column, operand))}${cast('[]')})`
          : any((operand as unknown[]).map((each) => compare(column, value, { _eq: each }, level, isStored)));
      return operator === '_in' ? isIn : sql`not (${isIn})`;
    }),
  );
}

/**
 * An invalid pattern fails only when it is tested against a row, so its error could reveal that a hidden row exists.
 */
function checkPattern(operator: string, text: string, pattern: SQL, checks: SQL[]): void {
  if (!operator.endsWith('like')) checks.push(sql`('' ~ ${pattern}) is not null`);
  else if (text.replace(/\\./gs, '').endsWith('\\'))
    throw new InputError('INVALID_VALUE', `The pattern of "${operator}" ends with a backslash. Double it.`, 'where');
}

/** Returns a filter's entries. Rejects null, which must never widen a filter to all rows. */
export function operands(input: Input, column?: string): [string, unknown][] {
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

export function all(conditions: readonly (SQL | undefined)[]): SQL {
  return joined(
    conditions.filter((each) => each !== undefined),
    'and',
    'true',
  );
}

export function any(conditions: readonly SQL[]): SQL {
  return joined(conditions, 'or', 'false');
}

function joined(conditions: readonly SQL[], operator: string, ifNone: string): SQL {
  if (conditions.length <= 1) return conditions[0] ?? sql.raw(ifNone);
  return sql`(${sql.join([...conditions], sql.raw(` ${operator} `))})`;
}
