import type { SQL } from 'drizzle-orm';
import type { GetSelectTableSelection, SelectResultFields } from 'drizzle-orm/query-builders/select.types';
import type { Database } from './database/drizzle-client.js';
import { cursorFromCells, type PageInfo, pageFromResult, rowFromCells } from './database/rows.js';
import { Session } from './database/session.js';
import { InputError } from './errors.js';
import { type Secret, sealFromSecret } from './keyset/seal.js';
import {
  type PageArguments,
  type PageSizeOptions,
  pageSizes,
  readMaxCount,
  windowFromArguments,
} from './keyset/window.js';
import type { PagePlan } from './sql/plan.js';
import { filterFrom } from './tables/fragment.js';
import type { Order } from './tables/order.js';
import { type OrderTerm, requireKey, resolveOrder } from './tables/order.js';
import type { Source } from './tables/source.js';
import { type DrizzleSource, type SourceColumn, sourceOf } from './tables/source.js';

/** A source's row, as `db.select().from(source)` types it. */
export type RowOf<S extends DrizzleSource> = SelectResultFields<GetSelectTableSelection<S>>;

/** A row and its cursor. */
export interface Edge<Node> {
  cursor: string;
  node: Node;
}

/** One page of a connection, in the declared order. */
export interface Page<Node> {
  edges: Edge<Node>[];
  nodes: Node[];
  pageInfo: PageInfo;
  /** How many rows match `where`, regardless of the cursors. Present only with the `totalCount` option. */
  totalCount?: number;
}

/** The options that a cursor depends on. A cursor is valid wherever the source and these options are the same. */
export interface CursorOptions {
  /** The sort order. The key is appended to break ties. @default the key, ascending */
  readonly orderBy?: readonly OrderTerm[] | undefined;
  /** What makes a row unique. @default the primary key, else a unique constraint */
  readonly key?: readonly SourceColumn[] | undefined;
  /**
   * Encrypts and authenticates cursors. With a list, new cursors are encrypted with the first secret, and all are tried
   * when decrypting.
   * @default plain cursors
   */
  readonly secret?: Secret | undefined;
}

/** The options of `paginate` and `pages`. */
export interface PaginateOptions extends PageArguments, PageSizeOptions, CursorOptions {
  /** Which rows to page. @default all */
  readonly where?: SQL | undefined;
  /** Counts the rows that match `where`, in the same statement. @default false */
  readonly totalCount?: boolean | undefined;
  /** `totalCount` stops counting here. @default no limit */
  readonly maxCount?: number | undefined;
  /**
   * Uses named prepared statements. Older connection poolers do not support them in transaction mode.
   * @default false
   */
  readonly prepare?: boolean | undefined;
}

/** Reads one page of a table, view or subquery and counts the rows of all pages, in one statement. */
export function paginate<S extends DrizzleSource>(
  db: Database,
  source: S,
  options: PaginateOptions & { readonly totalCount: true },
): Promise<Required<Page<RowOf<S>>>>;
/**
 * Reads one page of a table, view or subquery, in one statement.
 * With no options, that is the first 20 rows by primary key.
 */
export function paginate<S extends DrizzleSource>(
  db: Database,
  source: S,
  options?: PaginateOptions,
): Promise<Page<RowOf<S>>>;
export async function paginate(
  db: Database,
  source: DrizzleSource,
  options: PaginateOptions = {},
): Promise<Page<unknown>> {
  const session = Session.of(db, 'read');
  return readPage(session, planPage(session, source, options), options);
}

/** Yields every page in turn, and counts the rows afresh with each. */
export function pages<S extends DrizzleSource>(
  db: Database,
  source: S,
  options: PaginateOptions & { readonly totalCount: true },
): AsyncGenerator<Required<Page<RowOf<S>>>, void, undefined>;
/**
 * Yields every page in turn. It goes forward by default, and backward with `last`, `before` or `direction: 'previous'`.
 * `offset` applies only to the first page. If no rows match, it yields nothing.
 */
export function pages<S extends DrizzleSource>(
  db: Database,
  source: S,
  options?: PaginateOptions,
): AsyncGenerator<Page<RowOf<S>>, void, undefined>;
export async function* pages(
  db: Database,
  source: DrizzleSource,
  options: PaginateOptions = {},
): AsyncGenerator<Page<unknown>, void, undefined> {
  // One session, so that all pages come from the same replica.
  const session = Session.of(db, 'read');
  let plan = planPage(session, source, options);
  const { backward, size, keep } = plan.window;
  if (size === 0 || keep !== undefined) {
    throw new InputError('INVALID_PAGE_SIZE', 'pages() needs one page size of 1 or more: "first", "last" or "limit".');
  }
  for (;;) {
    const page = await readPage(session, plan, options);
    const { hasNextPage, hasPreviousPage, startCursor, endCursor } = page.pageInfo;
    if (page.edges.length > 0) yield page;
    if (!(backward ? hasPreviousPage : hasNextPage)) return;
    const { near } = windowFromArguments(
      { after: backward ? startCursor : endCursor },
      { default: size, max: size },
      plan.order,
      sealFromSecret(options.secret),
    );
    plan = { ...plan, window: { ...plan.window, near, offset: 0 } };
  }
}

export function orderOf(source: Source, { orderBy, key }: CursorOptions): Order {
  const target = { source, links: [] };
  return resolveOrder(target, orderBy ?? [], requireKey(target, key));
}

function planPage(session: Session, drizzle: DrizzleSource, options: PaginateOptions): PagePlan {
  const target = { source: sourceOf(drizzle), links: [] };
  const order = orderOf(target.source, options);
  return {
    kind: 'page',
    target,
    order,
    filter: filterFrom(options.where, session.renderer, 'where'),
    window: windowFromArguments(options, pageSizes(options), order, sealFromSecret(options.secret)),
    maxCount: readMaxCount(options.maxCount),
    projection: { fields: target.source.fields, exact: [], children: [] },
    needs: {
      rows: true,
      cursors: true,
      hasNextPage: true,
      hasPreviousPage: true,
      totalCount: options.totalCount ?? false,
    },
  };
}

async function readPage(session: Session, plan: PagePlan, options: PaginateOptions): Promise<Page<unknown>> {
  const { value, parse } = await session.read({ plan }, { prepare: options.prepare });
  const { rows, hasNextPage, hasPreviousPage, totalCount } = pageFromResult(plan, value);
  const seal = sealFromSecret(options.secret);
  const edges = rows.map((cells) => ({
    cursor: cursorFromCells(plan, cells, seal),
    node: rowFromCells(plan.projection.fields, cells, parse),
  }));
  const [startCursor = null, endCursor = null] = [edges[0]?.cursor, edges.at(-1)?.cursor];
  return {
    edges,
    nodes: edges.map((edge) => edge.node),
    pageInfo: { hasNextPage, hasPreviousPage, startCursor, endCursor },
    ...(totalCount !== undefined && { totalCount }),
  };
}
