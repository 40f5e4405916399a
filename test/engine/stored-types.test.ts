import { describe, expect, it } from 'vitest';
import { serveScript, walkConnection } from './support/served.js';

const api = await serveScript(
  `
  create schema extensions; create extension citext schema extensions; create extension ltree schema extensions;
  create collation any_case (provider = icu, locale = '@colStrength=secondary', deterministic = false);
  create table account (login extensions.citext primary key, code text collate any_case);
  create table post (id int primary key, login extensions.citext references account, path extensions.ltree);
  insert into account values ('Ann', 'Ab-1'), ('bob', 'aB-2'), ('CY', 'x');
  insert into post values (1, 'ANN', 'a.b'), (2, 'Bob', 'a'), (3, 'ann', 'b');
  create table _r1 (id int primary key, parent_id int references _r1);
  insert into _r1 values (1, null), (2, 1), (3, 2);
  create table grid (place int[] primary key, cells int[][]);
  insert into grid values ('{1,2}', '{{1},{2}}'), ('{1}', null);
  create view inner_view as select cells as squares, place from grid;
  create view outer_view as select place, squares from inner_view;
  create materialized view tally as select count(*) from post with no data;
  create table event (id int primary key, at timestamp); insert into event values (1, '2024-03-04 12:00')`,
  { env: { EDGEWISE_POOL_SIZE: '1' } },
);
const { data, error, rows, relay, change, pool } = api;
const idsOf = (list) => list.map(({ id }) => id);

describe('with an extension off the search path', () => {
  it.each([
    ['login: { _eq: "aNN" }', [1, 3]],
    ['login: { _in: ["bOB"] }', [2]],
    ['login: { _gt: "ANN" }', [2]],
    ['login: { _like: "a%" }', [1, 3]],
    ['login: { _similar: "B_B" }', [2]],
    ['path: { _lte: "a.b" }', [1, 2]],
    ['account: { code: { _is_null: false } }', [1, 2, 3]],
  ])('filters by %s', async (where, expected) => {
    expect(idsOf((await data(`{ post(where: { ${where} }) { id } }`)).post)).toEqual(expected);
  });

  it('joins, aggregates, walks and writes', async () => {
    const found = await data(
      '{ account_by_pk(login: "aNn") { post { id } } account_aggregate { aggregate { max { login } } } }',
    );
    expect(found).toEqual({
      account_by_pk: { post: [{ id: 1 }, { id: 3 }] },
      account_aggregate: { aggregate: { max: { login: 'CY' } } },
    });
    const walked = await walkConnection(api, 'account_connection', '', 'login', { size: 1 });
    expect(walked).toEqual(await rows('select login from account order by login'));
    const written = await data(
      'mutation { update_post(where: { login: { _eq: "BOB" } }, _set: { path: "a" }) { affected_rows } }',
    );
    expect(written.update_post.affected_rows).toBe(1);
  });
});

it('matches patterns under a nondeterministic collation, or says why not', async () => {
  for (const test of ['_ilike: "ab%"', '_iregex: "^ab"'])
    expect((await data(`{ account(where: { code: { ${test} } }) { code } }`)).account).toEqual([
      { code: 'Ab-1' },
      { code: 'aB-2' },
    ]);
  const expected = await rows("select code from account where code like 'ab%' order by login").catch(() => undefined);
  const reply = await api.run('{ account(where: { code: { _like: "ab%" } }) { code } }');
  expect(reply).toMatchObject(
    expected ? { data: { account: expected } } : { errors: [{ message: expect.stringContaining('nondeterministic') }] },
  );
});

it('filters a table that is named like an alias', async () => {
  expect(idsOf((await data('{ _r1(where: { parent: { id: { _eq: 1 } } }) { id } }'))._r1)).toEqual([2]);
});

it('fetches a node whose key is an array', async () => {
  const { nodes } = (await relay.data('{ grid_connection { nodes { id place } } }')).grid_connection;
  expect(nodes).toHaveLength(2);
  for (const node of nodes)
    expect(await relay.data(`{ node(id: "${node.id}") { id ... on grid { place } } }`)).toEqual({ node });
});

it("knows an array's dimensions through views", async () => {
  expect((await data('{ outer_view(order_by: { place: asc }) { place squares } }')).outer_view).toEqual(
    await rows('select * from outer_view order by place'),
  );
});

it('says that a materialized view was never refreshed', async () => {
  expect(await error('{ tally { count } }')).toMatchObject({
    reason: 'VIEW_NOT_POPULATED',
    message: expect.stringContaining('REFRESH'),
  });
});

it("filters and writes in a column's new type after a migration, before any reload", async () => {
  const writeAndFilter = async () => {
    await data('mutation { update_event(where: {}, _set: { at: "2024-03-04T15:30:00+05:00" }) { affected_rows } }');
    const where = '{ at: { _gt: "2024-03-04T15:00:00+05:00", _lt: "2024-03-04T16:00:00+05:00" } }';
    return idsOf((await api.run(`{ event(where: ${where}) { id } }`)).data.event);
  };
  for (let run = 0; run < 4; run++) expect(await writeAndFilter()).toEqual([1]);
  await rows('alter table event alter at type timestamptz');
  expect(await writeAndFilter()).toEqual([1]);
  expect(await rows("select (at at time zone 'UTC')::text at from event")).toEqual([{ at: '2024-03-04 10:30:00' }]);
});

const [{ server_version_num: version }] = (await pool.query('show server_version_num')).rows;
it.runIf(version >= 180_000)('serves the NULLs under NOT NULL … NOT VALID', async () => {
  await rows(`create table task as select id, nullif(id % 3, 0) rank from generate_series(1, 9) id;
    alter table task add primary key (id), add constraint ranked not null rank not valid`);
  await change('reload_metadata');
  const walked = await walkConnection(api, 'task_connection', 'order_by: { rank: asc }', 'id rank', { size: 2 });
  expect(walked).toEqual(await rows('select id, rank from task order by rank, id'));
});
