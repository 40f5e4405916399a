import type { SQL } from 'drizzle-orm';
import type { Window } from '../keyset/window.js';
import type { Field, Transport } from '../tables/field.js';
import type { Fragment } from '../tables/fragment.js';
import type { Target } from '../tables/join.js';
import type { Order } from '../tables/order.js';

/** What each row carries. In the result it is an array, in this order, with the sort values after it. */
export interface Projection {
  readonly fields: readonly Field[];
  /** Fields wanted as exact text too, for an id or a later join. */
  readonly exact: readonly Field[];
  readonly children: readonly ChildPlan[];
}

interface RowSet {
  readonly target: Target;
  /** Conditions to combine with AND: the caller's `where`, and scopes. */
  readonly filter: readonly Fragment[];
  readonly order: Order;
  /** For a union. A row is then `[member, cells]`, and the plan's own order has the terms that the members share. */
  readonly members?: readonly Member[] | undefined;
  /** For a child plan: read it only for parent rows of this type. */
  readonly onlyIf?: Variant;
}

/** One source of a field's rows. */
export interface Member extends Pick<RowSet, 'target' | 'filter' | 'order'> {
  readonly projection: Projection;
}

/** The rows of one type, where a table holds several: those in which `field` is `index`. */
export interface Variant {
  readonly field: Field;
  readonly index: number;
}

/** A value that is computed from the parent's row. */
interface ValuePlan {
  readonly kind: 'value';
  readonly field: Field;
}

export type ChildPlan = ReadPlan | ValuePlan;

/** The first row, or null. */
export interface OnePlan extends RowSet {
  readonly kind: 'one';
  readonly projection: Projection;
  readonly withPosition: boolean;
}

/** An array of rows. */
export interface ListPlan extends RowSet {
  readonly kind: 'list';
  readonly projection: Projection;
  readonly limit: number;
  readonly offset: number;
  /** Set if the size is not known in advance. The rows then count against the statement's row budget. */
  readonly isMetered?: boolean;
}

/** `[rows, totalCount, hasBehind]`, with null for each part that is not needed, then any aggregates and nearby rows. */
export interface PagePlan extends RowSet {
  readonly kind: 'page';
  readonly projection: Projection;
  readonly window: Window;
  readonly needs: PageNeeds;
  readonly maxCount?: number | undefined;
  /** Computed over all matching rows, not only the page. */
  readonly aggregates?: readonly Field[];
  /** How many pages to look at on each side. The rows at their boundaries are returned as `[number, position]`. */
  readonly radius?: number;
}

export interface PageNeeds {
  readonly rows: boolean;
  readonly cursors: boolean;
  readonly hasNextPage: boolean;
  readonly hasPreviousPage: boolean;
  readonly totalCount: boolean;
}

export interface Aggregate {
  /** A PostgreSQL function's name. Never a caller's text. */
  readonly function: string | SQL;
  readonly fields: readonly Field[];
  readonly distinct: boolean;
  readonly transport: Transport;
  readonly decode?: ((value: unknown) => unknown) | undefined;
}

/** `[aggregates, rows]`, both over the same rows. */
export interface AggregatePlan extends RowSet {
  readonly kind: 'aggregate';
  readonly aggregates: readonly Aggregate[];
  readonly limit: number | undefined;
  readonly offset: number;
  readonly list: ListPlan | undefined;
}

/** One field's read, as plain immutable data. */
export type ReadPlan = OnePlan | ListPlan | PagePlan | AggregatePlan;

/** Whether a page reads one extra row, to set `hasNextPage` or `hasPreviousPage` or to detect a duplicate key. */
export function looksAhead({ window, needs, order }: PagePlan): boolean {
  const forFlag = window.backward ? needs.hasPreviousPage : needs.hasNextPage;
  return forFlag || (needs.rows && !order.isUnique) || (window.keep !== undefined && needs.hasPreviousPage);
}

/** Where the sort values begin in a row. */
export function positionAt({ fields, exact, children }: Projection): number {
  return fields.length + exact.length + children.length;
}

/** The plans that run within this one. */
export function childrenOf(plan: ReadPlan): readonly ReadPlan[] {
  if (plan.kind === 'aggregate') return plan.list ? [plan.list] : [];
  if (plan.members) return plan.members.map((member) => ({ ...plan, ...member, members: undefined }));
  return plan.projection.children.filter((child) => child.kind !== 'value');
}
