import type { Term } from '../../keyset/term.js';
import type { IndexColumn, StoredIndex } from '../../tables/stored-table.js';
import { canonical, conjunctsOf } from './conditions.js';

export type Direction = Pick<Term, 'descending' | 'nullsFirst'>;

/** An order term as an index would hold it: by its column's name, or as an expression. */
interface IndexTerm extends Direction {
  readonly name: string | undefined;
  readonly expression: string;
  /** If true, the index's NULLS FIRST or LAST does not have to match. */
  readonly notNull: boolean;
}

/** What a scan of one table asks of an index. */
export interface IndexNeed {
  /** The columns that have one value in all its rows. */
  readonly fixed: readonly string[];
  /** An estimate of a fixed column's number of distinct values. */
  partsBy(column: string): number;
  readonly terms: readonly IndexTerm[];
  /** The scan's conditions as `canonical` text. A partial index is usable only if they include its predicate. */
  conditions(): readonly string[];
}

export interface IndexMatch {
  readonly index: StoredIndex;
  /** The fixed columns that lead the index, in the direction in which it is read. */
  readonly prefix: readonly IndexColumn[];
  /** An estimate of the number of distinct values of the prefix. */
  readonly parts: number;
  /** The index columns that match the leading order terms, also in the scan's direction. */
  readonly sorted: readonly IndexColumn[];
  /** Whether the index provides the whole order, so that no further sort is needed. */
  readonly isWhole: boolean;
}

/** The indexes that provide all or the start of the order: most selective prefix first, then most terms matched. */
export function matchingIndexes(indexes: readonly StoredIndex[], need: IndexNeed): IndexMatch[] {
  const isImplied = (predicate: string): boolean =>
    conjunctsOf(predicate).every((conjunct) => need.conditions().includes(canonical(conjunct)));
  return indexes
    .flatMap((index) => [false, true].flatMap((backward) => match(index, need, backward) ?? []))
    .filter(({ index }) => index.predicate === null || isImplied(index.predicate))
    .sort((a, b) => b.parts - a.parts || b.sorted.length - a.sorted.length);
}

function match(index: StoredIndex, { fixed, partsBy, terms }: IndexNeed, backward: boolean): IndexMatch | undefined {
  const columns = index.columns.map((column) =>
    backward ? { ...column, descending: !column.descending, nullsFirst: !column.nullsFirst } : column,
  );
  const free = columns.filter(({ name }) => name === null || !fixed.includes(name));
  const unlike = free.findIndex((column, at) => !gives(column, terms[at]));
  const sorted = unlike < 0 ? free : free.slice(0, unlike);
  if (sorted.length === 0) return undefined;
  // Past a unique index's last column there are no ties.
  const isUnique = index.isUnique && unlike < 0 && terms.slice(0, sorted.length).every((term) => term.notNull);
  const prefix = columns.slice(0, columns.indexOf(free[0] as IndexColumn));
  const parts = prefix.reduce((product, { name }) => product * partsBy(name as string), 1);
  return { index, prefix, parts, sorted, isWhole: isUnique || sorted.length === terms.length };
}

function gives(column: IndexColumn, term: IndexTerm | undefined): boolean {
  if (!term || column.descending !== term.descending) return false;
  if (column.nullsFirst !== term.nullsFirst && !term.notNull) return false;
  if (term.name !== undefined) return column.name === term.name;
  return column.expression !== null && canonical(column.expression) === canonical(term.expression);
}

/**
 * Finds a single-column index on the match's first column. It is smaller, so the planner may prefer it and then sort,
 * expecting few rows per value.
 */
export function shadowOf(indexes: readonly StoredIndex[], { prefix }: IndexMatch): StoredIndex | undefined {
  return indexes.find(
    ({ columns, predicate }) => columns.length === 1 && !predicate && columns[0]?.name === prefix[0]?.name,
  );
}
