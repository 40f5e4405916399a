import { ConfigurationError } from '../errors.js';
import type { Window } from './window.js';

/** The rows that a statement found for a window, in the paging direction. */
interface FoundRows<Row> {
  /** Up to `rowsToRead(window)` rows. */
  readonly rows: readonly Row[];
  /** Whether any row was skipped by the starting cursor or the offset. */
  readonly hasBehind: boolean;
}

export interface Slice<Row> {
  /** The page, in the declared order. */
  readonly rows: readonly Row[];
  readonly hasNextPage: boolean;
  readonly hasPreviousPage: boolean;
}

/** Reads one extra row to see if more follow. With both `first` and `last`, Relay compares the count with each. */
export function rowsToRead(window: Window): number {
  return Math.max(window.size, window.keep ?? 0) + 1;
}

/** Cuts the page from the rows that were read. Pass `areTied` if the key may have duplicates. */
export function sliceFromRows<Row>(
  window: Window,
  found: FoundRows<Row>,
  areTied?: (left: Row, right: Row) => boolean,
): Slice<Row> {
  const { size, keep } = window;
  const end = Math.min(size, found.rows.length);
  const start = keep === undefined ? 0 : Math.max(0, end - keep);
  if (areTied && start < end) {
    for (const cut of [start, end]) {
      const [left, right] = [found.rows[cut - 1], found.rows[cut]];
      if (left !== undefined && right !== undefined && areTied(left, right)) throw tiedKey();
    }
  }
  const rows = found.rows.slice(start, end);
  const hasAhead = found.rows.length > size;
  const hasBehind = found.hasBehind || (keep !== undefined && found.rows.length > keep);
  return window.backward
    ? { rows: rows.reverse(), hasNextPage: hasBehind, hasPreviousPage: hasAhead }
    : { rows, hasNextPage: hasAhead, hasPreviousPage: hasBehind };
}

function tiedKey(): ConfigurationError {
  return new ConfigurationError(
    'The page would end between two rows with equal keys, and the next page would skip one. ' +
      'The key is not unique here (a unique constraint lets NULLs repeat): pass a "key" that is.',
  );
}
