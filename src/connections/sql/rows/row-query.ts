import { unfitCursor } from '../../errors.js';
import { reverse, type Term } from '../../keyset/term.js';
import type { Bound } from '../../keyset/window.js';
import type { SortTerm } from '../../tables/order.js';
import { exactText } from '../../values/exact-text.js';
import type { StoredType } from '../../values/stored-type.js';
import { hasDrifted } from '../../values/stored-type.js';
import { UNKNOWN_TYPE } from '../../values/type.js';
import { relyOnForeignKey } from '../access/constraints.js';
import type { Condition, ParentRow } from '../access/row-filter.js';
import { RowFilter, where } from '../access/row-filter.js';
import { orderBy, Scan } from '../access/scan.js';
import type { ParameterSource } from '../parameters.js';
import { neutral } from '../parameters.js';
import type { ReadPlan } from '../plan.js';
import type { StatementWriter } from '../statement.js';
import type { SeekRange } from './seek.js';
import { afterCondition, type BoundValues, bindValues, fitting, type SeekTerm, seekRanges, typedLike } from './seek.js';

export interface ScanRange {
  readonly backward?: boolean;
  readonly near?: Bound | undefined;
  readonly far?: Bound | undefined;
  readonly limit: number | undefined;
  readonly offset?: number;
}

/**
 * A subquery of rows. Asking for a column adds it to the select list, so ask for all of them before calling `from`.
 * Tables inside it are not aliased, so the caller's SQL works unchanged at any depth.
 */
export interface RowSubquery extends ParentRow {
  /** The order's terms, as columns of the subquery. */
  readonly keys: readonly string[];
  /** `order by …` in the paging direction, or an empty string. */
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
  readonly #rows: RowFilter;
  readonly #conditions: readonly Condition[];
  readonly #bounds = new Map<Bound, BoundValues>();
  #scan: Scan | undefined;

  constructor(writer: StatementWriter, plan: ReadPlan, parent: ParentRow | undefined) {
    this.#writer = writer;
    this.#plan = plan;
    this.#origin = { plan };
    this.#rows = new RowFilter(writer, plan, parent);
    const { distinctTerms } = plan.order;
    const firsts = distinctTerms && plan.kind === 'page' ? [{ sql: this.#firstOfItsRun(distinctTerms) }] : [];
    this.#conditions = [...this.#rows.conditions, ...firsts];
  }

  /** Rejects a cursor whose values do not fit the terms' types. In a union, only the cursor's own member checks it. */
  check(bound: Bound): void {
    if (!bound.ties && !this.#writer.derive(bound, fitting(this.#seekTerms()))) throw unfitCursor(bound.argument);
  }

  /** The stored type of one of the order's terms. */
  typeOfTerm(index: number): StoredType | undefined {
    const { field, expression } = this.#plan.order.terms[index] as SortTerm;
    if (field) return this.#writer.typeOfField(field);
    return this.#writer.typeOfExpression(this.#writer.sql(expression, this.#origin), this.#rows.declaredFrom);
  }

  count(max: number | undefined): string {
    const countOf = (from: string, conditions: readonly Condition[]): string => {
      const rows = `${from}${where(conditions.map(({ sql }) => sql))}`;
      return `(select count(*) from ${max === undefined ? rows : `(select from ${rows} limit ${max}) ${this.#writer.alias()}`})`;
    };
    const { source, bridge, links } = this.#plan.target;
    // Count only the bridge if no condition uses the target and a foreign key guarantees that its rows exist.
    const near = this.#conditions.filter(({ link }) => !link || links.includes(link));
    const isOfBridge = near.every(({ link, field }) => link || (field && bridge?.source.fields.includes(field)));
    const whole = countOf(this.#rows.from, this.#conditions);
    if (!bridge || !isOfBridge || !relyOnForeignKey(this.#writer, bridge.source, source, bridge.links)) return whole;
    const count = countOf(this.#writer.sql(bridge.source.from, this.#origin), near);
    const far = this.#writer.tableOf(source);
    if (!far?.readsSession) return count;
    return `case when row_security_active(${this.#writer.bind(far.name, {})}::text) then ${whole} else ${count} end`;
  }

  /** HAVING makes it one row even if the value aggregates nothing. */
  aggregate(value: string): string {
    return `(select ${value} from ${this.#rows.from}${where(this.#conditions.map(({ sql }) => sql))} having true)`;
  }

  /** Whether any row is at or behind the bound. Testing the very first row is enough, and takes one index descent. */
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
    this.#scan ??= new Scan(this.#writer, this.#plan, this.#rows, this.#conditions);
    const { backward = false, near, far, limit } = range;
    const { path, isOneWalk } = this.#scan;
    const alias = this.#writer.alias();
    const list = columnNames();
    const outer = (expression: string): string => `${alias}.${list.nameOf(expression)}`;
    const keys = this.#sortExpressions().map(outer);
    const isOneBranch = isOneWalk && !far && (!near || this.#ranges(near, backward, String).length === 1);
    // With the prefix, the planner sees that the rows are in order already.
    const sorted = [...(isOneBranch && limit !== undefined ? path.prefix : []), ...path.keys];
    return {
      column: (field) => outer(this.#rows.column(field)),
      constantOf: (field) => this.#rows.constantOf(field),
      keys,
      orderBy: orderBy(sorted, backward, outer),
      terms: backward ? reverse(this.#plan.order.terms) : this.#plan.order.terms,
      position: (expose = (column) => column) =>
        this.#plan.order.terms.map((term, index) =>
          exactText(term.type, expose(keys[index] as string), () => this.typeOfTerm(index)),
        ),
      marker: () => outer('true'),
      from: () => `(${this.#select(this.#scan as Scan, range, list)}) ${alias}`,
    };
  }

  #select(scan: Scan, { backward = false, near, far, limit, offset = 0 }: ScanRange, list: ColumnNames): string {
    const { kind, order } = this.#plan;
    const names = this.#sortExpressions().map(list.nameOf);
    const distinct =
      order.distinctTerms && kind !== 'page' ? `distinct on (${names.slice(0, order.distinctTerms).join(', ')}) ` : '';
    // The limit is a literal. With a parameter, the generic plan assumes a tenth of the rows, so PostgreSQL would
    // replan a prepared statement on every run.
    const skip = offset > 0 ? `${neutral(this.#writer.bind(offset, this.#origin))}::int8` : undefined;
    const cut = (limit === undefined ? '' : ` limit ${limit}`) + (skip ? ` offset ${skip}` : '');
    const branchLimit = skip && limit !== undefined ? `${skip} + ${limit}` : limit;
    for (const { expression } of scan.prefixes) list.nameOf(expression);
    const branches = scan.branches({
      columns: (rewrite) => distinct + list.selectList(rewrite),
      nameOf: list.nameOf,
      backward,
      ranges: (rewrite) => (near ? this.#ranges(near, backward, rewrite) : [{ sql: '', isOpen: true }]),
      limit: branchLimit,
      rows: limit === undefined ? undefined : limit + offset,
    });
    if (branches.length === 1 && !far) return branches[0] + cut;

    const union = branches.map((branch) => `(${branch} limit ${branchLimit})`).join(' union all ');
    // Apply the far bound after the limit. Inside a branch, the scan would keep looking for rows that cannot match.
    const within = far ? [afterCondition(this.#seekTerms(), !backward, names, this.#values(far))] : [];
    const sorted = orderBy(scan.path.keys, backward, list.nameOf);
    return `select * from (${union}) ${this.#writer.alias()}${where(within)}${sorted}${cut}`;
  }

  /** A fixed term is replaced by its value, so that the planner can evaluate the comparison without reading a row. */
  #ranges(near: Bound, backward: boolean, rewrite: (expression: string) => string): SeekRange[] {
    const { terms } = this.#plan.order;
    const fixed = terms.map(({ field }) =>
      this.#conditions.find((each) => field && each.field === field && each.value !== undefined),
    );
    const expressions = this.#sortExpressions().map((expression, index) => {
      const { value, isConstant } = fixed[index] ?? {};
      return value === undefined
        ? rewrite(expression)
        : `(${typedLike(expression, isConstant ? neutral(value) : value)})`;
    });
    const seekTerms = this.#seekTerms().map((term, index) => ({
      ...term,
      isFixed: fixed[index] !== undefined,
      standsAlone: this.#rows.needsPlainBound(terms[index]?.field),
    }));
    const ranges = seekRanges(seekTerms, backward, expressions, this.#values(near));
    return ranges.length > 0 ? ranges : [{ sql: 'false', isOpen: true }];
  }

  /** DISTINCT ON as a filter, so that it applies before the cursor does. */
  #firstOfItsRun(count: number): string {
    const expressions = this.#sortExpressions();
    const key = (this.#plan.target.source.keys[0] ?? [])
      .map((field) => this.#rows.column(field) + (this.#writer.typeOfField(field)?.operatorSchema ? '::text' : ''))
      .join(', ');
    const keys = this.#plan.order.terms.map((term, at) => ({ ...term, expression: expressions[at] as string }));
    const firsts =
      `select distinct on (${expressions.slice(0, count).join(', ')}) ${key} ` +
      `from ${this.#rows.from}${where(this.#rows.conditions.map(({ sql }) => sql))}${orderBy(keys, false, String)}`;
    return `(${key}) in (${firsts})`;
  }

  #seekTerms(): readonly SeekTerm[] {
    return this.#plan.order.terms.map((term, index): SeekTerm => {
      const stored = this.typeOfTerm(index);
      // A term's own `notNull` is a promise about the data, which the table need not enforce.
      const notNull = term.notNull && !(term.field?.notNull && this.#rows.isNullable(term.field));
      return { ...term, stored, notNull, type: hasDrifted(term.type, stored) ? UNKNOWN_TYPE : term.type };
    });
  }

  #sortExpressions(): string[] {
    return this.#plan.order.terms.map((term) => this.#writer.sql(term.expression, this.#origin));
  }

  #values(bound: Bound): BoundValues {
    if (!this.#bounds.has(bound))
      this.#bounds.set(bound, bindValues(this.#writer, this.#plan, this.#seekTerms(), bound));
    return this.#bounds.get(bound) as BoundValues;
  }
}

/** Names the expressions of a select list as they are asked for. */
interface ColumnNames {
  nameOf(expression: string): string;
  selectList(rewrite?: (expression: string) => string): string;
}

export function columnNames(): ColumnNames {
  const selected = new Map<string, string>();
  return {
    nameOf(expression) {
      if (!selected.has(expression)) selected.set(expression, `_c${selected.size}`);
      return selected.get(expression) as string;
    },
    selectList: (rewrite = String) =>
      Array.from(selected, ([expression, name]) => `${rewrite(expression)} as ${name}`).join(', '),
  };
}
