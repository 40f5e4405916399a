import type { Field } from '../../tables/field.js';
import type { Link } from '../../tables/join.js';
import type { SortTerm } from '../../tables/order.js';
import type { Source } from '../../tables/source.js';
import { neutral } from '../parameters.js';
import type { ReadPlan } from '../plan.js';
import { typedLike } from '../rows/seek.js';
import type { IndexWish, StatementWriter } from '../statement.js';
import { canonical } from './conditions.js';
import { relyOnNotNull } from './constraints.js';
import { type Direction, type IndexMatch, type IndexNeed, matchingIndexes, shadowOf } from './indexes.js';
import type { Condition, RowFilter } from './row-filter.js';

// PostgreSQL assumes that matching rows are spread evenly through an order. So for `tenant = 2 order by date` it may
// scan the index on `date` and filter, which reads the whole table if that tenant has no recent rows. When a better
// index exists, the scan is written so that only that index can provide its order.

/** With this many distinct values or fewer, the planner expects too many rows per value to choose a sort. */
const FEW_PARTS = 100;

export interface SortKey extends Direction {
  readonly expression: string;
}

/** How one table is read in order, given the columns that the filter fixes to one value. */
export class AccessPath {
  readonly source: Source;
  readonly need: IndexNeed;
  /** The best index that gives the order. */
  readonly match: IndexMatch | undefined;
  /** The terms that are not fixed. A term that is never NULL takes the index's NULLS FIRST or LAST. */
  readonly terms: readonly (SortTerm & { readonly key: SortKey })[];
  readonly #rows: RowFilter;
  readonly #conditions: readonly Condition[];
  /** The conditions on the index's leading columns. */
  readonly #leading: readonly Condition[];
  /** Whether another index provides the order without a prefix, so that the planner might scan that one instead. */
  readonly #hasRival: boolean;
  readonly #isShadowed: boolean;
  readonly #links: readonly Link[];

  constructor(writer: StatementWriter, plan: ReadPlan, rows: RowFilter, conditions: readonly Condition[]) {
    this.#rows = rows;
    this.#links = plan.target.links;
    this.#conditions = conditions;
    const fixed = conditions.filter((each) => each.field && each.value !== undefined);
    // DISTINCT ON wants its own terms first in ORDER BY.
    const isDistinct = plan.order.distinctTerms > 0;
    const free = plan.order.terms.filter((term) => isDistinct || !fixed.some(({ field }) => field === term.field));
    const first = free[0]?.field;
    this.source = first ? rows.sourceOf(first) : plan.target.source;
    const table = writer.tableOf(this.source);
    const own = fixed.filter(({ field }) => rows.sourceOf(field as Field) === this.source);
    const nameOf = ({ field }: Pick<Condition, 'field'>): string => writer.nameOf(field as Field);
    const sqlOf = (term: SortTerm): string => writer.sql(term.expression, { plan });

    const foreign = free.findIndex(({ field }) => field && rows.sourceOf(field) !== this.source);
    this.need = {
      fixed: own.map(nameOf),
      partsBy(name) {
        const { isConstant, value } = own.find((each) => nameOf(each) === name) ?? {};
        // Without statistics, assume that a join to a parent is more selective than a constant filter.
        return value === 'null' ? 2 : Math.max(2, table?.valueCounts?.[name] ?? (isConstant ? 10 : 1000));
      },
      terms: free.slice(0, foreign < 0 ? undefined : foreign).map((term) => {
        const name = term.field && writer.nameOf(term.field);
        const notNull =
          name === undefined ? term.notNull : (table?.notNull.includes(name) ?? false) || isPromised(term);
        return { descending: term.descending, nullsFirst: term.nullsFirst, name, expression: sqlOf(term), notNull };
      }),
      conditions: () => conditions.map(({ sql }) => canonical(writer.inlined(sql).replace(/^\((.*)\)$/s, '$1'))),
    };
    const matches = rows.isSingle || isDistinct ? [] : matchingIndexes(table?.indexes ?? [], this.need);
    const [match] = matches;
    this.match = match;
    this.#hasRival = matches.some(({ prefix }) => prefix.length === 0);
    // If a column has two conditions, prefer the one that must stay a plain equality.
    const ranked = own.toSorted((a, b) => Number(b.isPlain ?? false) - Number(a.isPlain ?? false));
    this.#leading = (match?.prefix ?? []).flatMap(({ name }) => ranked.find((each) => nameOf(each) === name) ?? []);
    this.terms = free.map((term, at) => {
      const { nullsFirst } = match?.sorted[at] ?? term;
      const isFree =
        nullsFirst === term.nullsFirst ||
        !term.field ||
        isPromised(term) ||
        relyOnNotNull(writer, this.source, term.field);
      return {
        ...term,
        key: {
          expression: sqlOf(term),
          descending: term.descending,
          nullsFirst: isFree ? nullsFirst : term.nullsFirst,
        },
      };
    });
    const shadow = match && shadowOf(table?.indexes ?? [], match);
    this.#isShadowed = shadow !== undefined && (match?.parts ?? 0) > FEW_PARTS;
  }

  /** The index's leading columns. A scan that sorts by them first can get its order from no other index. */
  get prefix(): SortKey[] {
    return this.#leading.map(({ field }, at) => ({
      ...(this.match?.prefix[at] as Direction),
      expression: this.#rows.column(field as Field),
    }));
  }

  /** What the rows are sorted by, after the prefix. */
  get keys(): SortKey[] {
    return this.terms.map(({ key }) => key);
  }

  /** The index that this scan would need, for index advice. Undefined if no index could help. */
  get wish(): IndexWish | undefined {
    const { source, need, terms } = this;
    // No index holds another table's column, a subquery or a parameter.
    const isIndexable = need.terms.every(({ name, expression }) => name ?? !/\bselect\b|\0/i.test(expression));
    if (!source.table || terms.length === 0 || need.terms.length < terms.length || !isIndexable) return undefined;
    const equal = this.#conditions.flatMap(({ field, value, link }) => {
      const held =
        value !== undefined && value !== 'null'
          ? field
          : link && !field && this.#links.includes(link)
            ? link.child
            : undefined;
      return held && source.fields.includes(held) ? [held] : [];
    });
    if (source.keys.some((key) => key.every((field) => equal.includes(field)))) return undefined;
    if (terms.every(({ field }) => equal.includes(field as Field))) return undefined;
    return {
      source,
      equal: [...new Set(equal)],
      terms: terms.filter(({ field }) => !equal.includes(field as Field)),
      need,
    };
  }

  leadsBy(field: Field): boolean {
    return this.#leading.some((each) => each.field === field);
  }

  /**
   * The scan's conditions. With a plain `=`, the planner drops the column from the ORDER BY and may pick another index,
   * so one leading column is tested in an equivalent form. `isOpen` means that the scan has no end bound within the
   * prefix.
   */
  conditions(isOpen: boolean): string[] {
    const [first, last] = [this.#leading[0], this.#leading.at(-1)];
    const sql = this.#conditions.map((each) => each.sql);
    if (!first || !last || (this.#isShadowed && first.isConstant)) return sql;
    const replaced = (condition: Condition, write: (column: string, value: string) => string): string[] => {
      const column = this.#rows.column(condition.field as Field);
      const value = condition.isConstant ? typedLike(column, condition.value as string) : (condition.value as string);
      return sql.with(this.#conditions.indexOf(condition), write(column, value));
    };
    // A subquery hides the bounds from the planner, which then always estimates many rows but a small part of the
    // table.
    const between = (column: string, value: string): string => {
      const bound = last.isConstant ? `(select ${neutral(value)})` : value;
      return `${column} >= ${bound} and ${column} <= ${bound}`;
    };

    // After a range condition on one index column, a condition on a later column can no longer stop the scan early.
    const sorted = this.terms[0]?.key.expression as string;
    const isUntested = isOpen && !this.#conditions.some((each) => !each.link && each.sql.includes(sorted));
    if (!last.isPlain && isUntested && (first === last || !last.isConstant || first.isPlain))
      return replaced(last, between);
    if (!first.isPlain) return replaced(first, (column, value) => `${column} = any(array[${value}])`);
    if (first !== last || !this.#hasRival || first.value === 'null' || !first.isConstant) return sql;
    // The `=` must stay, but the extra bounds lower the row estimate enough to discourage scanning another index.
    return replaced(first, (column, value) => `${first.sql} and ${between(column, value)}`);
  }
}

/** An order term may promise more than its column declares. */
function isPromised({ notNull, field }: SortTerm): boolean {
  return notNull && !field?.notNull;
}
