import { asc, count, desc, eq, sql } from 'drizzle-orm';
import type { NodePgDatabase } from 'drizzle-orm/node-postgres';
import { alias, integer, pgMaterializedView, pgSchema, pgView, text, withReplicas } from 'drizzle-orm/pg-core';
import type { PgliteDatabase } from 'drizzle-orm/pglite';
import type { PostgresJsDatabase } from 'drizzle-orm/postgres-js';
import type pg from 'pg';
import { expectTypeOf, it } from 'vitest';
import { decodeCursor, encodeCursor, type Page, pages, paginate } from '../../src/index.js';
import { type ArticleRow, articles, authors, db, grid } from './app.js';

declare const after: string | null | undefined;
declare const cursor: string;

it('takes the calls of the design', async () => {
  const page = await paginate(db, articles, {
    orderBy: [desc(articles.rating), { by: articles.title, direction: 'asc', nulls: 'first' }],
    where: eq(articles.authorId, 7),
    first: 20,
    after,
    totalCount: true,
  });
  expectTypeOf(page.totalCount).toEqualTypeOf<number>();
  expectTypeOf(page.edges[0]?.node).toEqualTypeOf<ArticleRow | undefined>();
  expectTypeOf(page.pageInfo.endCursor).toEqualTypeOf<string | null>();

  await paginate(db, articles, { direction: 'previous', limit: 20 });
  await paginate(db, articles, { direction: 'next', limit: 20, cursor });
  await paginate(db, articles, {
    orderBy: [{ by: sql`lower(${articles.title})`, notNull: true, type: 'text' }, asc(articles.id)],
    key: [articles.id],
    defaultPageSize: 20,
    maxPageSize: 100,
    secret: ['new', 'old'],
    prepare: true,
  });
  for await (const each of pages(db, articles, { first: 100 })) expectTypeOf(each).toEqualTypeOf<Page<ArticleRow>>();
});

it('has a count only when asked', async () => {
  expectTypeOf((await paginate(db, articles)).totalCount).toEqualTypeOf<number | undefined>();
  const totalCount = Math.random() > 0.5;
  expectTypeOf((await paginate(db, articles, { totalCount })).totalCount).toEqualTypeOf<number | undefined>();
  for await (const page of pages(db, articles, { totalCount: true })) expectTypeOf(page.totalCount).toBeNumber();
});

it('types the nodes of every kind of source as db.select() does', async () => {
  const table = pgSchema('elsewhere').table('notes', { id: integer().primaryKey(), note: text() });
  expectTypeOf((await paginate(db, table)).nodes).toEqualTypeOf(await db.select().from(table));
  expectTypeOf((await paginate(db, articles)).nodes).toEqualTypeOf(await db.select().from(articles));

  const aliased = alias(articles, 'a');
  expectTypeOf((await paginate(db, aliased)).nodes).toEqualTypeOf(await db.select().from(aliased));

  const view = pgView('view').as((query) => query.select({ id: articles.id, rating: articles.rating }).from(articles));
  expectTypeOf((await paginate(db, view, { key: [view.id] })).nodes).toEqualTypeOf(await db.select().from(view));

  const stored = pgMaterializedView('stored', { id: integer().notNull(), name: text() }).existing();
  expectTypeOf((await paginate(db, stored, { key: [stored.id] })).nodes).toEqualTypeOf(await db.select().from(stored));

  const grouped = db
    .select({ id: authors.id, title: articles.title, total: count().as('total') })
    .from(authors)
    .leftJoin(articles, eq(articles.authorId, authors.id))
    .groupBy(authors.id, articles.title)
    .as('grouped');
  const page = await paginate(db, grouped, { orderBy: [desc(grouped.total), grouped.total], key: [grouped.id] });
  expectTypeOf(page.nodes).toEqualTypeOf(await db.select().from(grouped));
  expectTypeOf(page.nodes).toEqualTypeOf<{ id: number; title: string | null; total: number }[]>();
});

declare const withSchema: NodePgDatabase<{ articles: typeof articles }>;
declare const postgresJs: PostgresJsDatabase;
declare const pglite: PgliteDatabase;
declare const pool: pg.Pool;

it('takes a database of any driver, a transaction and replicas', async () => {
  await paginate(withSchema, articles);
  await paginate(withReplicas(db, [db]), articles);
  await postgresJs.transaction((tx) => paginate(tx, articles));
  await pglite.transaction((tx) => paginate(tx, articles));
});

it('types the values of a cursor', () => {
  expectTypeOf(encodeCursor(grid, { key0: 50, key1: 98, key2: 60 }, {})).toBeString();
  encodeCursor(articles, { publishedAt: new Date(), id: 1 }, { orderBy: [articles.publishedAt] });
  encodeCursor(articles, { publishedAt: '2024-01-01T00:00:00.000001', id: 1 }, { orderBy: [articles.publishedAt] });
  encodeCursor(articles, { 0: 'a', id: 1 }, { orderBy: [sql`lower(${articles.title})`] });
  expectTypeOf(decodeCursor(grid, cursor).key0).toEqualTypeOf<number | string | null | undefined>();
});

it('refuses mistakes', async () => {
  // @ts-expect-error A pool is not a Drizzle database.
  await paginate(pool, articles);
  // @ts-expect-error A select needs .as().
  await paginate(db, db.select().from(articles));
  // @ts-expect-error An order names columns, not strings.
  await paginate(db, articles, { orderBy: ['title'] });
  // @ts-expect-error There is no such direction.
  await paginate(db, articles, { direction: 'back' });
  // @ts-expect-error The grid has no such column.
  encodeCursor(grid, { key3: 1 });
  // @ts-expect-error The column holds numbers.
  encodeCursor(grid, { key0: true });
});
