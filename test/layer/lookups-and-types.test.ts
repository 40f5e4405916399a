import { buildSubgraphSchema } from '@apollo/subgraph';
import { desc, eq, sql } from 'drizzle-orm';
import { integer, pgTable, primaryKey, text, unique } from 'drizzle-orm/pg-core';
import { parse } from 'graphql';
import { describe, expect, it } from 'vitest';
import { connectionTypeDefs, createLayer } from '../../src/index.js';
import { createDatabase } from '../support/database.js';
import { relations, relationsOption } from '../support/drizzle.js';
import { clientOf, connections, globalId, PAGING } from '../support/graphql.js';
import { apiOf, walkEdges } from './api.js';

const database = await createDatabase(`
  create table users (id int primary key, login text not null unique);
  create table media (id int primary key, kind text, owner_id int not null, editor_id int, slug text not null,
                      seconds int, unique (owner_id, slug));
  create table follows (follower_id int, followed_id int, kind text not null, primary key (follower_id, followed_id));
  insert into users values (1, 'fern'), (2, 'moss'), (3, 'sedge');
  insert into media
  select n, (array['video', 'photo', 'video', 'photo', 'audio'])[n % 6], n % 2 + 1, nullif(n % 4, 0), 's' || (n + 1) / 2, n * 10
  from generate_series(1, 14) n;
  insert into follows values (1, 2, 'close'), (1, 3, 'far'), (3, 2, 'far')`);
const { db, rows } = database;

const users = pgTable('users', { id: integer().primaryKey(), login: text().notNull().unique() });
const media = pgTable(
  'media',
  {
    id: integer().primaryKey(),
    kind: text(),
    ownerId: integer('owner_id').notNull(),
    editorId: integer('editor_id'),
    slug: text().notNull(),
    seconds: integer(),
  },
  (t) => [unique().on(t.ownerId, t.slug)],
);
const follows = pgTable(
  'follows',
  { followerId: integer('follower_id'), followedId: integer('followed_id'), kind: text().notNull() },
  (t) => [primaryKey({ columns: [t.followerId, t.followedId] })],
);
const NODE = 'interface Node { id: ID! }';
const reasonOf = ({ errors }) => errors?.[0].extensions.reason;

describe('is', () => {
  const run = apiOf(database, {
    types: {
      User: users,
      Video: { table: media, is: eq(media.kind, 'video') },
      Photo: { table: media, is: eq(media.kind, 'photo'), scope: ({ userId = 1 }) => eq(media.ownerId, userId) },
    },
    typeDefs: [
      `${NODE}
       type Query { node(id: ID!): Node, media(${PAGING}): MediaConnection!, users: [User!]!
                    videos: [Video!]!, video(id: ID!): Video, medium(id: ID!): Media, mixed: MixedConnection! }
       interface Media { id: ID! }
       union Mixed = User | Video | Photo
       type User { login: String!, edited: [Media!]! }
       type Video implements Node & Media { id: ID!, seconds: Int!, perSecond: Int!, owner: User! }
       type Photo implements Node & Media { id: ID!, slug: String! }`,
      connections('Media', 'Mixed'),
    ],
    resolvers: (layer) => ({
      Query: {
        media: layer.connection(media),
        users: layer.list(users),
        videos: layer.list(media),
        video: layer.one(media),
        medium: layer.one(media),
        mixed: layer.union([layer.connection(media), layer.connection(users)]),
      },
      User: { edited: layer.list(media, { on: [[users.id, media.editorId]] }) },
      Video: {
        // Divides by zero in any other row.
        perSecond: layer.sql(sql`${media.seconds} / (${media.kind} = 'video')::int`),
        owner: layer.one(users, { on: [[media.ownerId, users.id]] }),
      },
    }),
  });
  const FRAGMENTS = '__typename ... on Video { perSecond owner { login } } ... on Photo { slug }';
  const visible = async (userId, where = 'true') =>
    (
      await rows(`select kind, seconds, slug, login from media join users on users.id = owner_id
                  where (kind = 'video' or kind = 'photo' and owner_id = ${userId}) and ${where} order by media.id`)
    ).map(({ kind, seconds, slug, login }) =>
      kind === 'video' ? { __typename: 'Video', perSecond: seconds, owner: { login } } : { __typename: 'Photo', slug },
    );

  it.each([1, 2])("types each row, and holds each type's scope for its own rows, for user %i", async (userId) => {
    const read = (query) => run.data(query, { context: { userId }, statements: 1 });
    const expected = await visible(userId);
    const edges = await walkEdges(
      { data: read },
      {
        around: (args, page) => `{ media(${args}) ${page} }`,
        find: (data) => data.media,
        edge: `node { ${FRAGMENTS} }`,
      },
    );
    expect(edges.map(({ node }) => node)).toEqual(expected);
    expect(await read('{ media { totalCount } }')).toEqual({ media: { totalCount: expected.length } });
    expect((await read(`{ users { edited { ${FRAGMENTS} } } }`)).users.map(({ edited }) => edited)).toEqual(
      await Promise.all([1, 2, 3].map((id) => visible(userId, `editor_id = ${id}`))),
    );
    const { mixed } = await read(`{ mixed { nodes { ${FRAGMENTS} } } }`);
    expect(mixed.nodes).toEqual([...expected, ...Array(3).fill({ __typename: 'User' })]);
  });

  it('holds in a list, a lookup and node', async () => {
    const { videos } = await run.data('{ videos { seconds } }');
    expect(videos).toEqual(await rows("select seconds from media where kind = 'video' order by id"));
    for (const [id, video] of [
      [globalId('Video:1'), { id: globalId('Video:1') }],
      [globalId('Video:2'), null],
    ]) {
      expect(await run.data(`{ node(id: "${id}") { id } video(id: "${id}") { id } }`)).toEqual({ node: video, video });
    }
  });

  it("reads only what each type's fragment selects", async () => {
    const { statements } = await run('{ media { nodes { ... on Photo { slug } } } }');
    expect(statements.map(({ text }) => /seconds|editor_id|users/.test(text))).toEqual([false]);
  });

  it('looks up a row of an interface by the id of any of its types', async () => {
    for (const id of [globalId('Video:1'), globalId('Photo:2')])
      expect(await run.data(`{ medium(id: "${id}") { id } }`)).toEqual({ medium: { id } });
  });

  it("finds no row of an interface by another type's id with the same key", async () => {
    expect(await run.data(`{ medium(id: "${globalId('Video:2')}") { id } }`)).toEqual({ medium: null });
  });

  it('holds for an edge type that stands for a bridge', async () => {
    const through = { table: follows, from: [[users.id, follows.followerId]], to: [[follows.followedId, users.id]] };
    const run = apiOf(database, {
      types: { User: users, CloseEdge: { table: follows, is: eq(follows.kind, 'close') } },
      typeDefs: [
        'type Query { user(id: Int!): User } type User { close: CloseConnection! }',
        connectionTypeDefs('User', { name: 'Close', edgeFields: 'kind: String!' }),
      ],
      resolvers: (layer) => ({
        Query: { user: layer.one(users) },
        User: { close: layer.connection(users, { through }) },
      }),
    });
    const { user } = await run.data('{ user(id: 1) { close { edges { kind } } } }');
    expect(user.close.edges).toEqual([{ kind: 'close' }]);
  });
});

describe('relations', () => {
  const user = (one, field, relationName) => one(users, { fields: [field], references: [users.id], relationName });
  const schema = {
    users: relations(users, ({ many }) => ({
      owned: many(media, { relationName: 'owner' }),
      edited: many(media, { relationName: 'editor' }),
      following: many(follows, { relationName: 'follower' }),
      followers: many(follows, { relationName: 'followed' }),
    })),
    media: relations(media, ({ one }) => ({
      owner: user(one, media.ownerId, 'owner'),
      editor: user(one, media.editorId, 'editor'),
    })),
    follows: relations(follows, ({ one }) => ({
      follower: user(one, follows.followerId, 'follower'),
      followed: user(one, follows.followedId, 'followed'),
    })),
  };
  const options = {
    types: { User: users, Medium: { table: media, scope: () => eq(media.kind, 'video') } },
    typeDefs: [
      `type Query { users: [User!]! }
       type User { id: Int!, owned(${PAGING}): MediumConnection!, edited: [Medium!]!
                   following: [User!]!, followers: UserConnection! }
       type Medium { id: Int!, owner: User!, editor: User }`,
      connectionTypeDefs('Medium'),
      connectionTypeDefs('User', { edgeFields: 'kind: String!' }),
    ],
    resolvers: (layer) => ({
      Query: { users: layer.list(users) },
      User: { edited: layer.list(media, { orderBy: [desc(media.id)] }) },
    }),
  };

  it('joins by the relation of the same name, with a factory or none, and through a bridge', async () => {
    const query = `{ users { owned(first: 2) { nodes { id owner { id } editor { id } } } edited { id }
                             following { id } followers { edges { kind node { id } } } } }`;
    const row = (id) => `case when ${id} is not null then json_build_object('id', ${id}) end`;
    expect(
      (await apiOf(database, { ...options, relations: relationsOption(schema) }).data(query, { statements: 1 })).users,
    ).toEqual(
      await rows(`select
        json_build_object('nodes', array(
          select json_build_object('id', id, 'owner', ${row('owner_id')}, 'editor', ${row('editor_id')})
          from media where kind = 'video' and owner_id = u.id order by id limit 2)) as owned,
        to_json(array(select ${row('id')} from media where kind = 'video' and editor_id = u.id order by id desc)) as edited,
        to_json(array(select ${row('followed_id')} from follows where follower_id = u.id order by followed_id)) as following,
        json_build_object('edges', array(
          select json_build_object('kind', kind, 'node', ${row('follower_id')})
          from follows where followed_id = u.id order by follower_id)) as followers
        from users u order by id`),
    );
  });

  it('implies nothing without the option', () => {
    expect(() => apiOf(database, options)).toThrow(/User\.edited: .*foreign key/);
  });

  it('refuses an object that holds no relations', () => {
    expect(() => apiOf(database, { ...options, relations: { users } })).toThrow(/"relations" must be/);
  });
});

describe('a lookup', () => {
  const lookup = (args, options = {}) =>
    apiOf(database, {
      types: { Medium: { table: media, scope: () => sql`${media.id} <> 4` } },
      typeDefs: `type Query { medium${args}: Medium } type Medium { id: Int! }`,
      resolvers: (layer) => ({ Query: { medium: layer.one(media, options) } }),
    });
  const idOf = async (run, args) => (await run.data(`{ medium${args} { id } }`, { statements: 1 })).medium?.id ?? null;

  it('finds a row in scope by any unique key', async () => {
    const run = lookup('(id: ID, ownerId: Int, slug: String, trace: Boolean)');
    for (const { id, owner_id, slug } of await rows('select * from media where id < 6')) {
      const expected = id === 4 ? null : id;
      expect(await idOf(run, `(id: ${id}, trace: true)`)).toBe(expected);
      expect(await idOf(run, `(ownerId: ${owner_id}, slug: "${slug}")`)).toBe(expected);
    }
    for (const args of ['(id: 99)', '(id: "99999999999")', '(id: "x")', '(id: 1, slug: "s2")'])
      expect(await idOf(run, args)).toBeNull();
    for (const args of ['', '(slug: "s1")', '(id: null)'])
      expect(reasonOf(await run(`{ medium${args} { id } }`))).toBe('INVALID_VALUE');
  });

  it('gives the first row where there are no arguments, or an order or filter reads them', async () => {
    expect(await idOf(lookup(''), '')).toBe(1);
    const orderBy = ({ id }) => [sql`abs(${media.id} - ${id})`];
    expect(await idOf(lookup('(id: Int!)', { orderBy }), '(id: 99)')).toBe(14);
    expect(await idOf(lookup('(slug: String!)', { where: ({ slug }) => eq(media.slug, slug) }), '(slug: "s3")')).toBe(
      5,
    );
  });

  it.each([
    ['a where that reads only the context', { where: (_args, { kind = 'video' }) => eq(media.kind, kind) }],
    ['an orderBy function that reads nothing', { orderBy: () => [media.id] }],
  ])('gives the row that was named, beside %s', async (_, options) => {
    expect(await idOf(lookup('(id: Int!)', options), '(id: 3)')).toBe(3);
  });

  it.each([
    ['(slug: String!)', /No unique key of "media" is among "slug"/],
    ['(code: String!)', /"code" is not a column of "media"/],
  ])('refuses %s at bind', (args, message) => expect(() => lookup(args)).toThrow(message));
});

describe('ids', () => {
  const layer = createLayer({
    db,
    types: { User: { table: users, scope: () => sql`${users.id} <> 3` }, Follow: follows },
    ids: {
      encode: (type, key) => [type, ...Object.values(key).map((value) => value.toFixed())].join('_'),
      decode(text) {
        const [type, id, followedId] = text.split('_');
        if (type === 'Broken') throw new Error('Not an id.');
        return id ? { type, key: type === 'User' ? { id } : { followerId: Number(id), followedId } } : null;
      },
    },
  });
  const typeDefs = parse(`${NODE}
    extend schema @link(url: "https://specs.apollo.dev/federation/v2.3", import: ["@key"])
    type Query { node(id: ID!): Node, nodes(ids: [ID!]!): [Node]!, follow(id: ID!): Follow, follows: [Follow!]! }
    type User implements Node @key(fields: "id") { id: ID!, login: String! }
    type Follow implements Node { id: ID!, kind: String! }`);
  const resolvers = { Query: { follow: layer.one(follows), follows: layer.list(follows) } };
  const run = clientOf(database, layer, buildSubgraphSchema(layer.bind({ typeDefs, resolvers })));

  it('writes them, and reads them in node, nodes, lookups and keyOf', async () => {
    const expected = await rows(
      "select concat_ws('_', 'Follow', follower_id, followed_id) as id, kind from follows order by 1",
    );
    expect((await run.data('{ follows { id kind } }')).follows).toEqual(expected);
    for (const follow of expected) {
      const query = `{ follow(id: "${follow.id}") { id kind } node(id: "${follow.id}") { id ... on Follow { kind } } }`;
      expect(await run.data(query)).toEqual({ follow, node: follow });
    }
    expect(await run.data('{ nodes(ids: ["User_2", "User_3", "User_99999999999", "Follow_1_3"]) { id } }')).toEqual({
      nodes: [{ id: 'User_2' }, null, null, { id: 'Follow_1_3' }],
    });
    expect(layer.keyOf('Follow', 'Follow_1_3')).toEqual({ followerId: 1, followedId: 3 });
  });

  it("reads them in Federation's references", async () => {
    const all = ['User_2', 'User_3', 'User_1'].map((id) => ({ __typename: 'User', id }));
    const query = 'query ($all: [_Any!]!) { _entities(representations: $all) { ... on User { id login } } }';
    expect(await run.data(query, { variables: { all }, statements: 1 })).toEqual({
      _entities: [{ id: 'User_2', login: 'moss' }, null, { id: 'User_1', login: 'fern' }],
    });
  });

  it.each([globalId('Follow:["1","2"]'), 'Broken_1', 'Shrub_1_2', 'User_1', 'Follow_1', 'Follow_1_x'])(
    'refuses %s as the id of a Follow',
    async (id) => {
      expect(reasonOf(await run(`{ follow(id: "${id}") { id } }`))).toBe('INVALID_ID');
      expect(() => layer.keyOf('Follow', id)).toThrow(/is not the id of a node of type Follow/);
    },
  );
});
