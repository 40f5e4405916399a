import { ConfigurationError } from '../../errors.js';
import type { Term } from '../../keyset/term.js';
import { reverse } from '../../keyset/term.js';
import type { Bound } from '../../keyset/window.js';
import type { StoredType } from '../../values/stored-type.js';
import type { ParentRow } from '../access/row-filter.js';
import { orderBy } from '../access/scan.js';
import type { Member, ReadPlan } from '../plan.js';
import type { StatementWriter } from '../statement.js';
import type { RowSubquery, ScanRange } from './row-query.js';
import { columnNames, RowQuery } from './row-query.js';

/** What the compiler asks of the rows of one plan under one parent, from one source or from several. */
export type Rows = Pick<RowQuery, 'count' | 'anyBehind' | 'anyWithin' | 'subquery'>;

/**
 * The rows of a union. Each member seeks in its own index for a page's worth, and those are merged: by the terms that
 * they share, then by member, then by the member's own key.
 */
export class UnionQuery implements Rows {
  readonly #writer: StatementWriter;
  readonly #shared: readonly Term[];
  readonly #members: readonly RowQuery[];
  readonly #bounds = new Map<Bound, Bound[]>();

  constructor(writer: StatementWriter, plan: ReadPlan, members: readonly Member[], parent: ParentRow | undefined) {
    this.#writer = writer;
    this.#shared = plan.order.terms;
    this.#members = members.map((member) => new RowQuery(writer, { ...plan, ...member }, parent));
    for (const index of this.#shared.keys()) {
      const sorts = this.#members.map((member) => sortingOf(member.typeOfTerm(index)));
      const other = sorts.find((each) => each !== sorts[0]);
      if (other)
        throw new ConfigurationError(
          `Term ${index + 1} of a union's order is ${sorts[0]} in one member and ${other} in another.`,
        );
    }
  }

  check(bound: Bound): void {
    for (const [at, member] of this.#members.entries()) member.check(this.#boundOf(bound, at));
  }

  count(max: number | undefined): string {
    const sum = this.#members.map((member) => member.count(max)).join(' + ');
    return max === undefined ? sum : `least(${sum}, ${max})`;
  }

  anyBehind(bound: Bound, backward: boolean): string {
    return this.#members.map((member, at) => member.anyBehind(this.#boundOf(bound, at), backward)).join(' or ');
  }

  anyWithin(range: Omit<ScanRange, 'limit' | 'offset'>): string {
    return this.#members.map((member, at) => member.anyWithin(this.#rangeOf(range, at))).join(' or ');
  }

  subquery({ limit, offset = 0, ...range }: ScanRange): RowSubquery {
    const alias = this.#writer.alias();
    const inner = this.#members.map((member, at) =>
      member.subquery({ ...this.#rangeOf(range, at), limit: limit && limit + offset }),
    );
    const { nameOf, selectList } = columnNames();
    const outer = (expression: string): string => `${alias}.${nameOf(expression)}`;
    const { length } = this.#shared;
    const member = `case ${inner.map((each, at) => `when ${each.marker()} then ${at}`).join(' ')} end`;
    const sorted = [
      ...this.#shared.map((_, index) => `coalesce(${inner.map(({ keys }) => keys[index]).join(', ')})`),
      member,
      ...inner.flatMap(({ keys }) => keys.slice(length)),
    ];
    const terms = [
      ...(range.backward ? reverse(this.#shared) : this.#shared),
      { descending: range.backward ?? false, nullsFirst: range.backward ?? false },
      ...inner.flatMap((each) => each.terms.slice(length)),
    ];
    const keys = terms.map((term, at) => ({ ...term, expression: sorted[at] as string }));
    const whole = { ...(inner[0] as RowSubquery), orderBy: orderBy(keys, false, outer) };
    return {
      ...whole,
      union: {
        member: outer(member),
        members: inner.map((each) => ({
          ...whole,
          column: (field) => outer(each.column(field)),
          constantOf: each.constantOf,
          position: (expose = outer) => each.position(expose),
        })),
      },
      from() {
        // A full join on false is a UNION ALL in which every member keeps its own columns, with their own types.
        const joined = inner.map((each) => each.from()).reduce((left, right) => `${left} full join ${right} on false`);
        const cut = `${limit === undefined ? '' : ` limit ${limit}`}${offset > 0 ? ` offset ${offset}` : ''}`;
        return `(select ${selectList()} from ${joined}${orderBy(keys, false, nameOf)}${cut}) ${alias}`;
      },
    };
  }

  #rangeOf<Range extends Omit<ScanRange, 'limit'>>(range: Range, at: number): Range {
    const { near, far } = range;
    return { ...range, near: near && this.#boundOf(near, at), far: far && this.#boundOf(far, at) };
  }

  /**
   * Splits a union's cursor by member. Other members get only the shared terms, and their tied rows sort entirely
   * before or after the cursor, by member number.
   */
  #boundOf(bound: Bound, at: number): Bound {
    const [owner, ...position] = bound.position;
    const bounds =
      this.#bounds.get(bound) ??
      this.#members.map((_, index): Bound => {
        if (index === Number(owner)) return { ...bound, position };
        return {
          ...bound,
          position: position.slice(0, this.#shared.length),
          ties: index < Number(owner) ? 'before' : 'after',
        };
      });
    this.#bounds.set(bound, bounds);
    return bounds[at] as Bound;
  }
}

/** Members must sort the same way, or their first rows would not be the first rows of the merged order. */
function sortingOf(stored: StoredType | undefined): string {
  const name = stored?.name === 'character varying' ? 'text' : stored?.name;
  return stored?.collation?.isDefault === false ? `${name} collate ${stored.collation.sql}` : String(name);
}
