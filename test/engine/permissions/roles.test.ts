import { describe, expect, onTestFinished, test } from 'vitest';
import { eventually } from '../../server/faults.js';
import { counter, openSocket, passTicks, readsOf } from '../live/socket.js';
import { permit, serveWith } from './support.js';

const ME = 'X-Hasura-User-Id';
const OWN = { owner_id: ME };
const MEMBERS = { members: { user_id: ME } };
const { as, change, call, rows, server } = await serveWith(
  `${counter('clock')}
  create table posts (id serial primary key, owner_id int not null, title text not null unique, secret text unique check (secret <> 'bad'), stamp text);
  insert into posts (owner_id, title, secret) select i % 3, 'Post ' || i, 'hush ' || i from generate_series(1, 9) i;
  create table tickets (serial_number text primary key, rank int);
  insert into tickets select 'SN-' || i, i / 2 from generate_series(1, 6) i;
  create table teams (id serial primary key, name text);
  create table members (team_id int references teams, user_id int, primary key (team_id, user_id));
  create table events (id int primary key, owner_id int not null, at int not null);
  insert into events select i, case when i <= 50 then 1 else 2 end, i from generate_series(1, 30000) i;
  create index on events (at, id); create index on events (owner_id, at, id); analyze events;
  create sequence counted_reads;
  create view counted as select id, owner_id from posts where (select nextval('counted_reads')) > 0;`,
  [
    permit('posts', 'select', 'author', { columns: ['id', 'title'], filter: OWN, limit: 2 }),
    permit('posts', 'insert', 'author', { columns: ['title'], set: OWN, check: { title: { _nlike: 'x%' } } }),
    permit('posts', 'update', 'author', {
      columns: ['title'],
      filter: OWN,
      set: { stamp: 'edited' },
      check: { title: { _neq: 'Post 4' } },
    }),
    permit('posts', 'delete', 'author', { filter: OWN, backend_only: true }),
    permit('posts', 'insert', 'writer', { columns: ['title'], set: { owner_id: 0, secret: 'hush 1' }, check: {} }),
    permit('posts', 'select', 'counter', { columns: [], filter: OWN, limit: 1, allow_aggregations: true }),
    permit('tickets', 'select', 'author', { columns: ['rank'], filter: {} }),
    permit('teams', 'select', 'author', { columns: '*', filter: MEMBERS }),
    permit('teams', 'insert', 'author', { check: {} }),
    permit('members', 'insert', 'author', { check: {} }),
    permit('members', 'select', 'author', {
      columns: '*',
      filter: {},
      query_root_fields: [],
      subscription_root_fields: [],
    }),
    permit('events', 'select', 'author', { columns: '*', filter: OWN }),
    permit('counted', 'select', 'author', { columns: ['id'], filter: OWN }),
  ],
  { args: ['--live-interval-ms=100'] },
);
const ada = as('author', { 'user-id': 1 });

describe("a role's schema", () => {
  test('has only what the role may use', async () => {
    expect(await ada.fieldsOf('posts')).toBe('id title');
    expect(await ada.fieldsOf('posts_bool_exp')).toBe('_and _not _or id title');
    expect(await ada.fieldsOf('posts_order_by')).toBe('id title');
    expect(await ada.fieldsOf('posts_insert_input')).toBe('title');
    expect(await ada.fieldsOf('postsConnection')).toBe('edges nodes pageInfo');
    expect(await ada.fieldsOf('query_root')).not.toMatch(/aggregate|members|tickets_by_pk|clock/);
    expect(await as('writer').fieldsOf('mutation_root')).toBe('insert_posts');
    expect(await as('writer').fieldsOf('posts_mutation_response')).toBe('affected_rows');
    expect(await as('writer').fieldsOf('posts')).toBe(null);
  });

  test('has a backend_only field for a backend alone', async () => {
    const backend = (value) => as('author', { 'user-id': 1, 'use-backend-only-permissions': value });
    expect(await backend(false).fieldsOf('mutation_root')).not.toContain('delete_posts');
    expect(await backend(true).fieldsOf('mutation_root')).toContain('delete_posts');
    expect(await backend('maybe').error('{ __typename }')).toMatchObject({ hasuraCode: 'bad-request' });
  });
});

test('a limit caps lists, pages and nodes, and no aggregate', async () => {
  expect(
    await ada.data('{ posts(limit: 9) { id } posts_connection(first: 9) { nodes { id } pageInfo { hasNextPage } } }'),
  ).toEqual({
    posts: [{ id: 1 }, { id: 4 }],
    posts_connection: { nodes: [{ id: 1 }, { id: 4 }], pageInfo: { hasNextPage: true } },
  });
  expect(
    await as('counter', { 'user-id': 1 }).data('{ it: posts_aggregate { aggregate { count } nodes { __typename } } }'),
  ).toEqual({
    it: { aggregate: { count: 3 }, nodes: [{ __typename: 'posts' }] },
  });
});

test('a missing or unfit session variable is an error that names it, and no column', async () => {
  expect(await as('author').error('{ posts { id } }')).toMatchObject({
    reason: 'MISSING_SESSION_VARIABLE',
    hasuraCode: 'not-found',
  });
  const { message } = await as('author', { 'user-id': "1' or true" }).error('{ posts { id } }');
  expect(message).toMatch(/^The session variable x-hasura-user-id does not fit/);
});

describe('what is hidden shows', () => {
  test('in no cursor or id', async () => {
    const relay = as('author', {}, '/v1beta1/relay');
    const page = async (after) =>
      (
        await relay.data(
          'query ($after: String) { it: tickets_connection(first: 3, after: $after, order_by: { rank: desc }) { edges { cursor node { id rank } } } }',
          { after },
        )
      ).it.edges;
    const first = await page();
    const edges = [...first, ...(await page(first[2].cursor))];
    expect(edges.map(({ node }) => node.rank)).toEqual([3, 2, 2, 1, 1, 0]);
    expect(
      edges
        .flatMap(({ cursor, node }) => [cursor, node.id])
        .filter((text) => Buffer.from(text, 'base64').includes('SN-')),
    ).toEqual([]);
    const NODE = 'query ($id: ID!) { node(id: $id) { ... on tickets { rank } } }';
    expect(await relay.data(NODE, { id: edges[0].node.id })).toEqual({ node: { rank: 3 } });
    expect(await relay.error(NODE, { id: btoa('tickets:SN-1') })).toMatchObject({ reason: 'INVALID_ID' });
  });

  test("in no list of columns beside a trigger's own message", async () => {
    await rows(`create function refuse() returns trigger language plpgsql as $$ begin raise 'not an integer' using errcode = '22023'; end $$;
      create trigger refuse before insert on posts for each row execute function refuse()`);
    onTestFinished(() => rows('drop function refuse cascade'));
    const { message } = await as('writer').error(
      'mutation { insert_posts(objects: { title: "T" }) { affected_rows } }',
    );
    expect(message).toBe('The database refused the change: not an integer.');
  });

  test('through no node', async () => {
    const relay = as('author', { 'user-id': 1 }, '/v1beta1/relay');
    const node = (id) => `{ node(id: "${btoa(id)}") { __typename } }`;
    expect([await relay.data(node('posts:1')), await relay.data(node('posts:2'))]).toEqual([
      { node: { __typename: 'posts' } },
      { node: null },
    ]);
    await rows('insert into teams values (0); insert into members values (0, 1)');
    onTestFinished(() => rows('delete from members where team_id = 0; delete from teams where id = 0'));
    // A table with no root field has global ids, since a client's store needs them, but they fetch nothing.
    const { teams_connection: teams } = await relay.data(
      '{ teams_connection(first: 1) { nodes { members(limit: 1) { id } } } }',
    );
    expect(atob(teams.nodes[0].members[0].id)).toBe('members:["0","1"]');
    expect(await relay.error(node('members:["0","1"]'))).toMatchObject({ reason: 'INVALID_ID' });
  });

  test("in no constraint's name", async () => {
    const insert = (title) => `mutation { insert_posts(objects: { title: "${title}" }) { affected_rows } }`;
    expect((await ada.error(insert('Post 2'))).message).toContain('posts_title_key');
    expect(await as('writer').error(insert('New'))).toMatchObject({
      message: 'A row with this value exists already.',
      hasuraCode: 'constraint-violation',
    });
  });

  test.each([{ _like: 'Post\\' }, { _regex: '(' }])(
    'in no error of the pattern %j, which fails whatever rows there are',
    async (title) => {
      for (const id of [2, 1000])
        expect(
          await ada.error('query ($where: posts_bool_exp) { posts(where: $where) { id } }', {
            where: { id: { _eq: id }, title },
          }),
        ).toMatchObject({ reason: 'INVALID_VALUE' });
    },
  );
});

describe('an upsert', () => {
  const upsert = (title) =>
    `mutation { it: insert_posts(objects: { title: "${title}" }, on_conflict: { constraint: posts_title_key, update_columns: [title] }) { affected_rows } }`;

  test("updates the role's own rows with its presets, and skips the others", async () => {
    expect([await ada.data(upsert('Post 1')), await ada.data(upsert('Post 2'))]).toEqual([
      { it: { affected_rows: 1 } },
      { it: { affected_rows: 0 } },
    ]);
    expect(await rows('select id from posts where stamp = $1', ['edited'])).toEqual([{ id: 1 }]);
  });

  test.each(['Post 4', 'xenon'])('holds %s to the check of what it did', async (title) => {
    expect(await ada.error(upsert(title))).toMatchObject({ reason: 'CHECK_FAILED', hasuraCode: 'permission-error' });
  });
});

test('a row that its nested rows make visible is returned, and another is not', async () => {
  const team = (user) => `{ name: "Of ${user}", members: { data: { user_id: ${user} } } }`;
  expect(
    await ada.data(`mutation { insert_teams(objects: [${team(2)}, ${team(1)}]) { affected_rows returning { name } } }`),
  ).toEqual({
    insert_teams: { affected_rows: 4, returning: [{ name: 'Of 1' }] },
  });
});

test('a REST endpoint runs under the permission', async () => {
  await change('bulk', [
    {
      type: 'create_query_collection',
      args: { name: 'c', definition: { queries: [{ name: 'q', query: 'query ($unused: Int) { posts { id } }' }] } },
    },
    {
      type: 'create_rest_endpoint',
      args: { name: 'e', url: 'posts', definition: { query: { collection_name: 'c', query_name: 'q' } } },
    },
  ]);
  expect(await (await fetch(`${server.url}/api/rest/posts`, { headers: ada.headers })).json()).toEqual({
    posts: [{ id: 1 }, { id: 4 }],
  });
});

test("a page of an owner who has gone quiet does not read the others' rows", async () => {
  const { extensions } = await ada.run('{ events_connection(first: 5, order_by: { at: desc }) { nodes { id } } }');
  const [{ 'QUERY PLAN': plan }] = await rows(
    `explain (analyze, buffers, format json) ${extensions.edgewise.statements[0].sql}`,
    ['1'],
  );
  expect(plan[0].Plan['Shared Hit Blocks'] + plan[0].Plan['Shared Read Blocks']).toBeLessThan(20);
});

test('subscribers of one role share a batch, and each gets their own rows', async () => {
  const users = Array.from({ length: 30 }, (_, id) => id);
  const lives = await Promise.all(
    users.map(async (id) =>
      (await openSocket(server, as('author', { 'user-id': id }).headers)).subscribe(
        'subscription { counted(order_by: { id: asc }) { id } }',
      ),
    ),
  );
  const expected = await Promise.all(
    users.map(async (id) => ({ counted: await rows('select id from posts where owner_id = $1 order by id', [id]) })),
  );
  await eventually(() => lives.map((each) => each.latest())).toEqual(expected);
  const counts = async () => [await readsOf(rows, 'counted'), await readsOf(rows, 'clock')];
  const before = await counts();
  await passTicks(server, rows, undefined, 4);
  const [statements, ticks] = (await counts()).map((count, at) => count - before[at]);
  expect(statements / ticks).toBeLessThan(3);
});

describe('the metadata', () => {
  test.each([
    [{ nothing: 1 }, 'no column "nothing"'],
    [{ id: { _like: 'a' } }, 'not an operator for this type'],
    [{ id: { _eq: null } }, 'is null'],
    [{ id: { _ceq: ['$', 'team', 'id'] } }, 'takes a column'],
    [{ _exists: { _table: 'nowhere', _where: {} } }, 'not tracked'],
    [{ _not: null }, 'needs an object'],
  ])('refuses the rule %j', async (filter, words) => {
    const { type, args } = permit('posts', 'select', 'other', { columns: '*', filter });
    expect((await call(type, args)).body).toMatchObject({
      code: 'invalid-configuration',
      error: expect.stringContaining(words),
    });
  });

  test('reports parents that disagree on a write, and grants none', async () => {
    await change('add_inherited_role', { role_name: 'heir', role_set: ['author', 'writer'] });
    expect((await change('get_inconsistent_metadata')).inconsistent_objects).toMatchObject([
      { name: expect.stringContaining('insert permission of "heir"') },
    ]);
    expect(await as('heir').fieldsOf('mutation_root')).toMatch(/^insert_members .*update_posts/);
    expect(await as('heir').fieldsOf('mutation_root')).not.toContain('insert_posts');
    expect((await call('add_inherited_role', { role_name: 'author', role_set: ['heir'] })).body.error).toContain(
      'inherit from itself',
    );
  });

  test("lets no parent's permission stand in for one that a migration has broken", async () => {
    const { type, args } = permit('tickets', 'select', 'heir', { columns: ['rank'], filter: { owner: 1 } });
    await rows('alter table tickets add owner int');
    await change(type, args);
    await rows('alter table tickets drop owner');
    await change('reload_metadata');
    expect(await as('heir').fieldsOf('query_root')).not.toContain('tickets');
  });

  test('is stored in a format that the first release refuses', async () => {
    expect(await rows('select format from edgewise.metadata')).toEqual([{ format: 2 }]);
  });
});
