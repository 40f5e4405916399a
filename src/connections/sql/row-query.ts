import { requireFit } from '../keyset/cursor.js';
import { reverse, type Term } from '../keyset/term.js';
import type { Bound } from '../keyset/window.js';
import type { Field } from '../tables/field.js';
import { findsOneRow, type Link } from '../tables/join.js';
import type { SortTerm } from '../tables/order.js';
import type { Source } from '../tables/source.js';
import { exactText } from '../values/exact-text.js';
import type { StoredType } from '../values/stored-type.js';
import { hasDrifted } from '../values/stored-type.js';
import { UNKNOWN_TYPE } from '../values/type.js';
import { equalityOf } from './comparison.js';
import type { ReadPlan } from './plan.js';
import { afterCondition, type BoundValues, bindValues, type SeekTerm, seekConditions } from './seek.js';
import type { ParameterSource, StatementWriter } from './statement.js';

/** SQL for a field of the parent row. */
export type ParentColumn = (field: Field) => string;

export interface ScanRange {
  readonly backward?: boolean;
  readonly near?: Bound | undefined;
  readonly far?: Bound | undefined;
  readonly limit: number | undefined;
  readonly offset?: number;
}

/**
 * A subquery of rows. Its columns are named as they are asked for, so ask for them all before writing `from`.
 * Within it a table goes by its own name, which lets the caller's SQL stand unchanged at any depth.
 */
export interface RowSubquery {
  column(field: Field): string;
  /** The order's terms, as columns of the subquery. */
  readonly keys: readonly string[];
  /** `order by …` in the direction of travel, or nothing. */
  readonly orderBy: string;
  readonly terms: readonly Term[];
  /** The order's terms as exact text. `expose` carries a column out through an enclosing subquery. */
  position(expose?: (column: string) => string): string[];
  /** A column that is true in every row. */
  marker(): string;
  /** For a union: the column that numbers a row's member, and each member's view of the subquery. */
  readonly union?: { readonly member: string; readonly members: readonly RowSubquery[] };
  from(): string;
}

/** The rows of one plan under one parent: the FROM and WHERE that its page, count and probes share. */
export class RowQuery {
  readonly #writer: StatementWriter;
  readonly #plan: ReadPlan;
  readonly #origin: ParameterSource;
  readonly #from: string;
  readonly #conditions: string[];
  readonly #bounds = new Map<Bound, BoundValues>();

  constructor(writer: StatementWriter, plan: ReadPlan, parent: ParentColumn | undefined) {
    this.#writer = writer;
    this.#plan = plan;
    this.#origin = { plan };
    const { source, bridge, links } = plan.target;
    this.#from = writer.sql(source.from, this.#origin);
    if (bridge) {
      const on = this.#joined(source, bridge.links, (field) => this.#field(field));
      this.#from = `${writer.sql(bridge.source.from, this.#origin)} join ${this.#from} on ${on.join(' and ')}`;
    }
    this.#conditions = [
      ...(parent ? this.#joined(bridge?.source ?? source, links, parent) : []),
      ...plan.filter.map((fragment) => `(${writer.withParent(parent, () => writer.fragment(fragment, this.#origin))})`),
    ];
    if (plan.order.distinctTerms && plan.kind === 'page')
      this.#conditions.push(this.#firstOfItsRun(plan.order.distinctTerms));
  }

  /** Refuses a cursor whose values cannot be of these terms. Another member's are that member's business. */
  check({ position, argument, ties }: Bound): void {
    if (!ties) requireFit(this.#seekTerms(), position, argument);
  }

  /** The stored type of one of the order's terms. */
  typeOfTerm(index: number): StoredType | undefined {
    const { field, expression } = this.#plan.order.terms[index] as SortTerm;
    if (field) return this.#writer.typeOfField(field);
    return this.#writer.typeOfExpression(this.#writer.sql(expression, this.#origin), this.#from);
  }

  count(max: number | undefined): string {
    if (max === undefined) return this.aggregate('count(*)');
    return `(select count(*) from (select from ${this.#from}${where(this.#conditions)} limit ${max}) ${this.#writer.alias()})`;
  }

  aggregate(value: string): string {
    return `(select ${value} from ${this.#from}${where(this.#conditions)})`;
  }

  /** Whether a row lies at or behind the bound: only if the very first does, which takes one index descent. */
  anyBehind(bound: Bound, backward: boolean): string {
    const first = this.subquery({ backward, limit: 1 });
    const isAfter = afterCondition(this.#seekTerms(), backward, first.keys, this.#values(bound));
    return `coalesce((select (${isAfter}) is not true from ${first.from()}), false)`;
  }

  /** A scalar subquery, since EXISTS would drop the ORDER BY and with it the index. */
  anyWithin(range: Omit<ScanRange, 'limit' | 'offset'>): string {
    return `(select true from ${this.subquery({ ...range, limit: 1 }).from()}) is not null`;
  }

  subquery(range: ScanRange): RowSubquery {
    const alias = this.#writer.alias();
    const terms = this.#terms(range.backward ?? false);
    const expressions = this.#sortExpressions();
    const { nameOf, selectList } = columnNames();
    const names = expressions.map(nameOf);
    const keys = names.map((name) => `${alias}.${name}`);
    return {
      column: (field) => `${alias}.${nameOf(this.#field(field))}`,
      keys,
      orderBy: orderBy(terms, keys),
      terms,
      position: (expose = (column) => column) =>
        this.#plan.order.terms.map((term, index) =>
          exactText(term.type, expose(keys[index] as string), () => this.typeOfTerm(index)),
        ),
      marker: () => `${alias}.${nameOf('true')}`,
      from: () => `(${this.#select(range, terms, names, selectList())}) ${alias}`,
    };
  }

  #select(
    { backward = false, near, far, limit, offset = 0 }: ScanRange,
    terms: readonly Term[],
    names: string[],
    columns: string,
  ): string {
    const plan = this.#plan;
    const distinct =
      plan.order.distinctTerms && plan.kind !== 'page'
        ? `distinct on (${names.slice(0, plan.order.distinctTerms).join(', ')}) `
        : '';
    const order = orderBy(terms, names);
    const branch = (range: string | undefined): string =>
      `select ${distinct}${columns} from ${this.#from}` +
      `${where(range === undefined ? this.#conditions : [...this.#conditions, range])}${order}`;
    // A literal limit: with a parameter, a prepared statement is costed for a tenth of the table and replanned each time.
    const skip = offset > 0 ? `${this.#writer.bind(offset, this.#origin)}::int8` : undefined;
    const cut = (limit === undefined ? '' : ` limit ${limit}`) + (skip ? ` offset ${skip}` : '');

    const isJoined = (index: number): boolean =>
      plan.target.links.some((l) => l.child === plan.order.terms[index]?.field);
    const ranges: (string | undefined)[] = near
      ? seekConditions(this.#seekTerms(), backward, this.#sortExpressions(), this.#values(near), isJoined)
      : [undefined];
    if (ranges.length === 0) ranges.push('false');
    if (ranges.length === 1 && !far) return branch(ranges[0]) + cut;

    const branchLimit = skip ? `${skip} + ${limit}` : limit;
    const union = ranges.map((range) => `(${branch(range)} limit ${branchLimit})`).join(' union all ');
    // The far bound filters what was picked. Inside a branch, it would scan on for rows that cannot come.
    const within = far ? [afterCondition(this.#seekTerms(), !backward, names, this.#values(far))] : [];
    return `select * from (${union}) ${this.#writer.alias()}${where(within)}${order}${cut}`;
  }

  /** DISTINCT ON as a filter, so that it is settled before any cursor applies. */
  #firstOfItsRun(count: number): string {
    const expressions = this.#sortExpressions();
    const key = (this.#plan.target.source.keys[0] ?? [])
      .map((field) => this.#field(field) + (this.#writer.typeOfField(field)?.operatorSchema ? '::text' : ''))
      .join(', ');
    const firsts =
      `select distinct on (${expressions.slice(0, count).join(', ')}) ${key} ` +
      `from ${this.#from}${where(this.#conditions)}${orderBy(this.#plan.order.terms, expressions)}`;
    return `(${key}) in (${firsts})`;
  }

  #terms(backward: boolean): readonly Term[] {
    return backward ? reverse(this.#plan.order.terms) : this.#plan.order.terms;
  }

  #seekTerms(): readonly SeekTerm[] {
    return this.#plan.order.terms.map((term, index): SeekTerm => {
      const stored = this.typeOfTerm(index);
      // A term's own `notNull` is a promise about the data, which the table need not enforce.
      const notNull = term.notNull && !(term.field?.notNull && stored?.isNullable);
      return { ...term, stored, notNull, type: hasDrifted(term.type, stored) ? UNKNOWN_TYPE : term.type };
    });
  }

  #joined(source: Source, links: readonly Link[], parent: ParentColumn): string[] {
    return links.map((link) => {
      const { operator, collate } = equalityOf(this.#writer, link, findsOneRow(source, links));
      return `${this.#field(link.child)} ${operator} ${parent(link.parent)}${collate}`;
    });
  }

  #sortExpressions(): string[] {
    return this.#plan.order.terms.map((term) => this.#writer.sql(term.expression, this.#origin));
  }

  #field(field: Field): string {
    return this.#writer.sql(field.expression, this.#origin);
  }

  #values(bound: Bound): BoundValues {
    if (!this.#bounds.has(bound))
      this.#bounds.set(bound, bindValues(this.#writer, this.#plan, this.#seekTerms(), bound));
    return this.#bounds.get(bound) as BoundValues;
  }
}

/** Names the expressions of a select list as they are asked for. */
export function columnNames(): { nameOf(expression: string): string; selectList(): string } {
  const selected = new Map<string, string>();
  return {
    nameOf(expression) {
      if (!selected.has(expression)) selected.set(expression, `_c${selected.size}`);
      return selected.get(expression) as string;
    },
    selectList: () => Array.from(selected, ([expression, name]) => `${expression} as ${name}`).join(', '),
  };
}

function where(conditions: readonly string[]): string {
  return conditions.length === 0 ? '' : ` where ${conditions.join(' and ')}`;
}

export function orderBy(
  terms: readonly Pick<Term, 'descending' | 'nullsFirst'>[],
  expressions: readonly string[],
): string {
  return terms.length === 0 ? '' : ` order by ${terms.map((term, i) => expressions[i] + sortSuffix(term)).join(', ')}`;
}

/** What follows an expression in ORDER BY or CREATE INDEX, less PostgreSQL's defaults. */
export function sortSuffix({ descending, nullsFirst }: Pick<Term, 'descending' | 'nullsFirst'>): string {
  if (descending) return nullsFirst ? ' desc' : ' desc nulls last';
  return nullsFirst ? ' nulls first' : '';
}
