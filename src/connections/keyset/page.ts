import { ConfigurationError } from '../errors.js';
import type { Window } from './window.js';

/** What a statement found for a window, in the order of travel. */
interface FoundRows<Row> {
  /** Up to `rowsToRead(window)` rows. */
  readonly rows: readonly Row[];
  /** Whether the near cursor or the offset leaves a row behind. */
  readonly hasBehind: boolean;
}

export interface Slice<Row> {
  /** The page, in the declared order. */
  readonly rows: readonly Row[];
  readonly hasNextPage: boolean;
  readonly hasPreviousPage: boolean;
}

/** One row past the page tells whether more follow. With `first` and `last`, the specification counts against both. */
export function rowsToRead(window: Window): number {
  return Math.max(window.size, window.keep ?? 0) + 1;
}

/** `areTied` is given where the key may repeat. */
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
