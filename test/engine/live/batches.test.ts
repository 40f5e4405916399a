import { expect, test } from 'vitest';
import { eventually, reasonOf } from '../../server/faults.js';
import { serveDatabase, serveScript } from '../support/served.js';
import { counter, openSocket, passTicks, readsOf } from './socket.js';

const { server, url, rows, run } = await serveScript(
  `${counter('clock')}
  create type mood as enum ('low', 'high');
  create table items (
    id int primary key, name text, code char(3), "price$1" numeric, seen timestamptz, is_on boolean, mood mood,
    tags text[], facts jsonb, bytes bytea, parent_id int references items);
  insert into items select i, 'a"{,}\\' || i % 5, 'c' || i % 4, i % 7 + 0.5, '2024-01-01Z'::timestamptz + i * interval '1 hour', i % 2 = 0,
    (enum_range(null::mood))[i % 2 + 1], array['t' || i % 3], jsonb_build_object('n', i % 3), int4send(i % 3), nullif(i / 4, 0)
  from generate_series(1, 40) i;
  -- An InitPlan runs once for its statement, however many subscribers that answers.
  create sequence counted_reads;
  create view counted as select id, name from items where (select nextval('counted_reads')) > 0;`,
  { args: ['--live-interval-ms=100'] },
);
const times = (count, make) => Array.from({ length: count }, (_, at) => make(at));

test('300 subscribers with different variables cost three statements a tick, and a bad value fails alone', async () => {
  const sockets = await Promise.all(times(4, () => openSocket(server)));
  const query =
    'subscription ($id: Int!, $pattern: String!) { counted(where: { id: { _eq: $id }, name: { _regex: $pattern } }) { id } }';
  const lives = times(300, (id) => sockets[id % 4].subscribe(query, { id, pattern: id === 7 ? '(' : 'a' }));
  const expected = times(300, (id) => (id === 7 ? null : { counted: id >= 1 && id <= 40 ? [{ id }] : [] }));
  await eventually(() => lives.map((each) => each.latest())).toEqual(expected);
  expect(reasonOf(lives[7].results()[0])).toBe('INVALID_VALUE');

  const counts = async () => [await readsOf(rows, 'counted'), await readsOf(rows, 'clock')];
  const before = await counts();
  await passTicks(server, rows, undefined, 6);
  const [statements, ticks] = (await counts()).map((count, at) => count - before[at]);
  // Three or four batches, and the bad one. One for each would be 300.
  expect(statements / ticks).toBeLessThan(8);
  expect(lives.every((each) => each.results().length === 1)).toBe(true);
});

test('a batch gives each subscriber what its own query gives, for values of every kind', async () => {
  const filters = times(3, (n) => [
    { name: { _eq: `a"{,}\\${n}` } },
    { name: { _ilike: `%${n}` } },
    { code: { _in: [`c${n}`, 'NULL'] } },
    { price_1: { _gt: `${n}.5` } },
    { seen: { _lt: `2024-01-01T1${n}:00:00+02:00` } },
    { is_on: { _eq: n === 1 } },
    { mood: { _eq: n === 1 ? 'low' : 'high' } },
    { tags: { _contains: [`t${n}`] } },
    { facts: { _contains: { n } } },
    { bytes: { _eq: `\\x0000000${n}` } },
    { parent: { id: { _eq: n + 1 } }, id: { _gt: 0 } },
  ]).flat();
  const { items_connection: page } = (
    await run('{ items_connection(first: 9, order_by: { seen: desc }) { edges { cursor } } }')
  ).data;
  const operations = [
    ...filters.map((where) => ['($where: items_bool_exp) { items(where: $where) { id parent { id } } }', { where }]),
    ...page.edges.map(({ cursor }, offset) => [
      '($cursor: String, $offset: Int) { items_connection(first: 2, after: $cursor, offset: $offset, order_by: { seen: desc }) { totalCount nodes { id } } }',
      { cursor, offset },
    ]),
  ];
  const { subscribe } = await openSocket(server);
  const lives = operations.map(([text, variables]) => subscribe(`subscription ${text}`, variables));
  for (const change of ['select', 'delete from items where id % 3 = 0 and id > 10']) {
    await rows(change);
    const expected = await Promise.all(
      operations.map(async ([text, variables]) => (await run(`query ${text}`, variables)).data),
    );
    expect(expected.filter((data) => (data.items ?? data.items_connection.nodes).length > 0)).toHaveLength(
      operations.length,
    );
    await eventually(() => lives.map((each) => each.latest())).toEqual(expected);
  }
});

test('a column that changes its type is compared in the new one', async () => {
  await rows(`alter table items alter seen type timestamp using seen at time zone 'UTC'`);
  const { subscribe } = await openSocket(server);
  const query = 'subscription ($at: timestamptz) { items(where: { seen: { _eq: $at } }) { id } }';
  const lives = [4, 5].map((hour) => subscribe(query, { at: `2024-01-01T0${hour}:00:00+03:00` }));
  const ids = () => lives.map((each) => each.latest()?.items[0]?.id);
  await eventually(ids).toEqual([4, 5]);
  await passTicks(server, rows, undefined, 2);
  await rows(`alter table items alter seen type timestamptz using seen at time zone 'UTC'`);
  await eventually(ids).toEqual([1, 2]);
});

test('a subscriber whose read times out fails alone', async () => {
  await rows(
    `create view sleepy as select id, (select 1 from pg_sleep(case id when 5 then 60 else 0 end)) as woke from items`,
  );
  const hasty = await serveDatabase(url, { args: ['--live-interval-ms=100', '--statement-timeout-ms=500'] });
  const { subscribe } = await openSocket(hasty.server);
  const ids = [1, 2, 4, 5, 7, 8, 10, 11, 13, 14];
  const lives = ids.map((id) =>
    subscribe('subscription ($id: Int) { sleepy(where: { id: { _eq: $id } }) { id woke } }', { id }),
  );
  await eventually(() => lives.map((each) => each.latest())).toEqual(
    ids.map((id) => (id === 5 ? null : { sleepy: [{ id, woke: 1 }] })),
  );
  expect(reasonOf(lives[3].results()[0])).toBe('STATEMENT_TIMEOUT');
});
