import { fitsTerms } from '../../keyset/cursor.js';
import { rangesAfter } from '../../keyset/ranges.js';
import type { Position, Term } from '../../keyset/term.js';
import { reverse } from '../../keyset/term.js';
import type { Bound } from '../../keyset/window.js';
import type { StoredType } from '../../values/stored-type.js';
import { arrayLiteral } from '../../values/text.js';
import { operatorOf } from '../comparison.js';
import type { ReadPlan } from '../plan.js';
import type { StatementWriter } from '../statement.js';

/** An order term as the database has it. */
export interface SeekTerm extends Term {
  readonly stored: StoredType | undefined;
  /** Whether it has one value in all rows, and its SQL is that value. */
  readonly isFixed?: boolean;
  /** Whether it has to stay out of row comparisons. */
  readonly standsAlone?: boolean;
}

/** One range of an index, as a condition. */
export interface SeekRange {
  readonly sql: string;
  /** Whether it runs on to the last of the rows in which the fixed terms are the same. */
  readonly isOpen: boolean;
}

/** A cursor's values as SQL. Each is bound on first use, with the type of the expression it is compared with. */
export interface BoundValues {
  readonly position: Position;
  readonly ties: Bound['ties'];
  sql(index: number, expression: string): string;
}

export function bindValues(
  writer: StatementWriter,
  plan: ReadPlan,
  terms: readonly SeekTerm[],
  bound: Bound,
): BoundValues {
  const { position, argument, ties } = bound;
  const parameters: string[] = [];
  return {
    position,
    ties,
    sql(index, expression) {
      const isWrapped = needsWrapping(position[index] as string);
      parameters[index] ??= writer.bindFrom(bound, parameterAt(index), { plan, cursor: argument });
      const parameter = parameters[index];
      if (isWrapped) return `(${typedLike(`array[${expression}]`, parameter)})[1]`;
      // Under Drizzle 1.0, postgres.js would encode the text of a JSON parameter once more.
      if (terms[index]?.stored?.name === 'jsonb') return `${parameter}::text::jsonb`;
      return terms[index]?.type.name === 'unknown' ? typedLike(expression, parameter) : parameter;
    },
  };
}

/** postgres.js and PGlite misread the text of a boolean or bytea parameter, but pass that of an array through. */
export function needsWrapping(text: string): boolean {
  return text === 'true' || text === 'false' || text.startsWith('\\x');
}

function parameterAt(index: number): (bound: Bound) => string {
  return ({ position }) => {
    const text = position[index] as string;
    return needsWrapping(text) ? arrayLiteral([text]) : text;
  };
}

/** Checks a cursor's values against these terms, whose stored types may differ from the declared ones. */
export function fitting(terms: readonly Term[]): (bound: Bound) => boolean {
  return ({ position }) => fitsTerms(terms, position);
}

/** Types a parameter without naming the type. The planner folds the CASE away. */
export function typedLike(expression: string, value: string): string {
  return `case when false then ${expression} else ${value} end`;
}

/**
 * The rows after a position, as one condition per index range. Each needs a branch of its own:
 * under an OR, PostgreSQL filters from the start of the index instead of seeking.
 */
export function seekRanges(
  declared: readonly SeekTerm[],
  backward: boolean,
  expressions: readonly string[],
  values: BoundValues,
): SeekRange[] {
  // Another member of a union may have given a NULL for a term that has none here.
  const terms = (backward ? reverse(declared) : declared)
    .slice(0, values.position.length)
    .map((term, index) => (values.position[index] === null ? { ...term, notNull: false } : term));
  const value = (index: number): string => values.sql(index, expressions[index] as string);
  const operator = (index: number, symbol: string): string => operatorOf(terms[index]?.stored, symbol);
  // A row comparison looks for one operator name in one schema.
  const standsAlone = (index: number): boolean =>
    Boolean(terms[index]?.stored?.operatorSchema || terms[index]?.standsAlone || terms[index]?.isFixed);
  const firstFree = declared.findIndex((term) => !term.isFixed);
  const ranges = rangesAfter(terms, values.position, standsAlone);
  if (values.ties === (backward ? 'before' : 'after')) ranges.unshift({ bound: 'none', start: terms.length });
  const conditionOf = (range: (typeof ranges)[number]): string => {
    const conditions = expressions.slice(0, range.start).map((expression, index) => {
      if (values.position[index] === null) return `${expression} is not distinct from null`;
      if (index < range.start - 1 || terms[index]?.isFixed)
        return `${expression} ${operator(index, '=')} ${value(index)}`;
      // With `=`, the planner drops the term from the order, and may scan and filter an index on the later terms.
      return ['>=', '<='].map((symbol) => `${expression} ${operator(index, symbol)} ${value(index)}`).join(' and ');
    });
    if (range.bound === 'none') return conditions.join(' and ') || 'true';
    if (range.bound !== 'beyond') {
      // IS NULL on a composite asks about its members, but sorting asks about the value.
      const test = range.bound === 'null' ? 'is not distinct from null' : 'is distinct from null';
      return [...conditions, `${expressions[range.start]} ${test}`].join(' and ');
    }
    const compared = expressions.slice(range.start, range.end);
    const limits = compared.map((expression, at) => {
      const limit = value(range.start + at);
      // After tied terms, a bound that looks selective also tempts the planner to use that index. A subquery hides it.
      return range.start <= firstFree ? limit : `(select ${typedLike(expression, limit)})`;
    });
    const beyond = operator(range.start, terms[range.start]?.descending ? '<' : '>');
    return [...conditions, `(${compared.join(', ')}) ${beyond} (${limits.join(', ')})`].join(' and ');
  };
  const hasNoNullsAhead = terms[firstFree]?.notNull || terms[firstFree]?.nullsFirst;
  return ranges.map((range) => ({
    sql: conditionOf(range),
    isOpen:
      range.start < firstFree || (range.start === firstFree && range.bound !== 'null' && Boolean(hasNoNullsAhead)),
  }));
}

/** The same rows as one OR condition, for filtering the few rows that a subquery has already selected. */
export function afterCondition(
  terms: readonly SeekTerm[],
  backward: boolean,
  expressions: readonly string[],
  values: BoundValues,
): string {
  return (
    seekRanges(terms, backward, expressions, values)
      .map(({ sql }) => sql)
      .join(' or ') || 'false'
  );
}
