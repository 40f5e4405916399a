import { desc, eq } from 'drizzle-orm';
import { integer, pgTable, primaryKey, text, timestamp } from 'drizzle-orm/pg-core';
import { describe, expect, it } from 'vitest';
import { connectionTypeDefs } from '../../src/index.js';
import { createDatabase } from '../support/database.js';
import { PAGING } from '../support/graphql.js';
import { ids } from '../support/walk.js';
import { apiOf, walkEdges } from './api.js';

const database = await createDatabase(`
  create table users (id int primary key, name text not null);
  create table songs (id int primary key, title text not null);
  create table plays (id int primary key, user_id int, song_id int, device text, at timestamptz, host_id int);
  create table follows (follower_id int, followee_id int, since int, primary key (follower_id, followee_id));
  create table likes (user_id int, song_id int);
  insert into users select i, 'User ' || i from generate_series(1, 6) i;
  insert into songs select i, 'Song ' || 9 - i from generate_series(1, 4) i;
  insert into plays
  select i, i % 2 + 1, i % 3 + 1, (array['car', 'phone', null])[i / 2 % 3 + 1],
    timestamptz '2024-01-01Z' + nullif(i % 5, 0) * interval '1 microsecond', i % 6 + 1
  from generate_series(1, 18) i;
  insert into follows select a, b, a * b % 3 from generate_series(1, 5) a, generate_series(1, 6) b where a < b;
  insert into likes values (1, 1), (1, 1), (1, 2)`);
const { db, rows } = database;

const users = pgTable('users', { id: integer().primaryKey(), name: text().notNull() });
const songs = pgTable('songs', { id: integer().primaryKey(), title: text().notNull() });
const pair = () => ({
  userId: integer('user_id').references(() => users.id),
  songId: integer('song_id').references(() => songs.id),
});
const plays = pgTable('plays', {
  id: integer().primaryKey(),
  ...pair(),
  device: text(),
  at: timestamp({ withTimezone: true }),
  hostId: integer('host_id'),
});
const likes = pgTable('likes', pair());
const follows = pgTable(
  'follows',
  {
    followerId: integer('follower_id').references(() => users.id),
    followeeId: integer('followee_id').references(() => users.id),
    since: integer(),
  },
  (t) => [primaryKey({ columns: [t.followerId, t.followeeId] })],
);

const played = {
  through: plays,
  orderBy: { LATEST: [desc(plays.at)], TITLE: [songs.title, desc(plays.device)] },
  where: ({ device }) => device && eq(plays.device, device),
};
const following = { through: { table: follows, from: [[users.id, follows.followerId]] }, orderBy: [follows.since] };
const run = apiOf(database, {
  typeDefs: [
    `type Query { user(id: Int!): User, users: [User!]! }
    type Mutation { play(id: Int!): PlayPayload!, follow: FollowPayload! }
    type PlayPayload { edge(orderBy: PlayOrder): PlayEdge }
    type FollowPayload { edge: FollowEdge }
    enum PlayOrder { LATEST, TITLE }
    type Song { id: Int!, title: String! }
    type User {
      id: Int!, played(${PAGING}, orderBy: PlayOrder, device: String): PlayConnection!, playedList: [Song!]!
      lastPlayed: Song, liked(${PAGING}): LikeConnection
      following(${PAGING}): FollowConnection!, followers(${PAGING}): FollowConnection!
    }`,
    connectionTypeDefs('Song', { name: 'Play', edgeFields: 'id: Int!, device: String, label: String!, host: User!' }),
    connectionTypeDefs('Song', { name: 'Like' }),
    connectionTypeDefs('User', { name: 'Follow', edgeFields: 'since: Int!' }),
  ],
  resolvers: (layer) => ({
    Query: { user: layer.one(users, { where: ({ id }) => eq(users.id, id) }), users: layer.list(users) },
    Mutation: {
      play: async (_, { id }) => (await db.select().from(plays).where(eq(plays.id, id)))[0],
      follow: () => ({ followerId: 1, followeeId: 4 }),
    },
    PlayPayload: { edge: layer.edge(songs, played) },
    FollowPayload: { edge: layer.edge(users, following) },
    PlayEdge: {
      label: (edge) => `${edge.node.title} on ${edge.device}`,
      host: layer.one(users, { on: [[plays.hostId, users.id]] }),
    },
    User: {
      played: layer.connection(songs, played),
      playedList: layer.list(songs, { through: plays }),
      lastPlayed: layer.one(songs, { through: plays, orderBy: [desc(plays.id)] }),
      liked: layer.connection(songs, { through: likes }),
      following: layer.connection(users, following),
      followers: layer.connection(users, { through: { table: follows, to: [[follows.followerId, users.id]] } }),
    },
  }),
});
const walk = (field, extra, edge, id = 1) =>
  walkEdges(run, {
    around: (args, selection) => `{ user(id: ${id}) { page: ${field}(${args} ${extra}) ${selection} } }`,
    find: (data) => data.user.page,
    edge,
  });
const PLAYS = 'from plays p join songs s on s.id = song_id where user_id = 1';

describe('a bridge with several rows for one pair', () => {
  it.each([
    ['', 'order by song_id, p.id'],
    ['orderBy: LATEST', 'order by at desc, song_id desc, p.id desc'],
    ['orderBy: TITLE', 'order by title, device desc, song_id desc, p.id desc'],
    ['orderBy: LATEST, device: "car"', "and device = 'car' order by at desc, song_id desc, p.id desc"],
  ])('gives an edge for each row, with (%s)', async (args, clauses) => {
    const expected = await rows(`select p.id, device, json_build_object('id', s.id) node ${PLAYS} ${clauses}`);
    expect(expected.length).toBeGreaterThan(2);
    expect(await walk('played', args, 'id device node { id }')).toEqual(expected);
  });

  it('counts edges, and serves lists and single rows too', async () => {
    const { user } = await run.data('{ user(id: 1) { played { totalCount } playedList { id } lastPlayed { id } } }', {
      statements: 1,
    });
    expect(user).toEqual({
      played: { totalCount: 9 },
      playedList: await rows(`select s.id ${PLAYS} order by 1`),
      lastPlayed: (await rows(`select s.id ${PLAYS} order by p.id desc`))[0],
    });
  });

  it('gives the edge’s own resolvers and relations the bridge row', async () => {
    expect(await walk('played', '', 'label host { id }')).toEqual(
      await rows(`select title || ' on ' || coalesce(device, 'null') label, json_build_object('id', host_id) host
        ${PLAYS} order by song_id, p.id`),
    );
  });

  it('refuses to end a page between rows that nothing tells apart', async () => {
    const reply = await run('{ user(id: 1) { whole: liked { nodes { id } } cut: liked(first: 1) { nodes { id } } } }');
    expect(ids(reply.data.user.whole.nodes)).toEqual([1, 1, 2]);
    expect(reply.errors).toMatchObject([{ path: ['user', 'cut'], message: expect.stringContaining('equal keys') }]);
  });
});

it('joins a table to itself in either direction, given one side of the bridge', async () => {
  expect(await walk('following', '', 'since node { id }')).toEqual(
    await rows(`select since, json_build_object('id', followee_id) node from follows where follower_id = 1
      order by since, followee_id`),
  );
  expect(await walk('followers', '', 'node { id followers { totalCount } }', 4)).toEqual(
    [1, 2, 3].map((id) => ({ node: { id, followers: { totalCount: id - 1 } } })),
  );
});

describe('layer.edge through a bridge', () => {
  it.each(['', 'orderBy: LATEST', 'orderBy: TITLE'])('equals the list’s edge, with (%s)', async (args) => {
    const selection = 'cursor id device host { id } node { title }';
    for (const edge of await walk('played', args, selection)) {
      const query = `mutation { play(id: ${edge.id}) { edge${args && `(${args})`} { ${selection} } } }`;
      expect((await run.data(query, { statements: 2 })).play.edge).toEqual(edge);
    }
  });

  it('equals the list’s edge where a table is joined to itself', async () => {
    const { follow } = await run.data('mutation { follow { edge { cursor since node { id } } } }');
    expect(follow.edge.node.id).toBe(4);
    expect(await walk('following', '', 'cursor since node { id }')).toContainEqual(follow.edge);
  });
});
