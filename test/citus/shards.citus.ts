import { randomBytes } from 'node:crypto';
import { makeExecutableSchema } from '@graphql-tools/schema';
import { desc, eq, inArray, sql } from 'drizzle-orm';
import { drizzle } from 'drizzle-orm/node-postgres';
import { foreignKey, integer, pgSchema, primaryKey, text, timestamp } from 'drizzle-orm/pg-core';
import pg from 'pg';
import { afterAll, describe, expect, it } from 'vitest';
import { generateSchema } from '../../src/engine/index.js';
import { serveDatabase } from '../engine/support/served.js';
import { apiOf, walkEdges } from '../layer/api.js';
import { clientOf, connections, globalId, PAGING } from '../support/graphql.js';
import { ids, refusal, walk } from '../support/walk.js';

// Citus makes no database on its workers, so the tables get a schema of their own.
const name = `edgewise_${randomBytes(6).toString('hex')}`;
const pool = new pg.Pool({ connectionString: process.env.TEST_CITUS_URL, options: `-c search_path=${name}` });
const rows = async (text, values) => (await pool.query(text, values)).rows;
afterAll(() => rows(`drop schema ${name} cascade`).finally(() => pool.end()));

await rows(`create schema ${name}`);
await rows(`
  create table tenants (id int primary key, name text not null);
  create table labels (id int primary key, name text not null);
  create table authors (tenant_id int, id int, name text not null, primary key (tenant_id, id));
  create table posts (tenant_id int, id int, author_id int not null, score int, at timestamptz not null, primary key (tenant_id, id));
  create table post_labels (tenant_id int, post_id int, label_id int, primary key (tenant_id, post_id, label_id));
  create index on posts (tenant_id, at, id);
  create index on posts (tenant_id, author_id, at, id);
  create index on posts (author_id, at, tenant_id, id);
  create index on posts (score desc, tenant_id, id)`);
await rows(`select create_reference_table('labels')`);
await rows(`select create_distributed_table('tenants', 'id', shard_count := 8)`);
for (const table of ['authors', 'posts', 'post_labels'])
  await rows(`select create_distributed_table('${table}', 'tenant_id', colocate_with := 'tenants')`);
for (const statement of [
  'alter table authors add foreign key (tenant_id) references tenants',
  'alter table posts add foreign key (tenant_id, author_id) references authors',
  'alter table post_labels add foreign key (tenant_id, post_id) references posts',
  'alter table post_labels add foreign key (label_id) references labels',
  `insert into tenants select i, 'Tenant ' || i from generate_series(1, 6) i`,
  `insert into labels select i, 'Label ' || i from generate_series(1, 3) i`,
  `insert into authors select t, i, md5(t || '.' || i) from generate_series(1, 6) t, generate_series(1, 3) i`,
  `insert into posts select t, i, 1 + i % 3, nullif(i % 4, 0), timestamptz '2024-01-01Z' + (i * t / 3) * interval '1 microsecond'
    from generate_series(1, 6) t, generate_series(1, 12) i`,
  'insert into post_labels select tenant_id, id, l from posts, generate_series(1, 3) l where l <= id % 4',
])
  await rows(statement);

const statements = [];
const logger = { logQuery: (text, values) => statements.push({ text, values }) };
const db = drizzle({ client: pool, casing: 'snake_case', logger });
const record = async (work) => ({ result: await work(), statements: statements.splice(0) });

const { table } = pgSchema(name);
const int = () => integer().notNull();
const tenants = table('tenants', { id: int().primaryKey(), name: text().notNull() });
const labels = table('labels', { id: int().primaryKey(), name: text().notNull() });
const authors = table(
  'authors',
  { tenantId: int().references(() => tenants.id), id: int(), name: text().notNull() },
  (t) => [primaryKey({ columns: [t.tenantId, t.id] })],
);
const posts = table(
  'posts',
  { tenantId: int(), id: int(), authorId: int(), score: integer(), at: timestamp({ withTimezone: true }).notNull() },
  (t) => [
    primaryKey({ columns: [t.tenantId, t.id] }),
    foreignKey({ columns: [t.tenantId, t.authorId], foreignColumns: [authors.tenantId, authors.id] }),
  ],
);
const postLabels = table(
  'post_labels',
  { tenantId: int(), postId: int(), labelId: int().references(() => labels.id) },
  (t) => [
    primaryKey({ columns: [t.tenantId, t.postId, t.labelId] }),
    foreignKey({ columns: [t.tenantId, t.postId], foreignColumns: [posts.tenantId, posts.id] }),
  ],
);

const newest = [desc(posts.at)];
const api = (options) =>
  apiOf(
    { db, record },
    {
      indexAdvice: false,
      types: { Tenant: tenants, Author: authors, Post: posts, Label: labels },
      ...options,
      typeDefs: [
        `interface Node { id: ID! }
      type Query { node(id: ID!): Node, tenant(id: Int!): Tenant, authors(tenant: Int): [Author!]!, own: [Author!]!
        posts(tenant: Int, by: [Int!], ${PAGING}): PostConnection! }
      type Tenant { authors: [Author!]! }
      type Author implements Node { id: ID!, name: String!, posts(${PAGING}): PostConnection! }
      type Post { id: Int!, tenantId: Int!, double: Int, author: Author!, labels: LabelConnection! }
      type Label { id: Int! }`,
        connections('Post', 'Label'),
      ],
      resolvers: (layer) => ({
        Query: {
          tenant: layer.one(tenants),
          authors: layer.list(authors, { where: ({ tenant }) => tenant && eq(authors.tenantId, tenant) }),
          own: () => [1, 2, 3].map((id) => ({ tenantId: 3, id })),
          posts: layer.connection(posts, {
            orderBy: newest,
            where: ({ tenant, by }) =>
              sql.join(
                [tenant ? eq(posts.tenantId, tenant) : sql`true`, ...(by ? [inArray(posts.authorId, by)] : [])],
                sql` and `,
              ),
          }),
        },
        Tenant: { authors: layer.list(authors) },
        Author: { posts: layer.connection(posts, { orderBy: newest }) },
        Post: {
          author: layer.one(authors),
          labels: layer.connection(labels, { through: postLabels }),
          double: layer.sql(sql`2 * ${posts.score}`),
        },
      }),
    },
  );

const NEWEST = 'order by at desc, tenant_id desc, id desc';
const POSTS = 'posts(first: 2) { totalCount nodes { id double author { name } labels { totalCount nodes { id } } } }';

async function postsOf(tenant, author) {
  const found = await rows(
    `select p.id, 2 * score as double, name from posts p join authors a on (a.tenant_id, a.id) = (p.tenant_id, author_id)
    where p.tenant_id = $1 and a.tenant_id = $1 and author_id = $2 order by at desc, p.id desc`,
    [tenant, author],
  );
  const nodes = found.slice(0, 2).map(({ id, double, name }) => {
    const own = [1, 2, 3].slice(0, id % 4).map((id) => ({ id }));
    return { id, double, author: { name }, labels: { totalCount: own.length, nodes: own } };
  });
  return { posts: { totalCount: found.length, nodes } };
}

async function tasksOf({ text, values }) {
  const plan = JSON.stringify(await rows(`explain (format json) ${text}`, values));
  return [...plan.matchAll(/"Task Count":(\d+)/g)].map(([, count]) => Number(count));
}

it('has workers', async () => {
  const [{ count }] = await rows('select count(*)::int from citus_get_active_worker_nodes()');
  expect(count).toBeGreaterThanOrEqual(2);
});

describe('across shards', () => {
  it.each([
    [[desc(posts.at)], NEWEST],
    [[desc(posts.score), posts.tenantId], 'order by score desc, tenant_id, id'],
  ])('walks every row once, %#', async (orderBy, order) => {
    const expected = await rows(`select tenant_id as "tenantId", id from posts ${order}`);
    for (const size of [{ first: 7 }, { last: 7 }])
      expect(await walk(db, posts, { orderBy, totalCount: true, ...size })).toMatchObject(expected);
  });

  it.each([[[2]], [[1, 3]]])('walks the rows of the authors %j', async (by) => {
    const expected = await rows(`select tenant_id as "tenantId", id from posts where author_id = any($1) ${NEWEST}`, [
      by,
    ]);
    statements.length = 0;
    const around = (args, selection) => `{ posts(by: [${by}], ${args}) ${selection} }`;
    const edges = await walkEdges(api(), { around, find: (data) => data.posts, edge: 'node { tenantId id }', size: 7 });
    expect(edges.map(({ node }) => node)).toEqual(expected);
  });

  it('refuses a nested read, and says what to filter by', async () => {
    const { errors } = await api()(`{ authors { ${POSTS} } }`);
    expect(errors).toMatchObject([
      { ...refusal('NEEDS_DISTRIBUTION_COLUMN'), message: expect.stringContaining('"tenantId"') },
    ]);
  });
});

describe.each([false, true])("one tenant's read, with prepare: %s", (prepare) => {
  const run = api({ prepare });

  it.each([
    ['a filter at the root', `{ authors(tenant: 3) { ${POSTS} } }`, (data) => data.authors],
    ['a lookup of the tenant', `{ tenant(id: 3) { authors { ${POSTS} } } }`, (data) => data.tenant.authors],
    ["a resolver's own parents", `{ own { ${POSTS} } }`, (data) => data.own],
    [
      'a global id',
      `{ node(id: "${globalId('Author:["3","1"]')}") { ... on Author { ${POSTS} } } }`,
      (data) => [data.node],
      [1],
    ],
  ])('goes to one shard by %s', async (_, query, find, authorIds = [1, 2, 3]) => {
    const expected = await Promise.all(authorIds.map((author) => postsOf(3, author)));
    for (let use = 0; use < 10; use++) {
      statements.length = 0;
      expect(find(await run.data(query, { statements: 1 }))).toEqual(expected);
    }
    expect(await tasksOf((await run(query)).statements[0])).toEqual([1]);
  });

  it('goes to one shard by a scope', async () => {
    const scoped = api({ prepare, types: { Author: { table: authors, scope: () => eq(authors.tenantId, 4) } } });
    const { data, statements } = await scoped(`{ authors { ${POSTS} } }`);
    expect(data.authors).toEqual(await Promise.all([1, 2, 3].map((author) => postsOf(4, author))));
    expect(await tasksOf(statements[0])).toEqual([1]);
  });

  it.each(['', 'by: [1, 3],'])('walks on one shard: %s', async (by) => {
    const around = (args, selection) => `{ posts(tenant: 5, ${by} ${args}) ${selection} }`;
    const edges = await walkEdges(run, { around, find: (data) => data.posts, edge: 'node { id author { name } }' });
    const expected = await rows(`select id from posts where tenant_id = 5 ${by && 'and author_id <> 2'} ${NEWEST}`);
    expect(edges.map(({ node }) => node.id)).toEqual(ids(expected));
  });
});

describe('the generated API', () => {
  const generated = generateSchema({ db, tables: { tenants, authors, posts }, readOnly: false, indexAdvice: false });
  const run = clientOf({ record }, generated, makeExecutableSchema(generated));
  const [AUTHORS, POST] = [`${name}_authors`, `${name}_posts`];

  const AUTHOR = Object.keys(makeExecutableSchema(generated).getType(POST).getFields()).at(-1);

  it('walks across shards, and finds a row by its key', async () => {
    const around = (args, selection) => `{ page: ${POST}_connection(order_by: { score: desc }, ${args}) ${selection} }`;
    const edges = await walkEdges(run, {
      around: (args, selection) => around(args.replace('""', 'null'), selection),
      find: (data) => data.page,
      edge: 'node { tenant_id id }',
      size: 7,
    });
    expect(edges.map(({ node }) => node)).toEqual(
      await rows('select tenant_id, id from posts order by score desc, tenant_id desc, id desc'),
    );
    const { post } = await run.data(`{ post: ${POST}_by_pk(tenant_id: 2, id: 4) { author: ${AUTHOR} { name } } }`);
    expect([post.author]).toEqual(await rows('select name from authors where tenant_id = 2 and id = 2'));
  });

  it('inserts, updates and deletes, with related rows in the reply', async () => {
    const where = 'where: { tenant_id: { _eq: 2 }, id: { _eq: 99 } }';
    const data = await run.data(`mutation {
      a: insert_${POST}_one(object: { tenant_id: 2, id: 99, author_id: 1, at: "2025-01-01T00:00:00Z" }) { id at author: ${AUTHOR} { id } }
      b: update_${POST}(${where}, _set: { score: 7 }) { returning { score } }
      c: delete_${POST}(${where}) { affected_rows returning { id } } }`);
    expect(new Date(data.a.at)).toEqual(new Date('2025-01-01'));
    expect(data).toMatchObject({
      a: { id: 99, author: { id: 1 } },
      b: { returning: [{ score: 7 }] },
      c: { affected_rows: 1, returning: [{ id: 99 }] },
    });
  });

  it("serves a tenant's nested read", async () => {
    const served = await serveDatabase(process.env.TEST_CITUS_URL);
    for (const each of ['authors', 'posts'])
      await served.call('pg_track_table', { table: { schema: name, name: each } });
    const using = {
      foreign_key_constraint_on: { table: { schema: name, name: 'posts' }, columns: ['tenant_id', 'author_id'] },
    };
    await served.call('pg_create_array_relationship', {
      table: { schema: name, name: 'authors' },
      name: 'posts',
      using,
    });
    const selection = '{ posts(order_by: { at: desc }, limit: 2) { id } posts_aggregate { aggregate { count } } }';
    try {
      const { found } = await served.data(`{ found: ${AUTHORS}(where: { tenant_id: { _eq: 3 } }) ${selection} }`);
      const expected = await Promise.all([1, 2, 3].map((author) => postsOf(3, author)));
      expect(found.map((each) => [ids(each.posts), each.posts_aggregate.aggregate.count])).toEqual(
        expected.map(({ posts }) => [ids(posts.nodes), posts.totalCount]),
      );
      expect(await served.error(`{ ${AUTHORS} ${selection} }`)).toMatchObject({ reason: 'NEEDS_DISTRIBUTION_COLUMN' });
    } finally {
      for (const each of ['authors', 'posts'])
        await served.call('pg_untrack_table', { table: { schema: name, name: each }, cascade: true });
    }
  });
});
