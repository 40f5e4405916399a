import type { SQL } from 'drizzle-orm';
import type { Window } from '../keyset/window.js';
import type { Field, Transport } from './field.js';
import type { Fragment } from './fragment.js';
import type { Target } from './join.js';
import type { Order } from './order.js';

/** What each row carries. In the result it is an array, in this order, with the sort values after it. */
export interface Projection {
  readonly fields: readonly Field[];
  /** Fields wanted as exact text too, for an id or a later join. */
  readonly exact: readonly Field[];
  readonly children: readonly ReadPlan[];
}

interface Rows {
  readonly target: Target;
  /** Conditions that all hold: the caller's `where`, and scopes. */
  readonly filter: readonly Fragment[];
  readonly order: Order;
  /** Keeps the first row of each run in which this many leading terms are equal. */
  readonly distinctTerms?: number | undefined;
}

/** The first row, or null. */
export interface OnePlan extends Rows {
  readonly kind: 'one';
  readonly projection: Projection;
  readonly withPosition: boolean;
}

/** An array of rows. */
export interface ListPlan extends Rows {
  readonly kind: 'list';
  readonly projection: Projection;
  readonly limit: number;
  readonly offset: number;
  /** Set where no size is known beforehand: its rows then count against the statement's row budget. */
  readonly isMetered?: boolean;
}

/** `[rows, totalCount, hasBehind]`, with null for each part that is not needed. */
export interface PagePlan extends Rows {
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
  readonly function: string;
  /** Stands in for that name where it has to say its schema. */
  readonly call?: SQL;
  readonly fields: readonly Field[];
  readonly distinct: boolean;
  readonly transport: Transport;
}

/** `[aggregates, rows]`, both over the same rows. */
export interface AggregatePlan extends Rows {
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
