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
  readonly children: readonly ReadPlan[];
}

interface RowSet {
  readonly target: Target;
  /** Conditions that all hold: the caller's `where`, and scopes. */
  readonly filter: readonly Fragment[];
  readonly order: Order;
}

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
  /** Set where no size is known beforehand: its rows then count against the statement's row budget. */
  readonly isMetered?: boolean;
}

/** `[rows, totalCount, hasBehind]`, with null for each part that is not needed. */
export interface PagePlan extends RowSet {
  readonly kind: 'page';
  readonly projection: Projection;
  readonly window: Window;
  readonly needs: PageNeeds;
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

/** Whether a page reads past its end: for the flag in that direction, or to see a key that ties. */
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
  if (plan.kind !== 'aggregate') return plan.projection.children;
  return plan.list ? [plan.list] : [];
}
