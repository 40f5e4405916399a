import { readFileSync } from 'node:fs';
import { and, asc, desc, eq, gte, inArray, lt, sql } from 'drizzle-orm';
import { integer, pgTable, primaryKey, text, timestamp } from 'drizzle-orm/pg-core';
import { describe, expect, it } from 'vitest';
import { paginate } from '../../src/index.js';
import { apiOf } from '../layer/api.js';
import { createDatabase } from '../support/database.js';
import { explain } from '../support/explain.js';
import { connections, PAGING } from '../support/graphql.js';
import { AS_READER, generatedApi, sessionOf } from './support.js';

const database = await createDatabase(`${readFileSync(new URL('../support/skewed.sql', import.meta.url), 'utf8')}
  -- Compiling changes no block counts, and takes seconds.
  do $$ begin execute format('alter database %I set jit = off', current_database()); end $$; set jit = off;
  -- Author 10 has 20,000 old notes, and every other parent has one.
  create table notes (id int primary key, author_id int not null, at int not null, body text not null);
  insert into notes select i, case when i <= 20000 then 10 else i end, i, repeat('x', 200) from generate_series(1, 50000) i;
  create index on notes (author_id); create index on notes (at, id); create index on notes (author_id, at, id);
  alter table notes alter id set statistics 200`);
const { db, pool, record, rows } = database;
await pool.query('vacuum analyze');

const moment = (name) => timestamp(name, { withTimezone: true, mode: 'string' }).notNull();
const authors = pgTable('authors', { id: integer().primaryKey(), name: text().notNull() });
const authorId = (name = 'author_id') =>
  integer(name)
    .notNull()
    .references(() => authors.id);
const articlesTable = () =>
  pgTable('articles', {
    id: integer().primaryKey(),
    tenantId: integer('tenant_id').notNull(),
    authorId: authorId(),
    status: text().notNull(),
    title: text().notNull(),
    publishedAt: moment('published_at'),
  });
const articles = articlesTable();
const notes = pgTable('notes', {
  id: integer().primaryKey(),
  authorId: authorId(),
  at: integer().notNull(),
  body: text(),
});
const follows = pgTable('follows', { followerId: authorId('follower_id'), authorId: authorId() }, (t) => [
  primaryKey({ columns: [t.followerId, t.authorId] }),
]);
const tags = pgTable('tags', { id: integer().primaryKey() });
const articleTags = pgTable(
  'article_tags',
  {
    articleId: integer('article_id').references(() => articles.id),
    tagId: integer('tag_id').references(() => tags.id),
  },
  (t) => [primaryKey({ columns: [t.articleId, t.tagId] })],
);
const events = pgTable('events', { id: integer().notNull(), kind: text(), createdAt: moment('created_at') }, (t) => [
  primaryKey({ columns: [t.createdAt, t.id] }),
]);

const newest = [desc(articles.publishedAt)];
const range = (from, count, step = 1) => Array.from({ length: count }, (_, at) => from + at * step);
const PAGE = 'nodes { id title } pageInfo { hasNextPage hasPreviousPage endCursor }';
const argumentsOf = (args) =>
  Object.entries(args)
    .map(([name, value]) => `${name}: ${JSON.stringify(value)}`)
    .join(', ');

const run = apiOf(database, {
  indexAdvice: false,
  types: { Article: { table: articles, scope: ({ tenant }) => (tenant ? eq(articles.tenantId, tenant) : sql`true`) } },
  typeDefs: [
    `type Query { articles(${PAGING}): ArticleConnection!, author(id: Int!): Author }
    type Author { articles(${PAGING}): ArticleConnection!, feed(${PAGING}): ArticleConnection!, notes(${PAGING}): NoteConnection! }
    type Article { id: Int!, title: String! } type Note { id: Int!, title: String }`,
    connections('Article', 'Note'),
  ],
  resolvers: (layer) => {
    const chosen = { orderBy: (_, { orderBy }) => orderBy ?? newest, where: (_, { where }) => where };
    const through = {
      table: follows,
      from: [[authors.id, follows.followerId]],
      to: [[follows.authorId, articles.authorId]],
    };
    return {
      Query: {
        articles: layer.connection(articles, chosen),
        author: layer.one(authors, { where: ({ id }) => eq(authors.id, id) }),
      },
      Author: {
        articles: layer.connection(articles, chosen),
        feed: layer.connection(articles, { ...chosen, through }),
        notes: layer.connection(notes, { orderBy: [desc(notes.at)] }),
      },
      Note: { title: () => null },
    };
  },
});
const generated = generatedApi(database, { authors, articles });

// A reader takes paging arguments, and gives the page with its statement.
const viaApi =
  (client, around, context = {}) =>
  async (args) => {
    const { data, errors, statements } = await client(around(argumentsOf(args)), {}, context);
    expect(errors).toBeUndefined();
    return { page: (data.author ?? data).page, statement: statements.at(-1) };
  };
const scoped = (context) => viaApi(run, (args) => `{ page: articles(${args}) { ${PAGE} } }`, context);
const nested = (id, field, context) =>
  viaApi(run, (args) => `{ author(id: ${id}) { page: ${field}(${args}) { ${PAGE} } } }`, context);
const ofGenerated = (more) =>
  viaApi(generated, (args) => `{ page: articles_connection(${args}, ${more}) { ${PAGE} } }`);
const root =
  (where, orderBy = newest, table = articles) =>
  async (args) => {
    const { result, statements } = await record(() => paginate(db, table, { where, orderBy, ...args }));
    return { page: result, statement: statements.at(-1) };
  };

/** The blocks that a page of ten reads: at each end, and both ways from a cursor at this depth. */
async function blocksOf(read, depth) {
  const cursor = (await read({ first: 1, offset: depth })).page.pageInfo.endCursor;
  expect(cursor).toBeTruthy();
  const pages = {
    first: { first: 10 },
    last: { last: 10 },
    after: { first: 10, after: cursor },
    before: { last: 10, before: cursor },
  };
  const blocks = {};
  for (const [name, args] of Object.entries(pages))
    blocks[name] = (await explain(pool, (await read(args)).statement)).buffers;
  return blocks;
}

async function expectAtMost(limit, read, depth) {
  const blocks = await blocksOf(read, depth);
  expect(Math.max(...Object.values(blocks)), JSON.stringify(blocks)).toBeLessThanOrEqual(limit);
}

const published = eq(articles.status, 'published');
const during = (from, to) => and(gte(articles.publishedAt, from), lt(articles.publishedAt, to));
const followedBy = (id) => db.select({ id: follows.authorId }).from(follows).where(eq(follows.followerId, id));
const byAuthors = (list) => inArray(articles.authorId, list);

describe('a page reads only its own rows', () => {
  it.each([
    ['under a prolific author who has gone quiet', nested(10, 'articles'), 30_000],
    ['under an ordinary author', nested(32, 'articles'), 10],
    ['under a parent and a scope', nested(10, 'articles', { tenant: 1 }), 30_000],
    ['under a parent and an equality', nested(10, 'articles', { where: published }), 20_000],
    ['under a parent and a date range', nested(10, 'articles', { where: during('2023-02-01', '2025-01-01') }), 20_000],
    [
      'under an equality, beside an index on its column alone',
      root(eq(notes.authorId, 10), [desc(notes.at)], notes),
      10_000,
    ],
    ['for the largest tenant', scoped({ tenant: 1 }), 50_000],
    ['for a quiet tenant', scoped({ tenant: 2 }), 10_000],
    ['for a mid-sized tenant', scoped({ tenant: 5 }), 3000],
    ['for a tiny tenant', scoped({ tenant: 10 }), 8],
    ['for a quiet tenant and an equality', scoped({ tenant: 2, where: published }), 6000],
    ['for a large tenant and one of its authors', scoped({ tenant: 1, where: eq(articles.authorId, 10) }), 30_000],
    ['for a large tenant and a rare author', scoped({ tenant: 1, where: eq(articles.authorId, 30) }), 50],
    ['for a quiet tenant and a date range', scoped({ tenant: 2, where: during('2023-02-01', '2025-01-01') }), 8000],
    ['for a mid-sized tenant and a date range', scoped({ tenant: 5, where: during('2023-06-01', '2024-01-01') }), 1000],
    ['under an equality', root(eq(articles.authorId, 10)), 30_000],
    ['under `_eq`', ofGenerated('where: { tenant_id: { _eq: 2 } }, order_by: { published_at: desc }'), 10_000],
  ])('%s', (_, read, depth) => expectAtMost(80, read, depth));
});

describe('several values are each sought', () => {
  it.each([
    ['in a list', root(byAuthors([10, 32, 43, 54, 65])), 30_000, 250],
    ['in a list of quiet authors', root(byAuthors([10, 21, 31])), 30_000, 200],
    ['in a list longer than the page', root(byAuthors([10, ...range(21, 40, 10)])), 30_000, 700],
    ['in a list of tenants', root(inArray(articles.tenantId, [2, 10])), 10_000, 100],
    ['in a list under a scope', scoped({ tenant: 1, where: byAuthors([10, 30, 40]) }), 30_000, 200],
    ['in a list of quiet authors under a scope', scoped({ tenant: 1, where: byAuthors([10, 21]) }), 30_000, 200],
    ['in a subquery under a scope', scoped({ tenant: 1, where: byAuthors(followedBy(20)) }), 30_000, 300],
    ['in a subquery', root(byAuthors(followedBy(20))), 30_000, 300],
    [
      'under `_in`',
      ofGenerated('where: { author_id: { _in: [10, 21, 31] } }, order_by: { published_at: desc }'),
      30_000,
      200,
    ],
    ['in a feed', nested(20, 'feed'), 30_000, 400],
    ['in a feed of ordinary authors', nested(500, 'feed'), 20, 400],
    ['in a feed under a scope', nested(20, 'feed', { tenant: 1 }), 30_000, 400],
  ])('%s', (_, read, depth, limit) => expectAtMost(limit, read, depth));
});

describe('one walk along the order serves', () => {
  it.each([
    ['thousands of values', root(byAuthors(range(1, 2500)))],
    ['a subquery of thousands', root(byAuthors(db.select({ id: authors.id }).from(authors).where(gte(authors.id, 5))))],
    ['values that no index leads by', root(inArray(articles.status, ['published', 'archived']))],
  ])('%s', (_, read) => expectAtMost(300, read, 2000));
});

it('a feed with no rows in a large tenant reads only its authors’ rows', async () => {
  const { page, statement } = await nested(500, 'feed', { tenant: 1 })({ first: 10 });
  expect(page.nodes).toEqual([]);
  expect((await explain(pool, statement)).buffers).toBeLessThan(400);
});

it('a merge of hundreds of values reads no more at an offset than a walk would', async () => {
  const { statement } = await root(byAuthors(range(1, 400)))({ first: 10, offset: 1000 });
  expect((await explain(pool, statement)).buffers).toBeLessThan(3000);
});

describe('an order costs nothing more for', () => {
  it.each([
    [
      'NULLS LAST on a NOT NULL column',
      root(undefined, [{ by: articles.publishedAt, direction: 'desc', nulls: 'last' }]),
    ],
    ['NULLS FIRST under a parent', nested(10, 'articles', { orderBy: [{ by: articles.publishedAt, nulls: 'first' }] })],
    ['`desc_nulls_last`', ofGenerated('order_by: { published_at: desc_nulls_last }')],
    ['a first term that is held equal', root(eq(articles.tenantId, 2), [asc(articles.tenantId), ...newest])],
    ['a held term that no such index has', root(published, [asc(articles.status), ...newest])],
    [
      'a middle term that is held equal',
      root(eq(articles.tenantId, 2), [...newest, asc(articles.tenantId), desc(articles.id)]),
    ],
    ['the parent’s key as a term', nested(10, 'articles', { orderBy: [asc(articles.authorId), ...newest] })],
  ])('%s', (_, read) => expectAtMost(80, read, 10_000));
});

describe('an order through a relationship', () => {
  const byName = ofGenerated('order_by: { author: { name: asc } }');

  it('walks the related table’s index', () => expectAtMost(400, byName, 500));

  // PostgreSQL compiles a statement whose estimate is above this, branches that never run included.
  it('is estimated below the default `jit_above_cost`', async () => {
    const { text, values } = (await byName({ first: 10 })).statement;
    const [{ 'QUERY PLAN': plans }] = await rows(`explain (format json) ${text}`, values);
    expect(plans[0].Plan['Total Cost']).toBeLessThan(100_000);
  });
});

it('a cursor prunes partitions', async () => {
  const read = root(undefined, [events.createdAt], events);
  const after = (await read({ last: 1, offset: 100 })).page.pageInfo.endCursor;
  const before = (await read({ first: 1, offset: 100 })).page.pageInfo.endCursor;
  for (const args of [
    { first: 10, after },
    { last: 10, before },
  ]) {
    const { buffers, types } = await explain(pool, (await read(args)).statement);
    expect(buffers).toBeLessThan(30);
    // The flag for the rows behind the cursor plans a scan of each of the 60.
    expect(types.filter((type) => type.includes('Scan')).length).toBeLessThan(70);
  }
});

it('a many-to-many count reads the bridge alone', async () => {
  const counting = apiOf(database, {
    typeDefs: [
      `type Query { tag: Tag } type Tag { articles(${PAGING}): ArticleConnection! } type Article { id: Int! }`,
      connections('Article'),
    ],
    resolvers: (layer) => ({
      Query: { tag: layer.one(tags) },
      Tag: { articles: layer.connection(articles, { through: articleTags, where: (_, { where }) => where }) },
    }),
  });
  const query = '{ tag { articles { totalCount } } }';
  const { data, statements } = await counting(query, {}, {});
  expect(data.tag.articles.totalCount).toBe(20_000);
  expect((await explain(pool, statements[0])).buffers).toBeLessThan(300);
  const [expected] = await rows(`select count(*)::int "totalCount" from article_tags join articles on id = article_id
    where tag_id = 1 and status = 'published'`);
  expect((await counting.data(query, { context: { where: published } })).tag.articles).toEqual(expected);
});

describe('with `prepare`, many reads for the largest tenant leave a good plan for the smallest', () => {
  /** In key order, the best plan walks the key for a large tenant, and sorts the rows of a small one. */
  async function blocksAfterWarmUp(session, optionsFor) {
    const table = articlesTable();
    const read = async (tenant) => {
      await session.pool.query(`set app.tenant = ${tenant}`);
      return (
        await session.record(() =>
          paginate(session.db, table, { first: 10, prepare: true, ...optionsFor(table, tenant) }),
        )
      ).statements.at(-1);
    };
    for (let runs = 0; runs < 10; runs++) await read(1);
    const statement = await read(10);
    const named = (await session.named()).find((each) => each.statement === statement.text);
    const values = statement.values.length > 0 ? `(${statement.values.map((value) => `'${value}'`)})` : '';
    return (await explain(session.pool, named ? { text: `execute ${named.name}${values}` } : statement)).buffers;
  }

  it('under a filter', async () => {
    const options = (table, tenant) => ({ where: eq(table.tenantId, tenant) });
    expect(await blocksAfterWarmUp(await sessionOf(database), options)).toBeLessThan(80);
  });

  it('under a filter that reads a setting', async () => {
    const options = (table) => ({ where: sql`${table.tenantId} = current_setting('app.tenant')::int` });
    expect(await blocksAfterWarmUp(await sessionOf(database), options)).toBeLessThan(80);
  });

  it('under a filter that calls a function of the session', async () => {
    await pool.query(
      `create function this_tenant() returns int stable language sql return current_setting('app.tenant')::int`,
    );
    const options = (table) => ({ where: sql`${table.tenantId} = this_tenant()` });
    expect(await blocksAfterWarmUp(await sessionOf(database), options)).toBeLessThan(80);
  });

  it('under row-level security', async () => {
    await pool.query(`alter table articles enable row level security;
      create policy own on articles using (tenant_id = current_setting('app.tenant')::int)`);
    expect(await blocksAfterWarmUp(await sessionOf(database, AS_READER), () => ({}))).toBeLessThan(80);
  });
});
