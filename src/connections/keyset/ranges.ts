import type { Position, Term } from './term.js';

/**
 * One range of an index. The terms before `start` equal the position's values, and `bound` applies to the next:
 * `beyond` is a row comparison of the terms from `start` up to `end`, and `none` adds no further condition.
 */
type Range =
  | { readonly bound: 'beyond'; readonly start: number; readonly end: number }
  | { readonly bound: 'null' | 'notNull' | 'none'; readonly start: number };

/**
 * The rows after a position, as disjoint index ranges from nearest to farthest. A term for which `standsAlone` is true
 * is kept out of row comparisons.
 */
export function rangesAfter(
  terms: readonly Term[],
  position: Position,
  standsAlone: (index: number) => boolean = () => false,
): Range[] {
  const ranges: Range[] = [];
  let end = terms.length;
  for (let start = terms.length - 1; start >= 0; start--) {
    const term = terms[start] as Term;
    const previous = terms[start - 1];
    if (position[start] === null) {
      if (term.nullsFirst) ranges.push({ bound: 'notNull', start });
    } else if (previous && sharesComparison(previous, term) && !standsAlone(start) && !standsAlone(start - 1)) {
      continue;
    } else {
      ranges.push({ bound: 'beyond', start, end });
      // A comparison drops NULLs, so those that sort later need a range of their own.
      if (!term.notNull && !term.nullsFirst) ranges.push({ bound: 'null', start });
    }
    end = start;
  }
  return ranges;
}

function sharesComparison(left: Term, right: Term): boolean {
  return left.notNull && right.notNull && left.descending === right.descending;
}
