import type { ValueType } from '../values/type.js';

/** What paging needs to know of one ORDER BY term. */
export interface Term {
  readonly descending: boolean;
  readonly nullsFirst: boolean;
  readonly notNull: boolean;
  readonly type: ValueType;
}

/** A place in an order: one value per term, as PostgreSQL's exact text. */
export type Position = readonly (string | null)[];

/** The same rows, last to first. */
export function reverse<T extends Pick<Term, 'descending' | 'nullsFirst'>>(terms: readonly T[]): T[] {
  return terms.map((term) => ({ ...term, descending: !term.descending, nullsFirst: !term.nullsFirst }));
}
