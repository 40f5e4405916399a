import { inspect } from 'node:util';
import { and, avg, count, eq, exists, gt, max, ne, sql } from 'drizzle-orm';
import { alias, integer, pgTable, primaryKey, text, timestamp } from 'drizzle-orm/pg-core';
import { GraphQLScalarType } from 'graphql';
import { describe, expect, it } from 'vitest';
import { connectionTypeDefs } from '../../src/index.js';
import { createDatabase } from '../support/database.js';
import { PAGING } from '../support/graphql.js';
import { apiOf, walkEdges } from './api.js';

const database = await createDatabase(`
  create table posts (id int primary key, parent_id int references posts, score int, sent_at timestamptz not null);
  create table tags (id int primary key, name text not null);
  create table post_tags (post_id int references posts, tag_id int references tags, weight int not null,
                          primary key (post_id, tag_id));
  insert into posts
  select n, nullif(n / 3, 0), nullif(n * 7 % 5, 0), '2025-01-01Z'::timestamptz + n * 5 % 7 * interval '1 microsecond'
  from generate_series(1, 14) n;
  insert into tags values (1, 'fern'), (2, 'moss'), (3, 'sedge');
  insert into post_tags select p.id, t.id, p.id + t.id from posts p, tags t where p.id % (t.id + 1) > 0`);
const { db, rows } = database;

const posts = pgTable('posts', {
  id: integer().primaryKey(),
  parentId: integer('parent_id'),
  score: integer(),
  sentAt: timestamp('sent_at', { withTimezone: true }).notNull(),
});
const tags = pgTable('tags', { id: integer().primaryKey(), name: text().notNull() });
const postTags = pgTable(
  'post_tags',
  {
    postId: integer('post_id').references(() => posts.id),
    tagId: integer('tag_id').references(() => tags.id),
    weight: integer().notNull(),
  },
  (t) => [primaryKey({ columns: [t.postId, t.tagId] })],
);
const other = alias(posts, 'other');

const typeDefs = [
  `type Query {
     posts(above: Int = 0, ${PAGING}): PostConnection!
     nearest(${PAGING}): PostConnection!
     ownPosts: [Post!]!
     mixed(times: Int!): MixedConnection!
   }
   type Mutation { touch(id: Int!): Payload! }
   type Payload { edge(above: Int = 0): PostEdge }
   type Post {
     id: Int!, points: Int, times(by: Int!): Int, hasTag: Boolean!, replyCount: Int!
     replies(above: Int = 0, ${PAGING}): PostConnection!
     laterReplies(${PAGING}): PostConnection!
     tags(${PAGING}): TagConnection!
   }
   type Tag { name: String! }
   union Mixed = Post | Tag
   extend type PostConnection { average: Float, sum(times: Int = 1): Int, above: Int! }
   extend type TagConnection { heaviest: Int }`,
  connectionTypeDefs('Post', { edgeFields: 'margin: Int' }),
  connectionTypeDefs('Tag', { edgeFields: 'label: String!' }),
  connectionTypeDefs('Mixed', { edgeFields: 'scaled: Int!' }),
];

const where = ({ above }) => gt(posts.id, above);
const on = [[posts.id, posts.parentId]];
const resolvers = (layer) => ({
  Query: {
    posts: layer.connection(posts, { where }),
    nearest: layer.connection(posts, { orderBy: (_args, { near }) => [sql`abs(${posts.id} - ${near})`] }),
    ownPosts: async () => db.select().from(posts).orderBy(posts.id),
    mixed: layer.union([layer.connection(tags), layer.connection(posts)]),
  },
  Mutation: { touch: (_, { id }) => ({ id }) },
  Payload: { edge: layer.edge(posts, { where }) },
  Post: {
    points: layer.sql(posts.score),
    times: layer.sql(({ by }) => sql`${posts.score} * ${by}`),
    hasTag: layer.sql((_args, { tagId = 1 }) =>
      exists(
        db
          .select()
          .from(postTags)
          .where(and(eq(postTags.postId, posts.id), eq(postTags.tagId, tagId))),
      ),
    ),
    replyCount: layer.sql(
      sql`${db.select({ n: count() }).from(other).where(eq(other.parentId, posts.id))}`.mapWith(Number),
    ),
    replies: layer.connection(posts, { on, where }),
    laterReplies: layer.connection(posts, { on, where: (_args, _context, parent) => gt(posts.sentAt, parent.sentAt) }),
    tags: layer.connection(tags, { through: postTags }),
  },
  PostEdge: { margin: layer.sql((_args, _context, { above = 0 }) => sql`${posts.id} - ${above}`) },
  PostConnection: {
    average: layer.sql(avg(posts.score).mapWith(Number)),
    sum: layer.sql(({ times }) => sql`sum(${posts.score} * ${times})::int`),
    above: layer.sql((_args, _context, { above }) => sql`${above}::int`),
  },
  TagEdge: { label: layer.sql(sql`${tags.name} || ':' || ${postTags.weight}`) },
  TagConnection: { heaviest: layer.sql(max(postTags.weight)) },
  MixedEdge: { scaled: layer.sql((_args, _context, { times }, table) => sql`${table.id} * ${times}`) },
});
const api = (options = {}) => apiOf(database, { typeDefs, resolvers, types: { Post: posts, Tag: tags }, ...options });

const ROW = 'id points twice: times(by: 2) thrice: times(by: 3) hasTag replyCount';
const rowsWhere = (condition, tagId = 1) =>
  rows(`select id, score as points, score * 2 as twice, score * 3 as thrice,
          exists (select from post_tags where post_id = p.id and tag_id = ${tagId}) as "hasTag",
          (select count(*)::int from posts where parent_id = p.id) as "replyCount"
        from posts p where ${condition} order by id`);
const perPost = async (work) => Promise.all((await rows('select id from posts order by id')).map(({ id }) => work(id)));

describe.each([
  ['graphql-js', false],
  ['the compiled executor', true],
])('on %s', (_, compile) => {
  const run = api({ compile });
  const read = (query, context) => run.data(query, { context, statements: 1 });

  it("computes a row's fields from its arguments and each request's context", async () => {
    for (const tagId of [1, 2]) {
      expect((await read(`{ posts { nodes { ${ROW} } } }`, { tagId })).posts.nodes).toEqual(
        await rowsWhere('true', tagId),
      );
    }
  });

  it('computes only what is selected', async () => {
    const { statements } = await run('{ posts { nodes { id hasTag @skip(if: true) } } }');
    expect(statements.map(({ text }) => /post_tags|avg|sum/.test(text))).toEqual([false]);
  });

  it("means each level's own row where a table nests in itself", async () => {
    const level = (inner = '') => `replies { nodes { ${ROW} ${inner} } }`;
    const { posts } = await read(`{ posts(first: 2) { nodes { ${ROW} ${level(level())} } } }`);
    const nest = async (condition, depth) =>
      Promise.all(
        (await rowsWhere(condition)).map(async (row) =>
          depth === 0 ? row : { ...row, replies: { nodes: await nest(`parent_id = ${row.id}`, depth - 1) } },
        ),
      );
    expect(posts.nodes).toEqual(await nest('id <= 2', 2));
  });

  it("loads each field of a resolver's own parents in one batch", async () => {
    const { data, statements } = await run(`{ ownPosts { ${ROW} } }`);
    expect(data.ownPosts).toEqual(await rowsWhere('true'));
    expect(statements).toHaveLength(1 + 5);
  });

  it("gives an edge the node's and the bridge's columns, and the connection's arguments", async () => {
    const { posts } = await read('{ posts(above: 9) { edges { margin node { tags { heaviest edges { label } } } } } }');
    const expected = await rows(`
      select id - 9 as margin, json_build_object('tags', (
        select json_build_object('heaviest', max(weight),
          'edges', coalesce(json_agg(json_build_object('label', name || ':' || weight) order by tag_id), '[]'))
        from post_tags join tags on tags.id = tag_id where post_id = posts.id)) as node
      from posts where id > 9 order by id`);
    expect(posts.edges).toEqual(expected);
  });

  it("gives the edge of a union each member's table", async () => {
    expect((await read('{ mixed(times: 10) { edges { scaled } } }')).mixed.edges).toEqual(
      await rows(
        'select id * 10 as scaled from (select 0 as m, id from tags union all select 1, id from posts) t order by m, id',
      ),
    );
  });

  it("computes the fields of a mutation's edge", async () => {
    const { touch } = await read(`mutation { touch(id: 4) { edge(above: 1) { margin node { ${ROW} } } } }`);
    expect(touch.edge).toEqual({ margin: 3, node: (await rowsWhere('id = 4'))[0] });
  });

  it('aggregates all rows that match, whatever the page, for each parent', async () => {
    const TOTALS = 'average sum more: sum(times: 3) above';
    const totals = async (condition) =>
      (
        await rows(`select avg(score)::float8 as average, sum(score)::int as sum, 3 * sum(score)::int as more, 4 as above
                    from posts where id > 4 and ${condition}`)
      )[0];
    const { endCursor } = (await read('{ posts(first: 8) { pageInfo { endCursor } } }')).posts.pageInfo;
    for (const page of ['first: 0', 'last: 1, offset: 2', `after: "${endCursor}"`]) {
      expect((await read(`{ posts(above: 4, ${page}) { ${TOTALS} } }`)).posts).toEqual(await totals('true'));
    }
    const expected = await perPost(async (id) => ({ replies: await totals(`parent_id = ${id}`) }));
    const replies = `replies(above: 4, first: 1) { ${TOTALS} }`;
    expect((await read(`{ posts { nodes { ${replies} } } }`)).posts.nodes).toEqual(expected);
    expect((await run.data(`{ ownPosts { ${replies} } }`, { statements: 2 })).ownPosts).toEqual(expected);
  });

  it("gives where the parent's columns, to the microsecond", async () => {
    const expected = await perPost(async (id) => {
      const nodes = await rows(`select id from posts where parent_id = ${id}
                                and sent_at > (select sent_at from posts where id = ${id}) order by id`);
      return { laterReplies: { totalCount: nodes.length, nodes } };
    });
    const later = 'laterReplies { totalCount nodes { id } }';
    expect((await read(`{ posts { nodes { ${later} } } }`)).posts.nodes).toEqual(expected);
    expect((await run.data(`{ ownPosts { ${later} } }`, { statements: 2 })).ownPosts).toEqual(expected);
  });

  it('sorts by the context, and ties a cursor to its order', async () => {
    const cursors = [];
    for (const near of [3, 11]) {
      const edges = await walkEdges(
        { data: (query) => read(query, { near }) },
        {
          around: (args, page) => `{ nearest(${args}) ${page} }`,
          find: (data) => data.nearest,
          edge: 'cursor node { id }',
          size: 5,
        },
      );
      expect(edges.map(({ node }) => node)).toEqual(await rows(`select id from posts order by abs(id - ${near}), id`));
      cursors.push(edges[0].cursor);
    }
    const { errors } = await run(`{ nearest(after: "${cursors[0]}") { nodes { id } } }`, {}, { near: 11 });
    expect(errors[0].extensions.reason).toBe('INVALID_CURSOR');
  });
});

describe('under a scope and maxCount', () => {
  const run = api({ maxCount: 2, types: { Tag: tags, Post: { table: posts, scope: () => ne(posts.id, 4) } } });

  it('aggregates the rows in scope, past the largest count', async () => {
    expect([(await run.data('{ posts { totalCount sum } }', { statements: 1 })).posts]).toEqual(
      await rows('select 2 as "totalCount", sum(score)::int from posts where id <> 4'),
    );
  });

  it('leaves a subquery outside the scope', async () => {
    expect((await run.data(`{ posts { nodes { ${ROW} } } }`)).posts.nodes).toEqual(await rowsWhere('id <> 4'));
  });
});

it.each([
  ['a timestamp column', posts.sentAt],
  ['a timestamp', sql`${posts.sentAt} + interval '1 day'`],
  ['a timestamp with a decoder', sql`${posts.sentAt} + interval '1 day'`.mapWith(posts.sentAt)],
  ['a bigint', sql`${posts.id} + 9007199254740992`],
  ['a numeric', sql`${posts.id} / 3.0`],
  ['a float', sql`${posts.id} / 3.0::float8`],
  ['a boolean', sql`${posts.score} > 2`],
  ['an array', sql`array[${posts.id}, ${posts.score}]`],
  ['an array of texts', sql`array[${posts.id}::text, 'a,"b', null]`],
  ['JSON', sql`jsonb_build_object('score', ${posts.score})`],
  ['a date', sql`${posts.sentAt}::date`],
  ['an interval', sql`${posts.id} * interval '1 hour'`],
  ['a NULL with a decoder', sql`nullif(${posts.id}, 2)`.mapWith(String)],
])('decodes %s as db.select does', async (_, expression) => {
  const run = apiOf(database, {
    typeDefs: 'scalar Any type Query { posts: [Post!]! } type Post { value: Any }',
    resolvers: (layer) => ({
      Any: new GraphQLScalarType({ name: 'Any', serialize: (value) => inspect(value) }),
      Query: { posts: layer.list(posts) },
      Post: { value: layer.sql(expression) },
    }),
  });
  const expected = await db.select({ value: expression }).from(posts).orderBy(posts.id);
  expect((await run.data('{ posts { value } }')).posts).toEqual(
    expected.map(({ value }) => ({ value: value === null ? null : inspect(value) })),
  );
});

it("means the row's own column in the select list of a subquery", async () => {
  const subquery = db
    .select({ value: sql`${posts.id} * 100 + ${tags.id}` })
    .from(tags)
    .where(eq(tags.name, 'moss'));
  const run = apiOf(database, {
    typeDefs: 'type Query { posts: [Post!]! } type Post { value: Int }',
    resolvers: (layer) => ({ Query: { posts: layer.list(posts) }, Post: { value: layer.sql(subquery) } }),
  });
  expect((await run.data('{ posts { value } }')).posts).toEqual(
    await rows('select id * 100 + 2 as value from posts order by id'),
  );
});

it.each([0, 13, 14])("computes a connection's field that aggregates nothing, over the rows above %i", async (above) => {
  expect(await api().data(`{ posts(above: ${above}) { above } }`)).toEqual({ posts: { above } });
});

it('computes the fields of rows that a wrapper has read under another context', async () => {
  const run = apiOf(database, {
    types: { Post: { table: posts, scope: ({ id }) => eq(posts.id, id) } },
    typeDefs: 'type Query { posts: [Post!]! } type Post { twice: Int }',
    resolvers(layer) {
      const list = layer.list(posts);
      return {
        Query: { posts: (parent, args, _, info) => list(parent, args, { id: 2 }, info) },
        Post: { twice: layer.sql(sql`2 * ${posts.id}`) },
      };
    },
  });
  expect(await run.data('{ posts { twice } }', { context: { id: 1 } })).toEqual({ posts: [{ twice: 4 }] });
});
