import type { Window } from './window.js';

// Rows are numbered in the paging direction, with the current page's first row as 0. Only rows next to a page boundary
// matter.

export const MAX_RADIUS = 10;

/** A page near the current one. `after` is the row just before it, and is undefined for the list's first page. */
export interface NearbyPage<Row> {
  readonly distance: number;
  readonly after: Row | undefined;
}

/** The numbers of the first and last rows that can matter. */
export function nearbyRange({ size }: Window, radius: number): { readonly from: number; readonly to: number } {
  return { from: -radius * size - 1, to: (radius + 1) * size };
}

/** The pages that have rows, from the start of the list toward its end. */
export function nearbyPages<Row>(
  { size, backward }: Window,
  radius: number,
  rows: ReadonlyMap<number, Row>,
): NearbyPage<Row>[] {
  const pages: NearbyPage<Row>[] = [];
  for (let distance = -radius; distance <= radius; distance++) {
    const step = backward ? -distance : distance;
    const nearest = step > 0 ? step * size : (step + 1) * size - 1;
    if (step !== 0 && rows.has(nearest))
      pages.push({ distance, after: rows.get(backward ? (step + 1) * size : step * size - 1) });
  }
  return pages;
}
