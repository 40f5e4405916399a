import { Column, is, isSQLWrapper, SQL, type SQLChunk, type SQLWrapper, StringChunk, sql } from 'drizzle-orm';
import { ConfigurationError } from '../errors.js';
import { type CursorOrder, fingerprintOf } from '../keyset/cursor.js';
import type { Term } from '../keyset/term.js';
import { parseType, UNKNOWN_TYPE } from '../values/type.js';
import { textOfChunk } from './drizzle-columns.js';
import type { Field } from './field.js';
import { identityOf } from './fragment.js';
import type { Link } from './join.js';
import { findsOneRow, sourcesOf, type Target } from './join.js';
import type { Source } from './source.js';
import { requireField, type SourceColumn } from './source.js';

/** An order term with all of its options. */
export interface DescribedOrderTerm {
  /** The column or SQL expression to sort by. */
  readonly by: SourceColumn | SQLWrapper;
  /** @default 'asc' */
  readonly direction?: 'asc' | 'desc' | undefined;
  /** @default 'last' when ascending and 'first' when descending, as in PostgreSQL */
  readonly nulls?: 'first' | 'last' | undefined;
  /**
   * Promises that the value is never NULL, so fewer index ranges are scanned.
   * @default what a table's column declares
   */
  readonly notNull?: boolean | undefined;
  /** An expression's PostgreSQL type, such as `'timestamptz'`. Cursors are then checked before the query. */
  readonly type?: string | undefined;
}

/** A column, Drizzle's `asc()` or `desc()`, an SQL expression, or an object such as `{ by, direction, nulls }`. */
export type OrderTerm = SourceColumn | SQL | DescribedOrderTerm;

export interface SortTerm extends Term {
  readonly identity: string;
  readonly expression: SQL;
  readonly field: Field | undefined;
  /** Set when the term sorts by a column of a related row, which the links join to. */
  readonly related?: { readonly source: Source; readonly links: readonly Link[]; readonly field: Field } | undefined;
}

export interface Order extends CursorOrder {
  readonly terms: readonly SortTerm[];
  /** Whether the database guarantees that no two rows tie. */
  readonly isUnique: boolean;
  /** How many terms the caller gave. The rest were appended from the key. */
  readonly statedTerms: number;
  readonly members?: readonly Order[];
  /** Keeps the first row of each run in which this many leading terms are equal, as DISTINCT ON does. */
  readonly distinctTerms: number;
}

/** The fields that make a row unique. `certain` means that a unique constraint on NOT NULL columns guarantees it. */
export interface Key {
  readonly fields: readonly Field[];
  readonly certain: boolean;
}

const SORT_SUFFIX = /(?:(?:^|\s)(asc|desc))?(?:(?:^|\s+)nulls\s+(first|last))?\s*$/i;

export function keyOfTarget(target: Target, asserted: readonly SourceColumn[] | undefined): Key | undefined {
  if (asserted) {
    if (asserted.length === 0) throw new ConfigurationError('"key" needs at least one column.');
    return { fields: asserted.map((column) => requireField(sourcesOf(target), column, 'key')), certain: false };
  }
  const { source, bridge, links } = target;
  const own = (bridge?.source ?? source).keys[0];
  const certain = own?.every((field) => field.notNull) ?? false;
  if (!bridge) return own && { fields: own, certain };

  // Each edge is a bridge row. The columns that join to the parent are constant within one parent, so omit them.
  const rest = (own ?? []).filter((field) => !links.some((link) => link.child === field));
  const joinsOneRow = findsOneRow(source, bridge.links);
  const fields = [...bridge.links.map((link) => link.parent), ...rest, ...(joinsOneRow ? [] : (source.keys[0] ?? []))];
  return { fields, certain: certain && joinsOneRow };
}

export function requireKey(target: Target, asserted: readonly SourceColumn[] | undefined): Key {
  const key = keyOfTarget(target, asserted);
  if (key) return key;
  throw new ConfigurationError(
    `"${target.source.name}" has no primary key or unique constraint. Pass "key": the columns that make a row unique.`,
  );
}

export function resolveOrder(target: Target, given: readonly OrderTerm[], key: Key | undefined): Order {
  if (!Array.isArray(given)) throw new ConfigurationError('"orderBy" must be a list of order terms.');
  const declared = given.map((term) => resolveTerm(target, term));
  return totalOrder(target, declared, key);
}

/** Makes the order total by appending the key, in the direction of the last term. */
export function totalOrder(
  target: Target,
  given: readonly Omit<SortTerm, 'identity'>[],
  key: Key | undefined,
  distinctTerms = 0,
): Order {
  const declared = given.map((term) => ({ ...term, identity: term.field?.identity ?? identityOf(term.expression) }));
  const descending = declared.at(-1)?.descending ?? false;
  const appended = (key?.fields ?? []).map((field) => ({
    ...termOf(target, field),
    descending,
    nullsFirst: descending,
  }));
  const terms = [...declared, ...appended].filter(
    (term, index, all) => all.findIndex((other) => other.identity === term.identity) === index,
  );
  const description = [
    sourcesOf(target).map((source) => source.name),
    terms.map((term) => [term.identity, term.descending, term.nullsFirst]),
  ];
  let fingerprint: Uint8Array | undefined;
  return {
    terms,
    statedTerms: new Set(declared.map((term) => term.identity)).size,
    distinctTerms,
    isUnique: key?.certain ?? false,
    get fingerprint() {
      fingerprint ??= fingerprintOf(JSON.stringify(description));
      return fingerprint;
    },
  };
}

function resolveTerm(target: Target, given: OrderTerm): Omit<SortTerm, 'identity'> {
  const described: DescribedOrderTerm = isSQLWrapper(given) ? { by: given } : (given as DescribedOrderTerm);
  if (!isSQLWrapper(described?.by)) {
    throw new ConfigurationError('An order term is a column, asc(), desc(), or { by } with a column or SQL.');
  }
  const written = splitSuffix(described.by);
  const direction = oneOf('direction', described.direction ?? written.direction, ['asc', 'desc']) ?? 'asc';
  const nulls = oneOf('nulls', described.nulls ?? written.nulls, ['first', 'last']);
  const base =
    is(written.by, Column) || is(written.by, SQL.Aliased)
      ? termOf(target, requireField(sourcesOf(target), written.by, 'orderBy'))
      : expressionTerm(written.by);
  return {
    ...base,
    descending: direction === 'desc',
    nullsFirst: nulls ? nulls === 'first' : direction === 'desc',
    notNull: described.notNull ?? base.notNull,
    type: described.type ? parseType(described.type) : base.type,
  };
}

type TermBase = Pick<SortTerm, 'expression' | 'field' | 'type' | 'notNull'>;

function termOf(target: Target, given: Field): TermBase & Pick<SortTerm, 'identity'> {
  // PostgreSQL does not propagate inequalities across a join, so the seek must use the bridge's copy of the column.
  const link = target.bridge?.links.find(({ parent, child }) => child === given || parent === given);
  const field = link?.parent ?? given;
  const { identity, expression, type } = field;
  return { identity, expression, field, type, notNull: field.notNull || link !== undefined };
}

function expressionTerm(by: SQLWrapper): TermBase {
  const expression = sql`(${by})`;
  return { expression, field: undefined, type: UNKNOWN_TYPE, notNull: false };
}

interface WrittenTerm {
  readonly by: SQLWrapper;
  readonly direction?: string | undefined;
  readonly nulls?: string | undefined;
}

/** Splits a trailing `desc` or `nulls last` off the SQL, whether it came from `desc()` or was written by hand. */
function splitSuffix(by: SQLWrapper): WrittenTerm {
  if (!is(by, SQL)) return { by };
  const chunks = withTrailingTextJoined(by.queryChunks);
  const last = chunks.at(-1);
  let suffix: RegExpExecArray | null = null;
  if (is(last, StringChunk)) {
    const text = textOfChunk(last);
    suffix = SORT_SUFFIX.exec(text);
    chunks[chunks.length - 1] = new StringChunk(text.slice(0, suffix?.index));
  }
  const [only, ...others] = chunks.filter((chunk) => !is(chunk, StringChunk) || textOfChunk(chunk).trim() !== '');
  const isWrapper = others.length === 0 && (is(only, Column) || is(only, SQL) || is(only, SQL.Aliased));
  const inner: WrittenTerm = isWrapper ? splitSuffix(only) : { by: new SQL(chunks) };
  return {
    by: inner.by,
    direction: suffix?.[1]?.toLowerCase() ?? inner.direction,
    nulls: suffix?.[2]?.toLowerCase() ?? inner.nulls,
  };
}

/** Joins trailing text chunks, since `sql.raw(direction)` splits the suffix. Chunks that hold a column are kept. */
function withTrailingTextJoined(given: readonly SQLChunk[]): SQLChunk[] {
  const textOf = (chunk: SQLChunk): string | undefined => {
    if (is(chunk, StringChunk)) return textOfChunk(chunk);
    const texts = is(chunk, SQL) ? chunk.queryChunks.map(textOf) : [undefined];
    return texts.includes(undefined) ? undefined : texts.join('');
  };
  const start = given.findLastIndex((chunk) => textOf(chunk) === undefined) + 1;
  return start === given.length
    ? [...given]
    : [...given.slice(0, start), new StringChunk(given.slice(start).map(textOf).join(''))];
}

function oneOf(option: string, value: string | undefined, allowed: readonly string[]): string | undefined {
  if (value === undefined || allowed.includes(value)) return value;
  throw new ConfigurationError(`An order term's "${option}" is "${allowed.join('" or "')}", not "${value}".`);
}
