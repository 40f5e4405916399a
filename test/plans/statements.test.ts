import { and, desc, eq, gt, inArray, isNull, sql } from 'drizzle-orm';
import { boolean, foreignKey, integer, pgTable, pgView, primaryKey, text } from 'drizzle-orm/pg-core';
import { describe, expect, it, onTestFinished } from 'vitest';
import { paginate } from '../../src/index.js';
import { apiOf } from '../layer/api.js';
import { createDatabase } from '../support/database.js';
import { connections, PAGING } from '../support/graphql.js';
import { generatedApi, sessionOf } from './support.js';

const database = await createDatabase(`
  create table teams (tenant int, id int, primary key (tenant, id));
  create table boards (tenant int, id int, team int not null, primary key (tenant, id), foreign key (tenant, team) references teams);
  create table cards (tenant int, id int, board int not null, primary key (tenant, id), foreign key (tenant, board) references boards);
  create table watches (tenant int, team int, card int, primary key (tenant, team, card));
  insert into teams values (7, 1), (8, 1);
  insert into boards select tenant, tenant * 10, 1 from teams;
  insert into cards select tenant, id * 10, id from boards;
  insert into watches select tenant, 1, id from cards;
  create table users (id int primary key);
  create table posts (id int primary key, tenant int not null, author int not null, status text not null, pinned bool not null, removed int, title text not null, at int not null);
  insert into users values (1), (2);
  insert into posts select i, i % 5, i % 50, 'live', i % 2 = 0, null, md5(i::text), i from generate_series(1, 2000) i;
  create view listed as select id from posts;
  create table secrets (id int primary key);
  alter table secrets enable row level security;
  analyze`);
const { db, pool, record } = database;

const keyed = (name, columns, parent, by) =>
  pgTable(name, { tenant: integer().notNull(), id: integer().notNull(), ...columns }, (t) => [
    primaryKey({ columns: [t.tenant, t.id] }),
    ...(parent ? [foreignKey({ columns: [t.tenant, t[by]], foreignColumns: [parent.tenant, parent.id] })] : []),
  ]);
const teams = keyed('teams', {});
const boards = keyed('boards', { team: integer().notNull() }, teams, 'team');
const cards = keyed('cards', { board: integer().notNull() }, boards, 'board');
const watches = pgTable('watches', { tenant: integer(), team: integer(), card: integer() }, (t) => [
  primaryKey({ columns: [t.tenant, t.team, t.card] }),
  foreignKey({ columns: [t.tenant, t.team], foreignColumns: [teams.tenant, teams.id] }),
  foreignKey({ columns: [t.tenant, t.card], foreignColumns: [cards.tenant, cards.id] }),
]);
const users = pgTable('users', { id: integer().primaryKey() });
const postsTable = () =>
  pgTable('posts', {
    id: integer().primaryKey(),
    tenant: integer().notNull(),
    author: integer()
      .notNull()
      .references(() => users.id),
    status: text().notNull(),
    pinned: boolean().notNull(),
    removed: integer(),
    title: text().notNull(),
    at: integer().notNull(),
  });

describe('a statement for a sharded database', () => {
  const run = apiOf(database, {
    typeDefs: [
      `type Query { teams(${PAGING}): TeamConnection!, team: Team, own: [Team!]! }
      type Team { id: Int!, boards(${PAGING}): BoardConnection!, watched(${PAGING}): CardConnection! }
      type Board { id: Int!, cards: [Card!]! } type Card { id: Int!, on: Board }`,
      connections('Team', 'Board', 'Card'),
    ],
    resolvers: (layer) => ({
      Query: {
        teams: layer.connection(teams, { where: () => eq(teams.tenant, 7) }),
        team: layer.one(teams, { where: () => and(eq(teams.tenant, 7), eq(teams.id, 1)) }),
        own: () => [{ tenant: 7, id: 1 }],
      },
      Team: { boards: layer.connection(boards), watched: layer.connection(cards, { through: watches }) },
      Board: { cards: layer.list(cards) },
      Card: { on: layer.one(boards) },
    }),
  });
  const generated = generatedApi(database, { teams, boards, cards }, { readOnly: false });
  const DEEP = 'boards { totalCount nodes { cards { id on { id } } } }';

  it.each([
    ['a page', run, `{ teams { nodes { ${DEEP} } } }`, ['teams', 'boards', 'cards']],
    ['one row', run, `{ team { ${DEEP} } }`, ['teams', 'boards', 'cards']],
    ['a bridge', run, '{ team { watched { totalCount nodes { id } } } }', ['teams', 'watches', 'cards']],
    ['a resolver’s own rows', run, `{ own { ${DEEP} } }`, ['boards', 'cards']],
    [
      '`_eq`',
      generated,
      '{ teams(where: { tenant: { _eq: 7 } }) { boards { cards { id } } } }',
      ['teams', 'boards', 'cards'],
    ],
    [
      '`_by_pk`',
      generated,
      '{ teams_by_pk(tenant: 7, id: 1) { boards { cards { id } } } }',
      ['teams', 'boards', 'cards'],
    ],
  ])('names the tenant at every level below %s', async (_, client, query, tables) => {
    const { data, errors, statements } = await client(query);
    expect(errors).toBeUndefined();
    expect(JSON.stringify(data)).toMatch(/"id":700\b/);
    expect(JSON.stringify(data)).not.toMatch(/"id":800?\b/);
    const [{ text, values }] = statements;
    for (const table of tables) {
      const scans = [...text.matchAll(new RegExp(`(?:from|,) "${table}"(?:,| where)`, 'g'))];
      const tests = [...text.matchAll(new RegExp(`"${table}"\\."tenant" = \\(?\\$(\\d+)`, 'g'))];
      expect(scans, text).not.toEqual([]);
      expect(
        tests.map(([, at]) => Number(/\d+/.exec(values[at - 1]))),
        text,
      ).toEqual(scans.map(() => 7));
    }
  });

  it('returns plain columns from a write', async () => {
    for (const write of [
      'insert_teams(objects: { tenant: 9, id: 1 })',
      'update_teams(where: { tenant: { _eq: 9 } }, _set: { id: 2 })',
      'delete_teams(where: { tenant: { _eq: 9 } })',
    ]) {
      const { data, statements } = await generated(`mutation { written: ${write} { returning { tenant } } }`);
      expect(data.written.returning).toEqual([{ tenant: 9 }]);
      expect(statements.find(({ text }) => text.includes(' returning ')).text).toMatch(
        / returning ("teams"\."\w+" as \w+(, )?)+\) select /,
      );
    }
  });

  it.each([{ first: 3 }, { last: 3 }, { first: 3, offset: 1 }])('has a constant LIMIT for %o', async (args) => {
    const where = eq(cards.tenant, 7);
    const { endCursor } = (await paginate(db, cards, { where })).pageInfo;
    for (const after of [undefined, endCursor]) {
      const { statements } = await record(() => paginate(db, cards, { where, after, ...args }));
      expect(statements[0].text).toContain(' limit 4');
      expect(statements[0].text).not.toMatch(/ limit (?!\d|\$\d+::int8 \+ \d)/);
    }
  });
});

describe('`prepare`', () => {
  const posts = postsTable();
  const listed = pgView('listed', { id: integer() }).existing();
  const secrets = pgTable('secrets', { id: integer().primaryKey() });
  async function namesAfter(read) {
    const session = await sessionOf(database);
    for (let runs = 0; runs < 4; runs++) await read(session);
    return (await session.named()).length;
  }
  const paging = (source, options) => (session) => paginate(session.db, source, { prepare: true, ...options });
  const querying = (query) => (session) =>
    apiOf(session, {
      prepare: true,
      indexAdvice: false,
      typeDefs: [
        `type Query { user(id: Int!): User } type User { posts(${PAGING}, status: String): PostConnection! } type Post { id: Int! }`,
        connections('Post'),
      ],
      resolvers: (layer) => ({
        Query: { user: layer.one(users, { where: ({ id }) => eq(users.id, id) }) },
        User: { posts: layer.connection(posts, { where: ({ status }) => status && eq(posts.status, status) }) },
      }),
    }).data(query);
  const afterCursor = async (session) =>
    paging(posts, { after: (await paginate(db, posts)).pageInfo.endCursor })(session);

  it.each([
    ['a page with no filter', paging(posts, {})],
    ['a page after a cursor', afterCursor],
    ['a page at an offset', paging(posts, { offset: 5 })],
    ['a filter without values', paging(posts, { where: isNull(posts.removed) })],
    ['a row by its key', paging(posts, { where: eq(posts.id, 1) })],
    ['a row by its key and a tenant', paging(posts, { where: and(eq(posts.id, 1), eq(posts.tenant, 1)) })],
    ['a row by its key under row-level security', paging(secrets, { where: eq(secrets.id, 1) })],
    ['a page under a row by its key', querying('{ user(id: 1) { posts { totalCount nodes { id } } } }')],
  ])('names %s', async (_, read) => expect(await namesAfter(read)).toBe(1));

  it.each([
    ['an equality', paging(posts, { where: eq(posts.tenant, 1) })],
    ['a range', paging(posts, { where: gt(posts.at, 1) })],
    ['a list', paging(posts, { where: inArray(posts.tenant, [1, 2]) })],
    ['a setting', paging(posts, { where: sql`${posts.status} = current_setting('application_name')` })],
    ['the current user', paging(posts, { where: sql`${posts.status} = current_user::text` })],
    ['a view', paging(listed, { key: [listed.id] })],
    ['row-level security', paging(secrets, {})],
    ['a nested filter', querying('{ user(id: 1) { posts(status: "live") { nodes { id } } } }')],
  ])('does not name a page whose plan depends on %s', async (_, read) => expect(await namesAfter(read)).toBe(0));
});

describe('index advice', () => {
  /** The columns of each index that is advised for a page of one tenant's posts. */
  async function advised(indexes, optionsOf = () => ({}), query = '{ posts { nodes { id } } }') {
    await pool.query(indexes.map((index, at) => `create index tried_${at} on posts ${index};`).join(''));
    onTestFinished(() => pool.query(indexes.map((_, at) => `drop index tried_${at};`).join('')));
    const posts = postsTable();
    const { where, orderBy = [desc(posts.at)] } = optionsOf(posts);
    const warnings = [];
    const run = apiOf(database, {
      indexAdvice: (advice) => warnings.push(advice),
      types: { Post: { table: posts, scope: () => eq(posts.tenant, 1) } },
      typeDefs: [
        `type Query { posts(${PAGING}): PostConnection!, user: User } type User { posts(${PAGING}): PostConnection! } type Post { id: Int! }`,
        connections('Post'),
      ],
      resolvers: (layer) => ({
        Query: { posts: layer.connection(posts, { orderBy, where: () => where }), user: layer.one(users) },
        User: { posts: layer.connection(posts, { orderBy, where: () => where }) },
      }),
    });
    await run.data(query);
    return warnings.map((advice) => /ON "posts" \((.*)\);/.exec(advice)[1].replaceAll('"', ''));
  }
  const live = (t) => ({ where: eq(t.status, 'live') });
  const kept = (t) => ({ where: isNull(t.removed) });
  const byAuthors = (t) => ({ where: inArray(t.author, [1, 6]) });
  const byTitle = (t) => ({ orderBy: [sql`lower(${t.title})`] });
  const BY_DATE = 'at desc, id desc';

  it.each([
    ['no index', [], undefined, `tenant, ${BY_DATE}`],
    ['an index on the order alone', ['(at, id)'], undefined, `tenant, ${BY_DATE}`],
    ['an index on the scope alone', ['(tenant)'], undefined, `tenant, ${BY_DATE}`],
    ['the scope behind the order', ['(at, tenant, id)'], undefined, `tenant, ${BY_DATE}`],
    ['another column in between', ['(tenant, status, at, id)'], undefined, `tenant, ${BY_DATE}`],
    ['mixed directions', ['(tenant, at desc, id)'], undefined, `tenant, ${BY_DATE}`],
    ['an index that cannot sort', ['using brin (tenant, at, id)'], undefined, `tenant, ${BY_DATE}`],
    [
      'a partial index that the filter does not imply',
      ['(tenant, at, id) where removed is null'],
      undefined,
      `tenant, ${BY_DATE}`,
    ],
    ['a partial index for another tenant', ['(at, id) where tenant = 2'], undefined, `tenant, ${BY_DATE}`],
    ['an index without the filter', ['(tenant, at, id)'], live, `tenant, status, ${BY_DATE}`],
    [
      'a partial index for another value',
      [`(tenant, at, id) where status = 'Live'`],
      live,
      `tenant, status, ${BY_DATE}`,
    ],
    ['an index without the list', ['(tenant, at, id)'], byAuthors, `tenant, author, ${BY_DATE}`],
    ['another expression', ['(tenant, upper(title), id)'], byTitle, 'tenant, (lower(title)), id'],
    ['another collation', ['(tenant, lower(title) collate "POSIX", id)'], byTitle, 'tenant, (lower(title)), id'],
    ['a pattern index', ['(tenant, lower(title) text_pattern_ops, id)'], byTitle, 'tenant, (lower(title)), id'],
  ])('is given with %s', async (_, indexes, options, columns) =>
    expect(await advised(indexes, options)).toEqual([columns]),
  );

  it('names the parent’s column with the scope’s', async () => {
    const query = '{ user { posts { nodes { id } } } }';
    expect(await advised(['(tenant, at, id)'], undefined, query)).toEqual([`author, tenant, ${BY_DATE}`]);
  });

  it.each([
    ['the index, read backward', '(tenant, at, id)', undefined],
    ['NULLS LAST on NOT NULL columns', '(tenant, at desc nulls last, id desc nulls last)', undefined],
    ['the equal columns in another order', '(status, tenant desc, at, id)', live],
    ['a partial index for the value', `(tenant, at, id) where status = 'live'`, live],
    ['a partial index for NULL', '(tenant, at, id) where removed is null', kept],
    ['a partial index for true', '(tenant, at, id) where pinned', (t) => ({ where: eq(t.pinned, true) })],
    ['a partial index for false', '(tenant, at, id) where not pinned', (t) => ({ where: eq(t.pinned, false) })],
    ['an index for each value of a list', '(tenant, author, at, id)', byAuthors],
    ['an index under a range', '(tenant, at, id)', (t) => ({ where: gt(t.at, 5) })],
    ['an index on the expression', '(tenant, lower(title), id)', byTitle],
  ])('is silenced by %s', async (_, index, options) => expect(await advised([index], options)).toEqual([]));
});
