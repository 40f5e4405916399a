import { once } from 'node:events';
import { request } from 'node:http';
import { json } from 'node:stream/consumers';
import { createClient } from 'graphql-ws';
import { describe, expect, onTestFinished, test } from 'vitest';
import WebSocket from 'ws';
import { entriesOf, eventually } from '../../server/faults.js';
import { startServer } from '../../support/server.js';
import { ADMIN, as, createNotes, role, SECRETS } from '../access/notes.js';
import { counter, openSocket, passTicks, readsOf, socketUrl } from './socket.js';

const { url, rows, pool } = await createNotes(`
  ${['clock', 'shared', 'single', 'dropped'].map(counter).join('')}
  create table drafts (id int primary key, body text);`);
const server = await startServer('serve', {
  env: { DATABASE_URL: url, ...SECRETS },
  // The statements' times differ at each tick, and are no change of the result.
  args: ['--live-interval-ms=20', '--max-depth=4', '--show-statements', `--anonymous-role=${role('visitor')}`],
});
const open = (headers = ADMIN, options = {}) => openSocket(server, headers, options);
const ticks = (count) => passTicks(server, rows, ADMIN, count);
const NOTES = 'subscription { notes(order_by: { id: asc }) { id body } }';
const notes = async (condition = 'true') => ({
  notes: await rows(`select id, body from notes where ${condition} order by id`),
});

test("graphql-ws's client gets the result, and the next one when plain SQL changes it", async () => {
  const client = createClient({
    url: socketUrl(server),
    webSocketImpl: WebSocket,
    connectionParams: { headers: ADMIN },
  });
  onTestFinished(() => client.dispose());
  const results = client.iterate({ query: NOTES });
  expect((await results.next()).value.data).toEqual(await notes());
  await pool.query(`insert into notes (author_id, body) values ('ada', 'More string')`);
  expect((await results.next()).value.data).toEqual(await notes());
  await results.return();
  expect(await rows('select from pg_trigger where not tgisinternal')).toEqual([]);
});

test('every query field is a subscription field', async () => {
  const query = '{ __schema { queryType { fields { name } } subscriptionType { fields { name } } } }';
  const { queryType, subscriptionType } = (await server.graphql(query, {}, ADMIN)).data.__schema;
  expect(subscriptionType).toEqual(queryType);
});

test.each([
  ['notes_by_pk(id: 1) { body author { name } }', '/v1/graphql'],
  ['notes_aggregate(where: { id: { _eq: 1 } }) { aggregate { max { body } } }', '/graphql'],
  ['notes_connection(first: 1) { totalCount edges { cursor node { body } } pageInfo { hasNextPage } }', '/v1/graphql'],
  ['notes_connection(first: 1) { edges { node { id body } } }', '/v1beta1/relay'],
])('%s comes again only when it changes', async (field, path) => {
  const live = (await open(ADMIN, { path })).subscribe(`subscription { ${field} }`);
  const [{ body }] = await rows('select body from notes where id = 1');
  await eventually(live.results).toHaveLength(1);
  await pool.query(`update notes set body = body || '?' where id = 2`);
  await ticks(3);
  await pool.query(`update notes set body = body || '!' where id = 1`);
  await eventually(() => JSON.stringify(live.latest())).toContain(`"${body}!"`);
  expect(live.results()).toHaveLength(2);
});

test('queries and mutations run on the socket too, as its caller', async () => {
  const { subscribe } = await open(await as('ben'));
  const insert = (author) =>
    `${author}: insert_notes_one(object: { body: "By socket", author_id: "${author}" }) { body }`;
  const operations = [
    `mutation { ${insert('ben')} ${insert('ada')} }`,
    `mutation { ${insert('ben')} }`,
    '{ whoami { role } }',
  ].map((query) => subscribe(query));
  await eventually(() => operations.every((each) => each.isComplete())).toBe(true);
  expect(operations.map((each) => each.latest())).toEqual([
    null,
    { ben: { body: 'By socket' } },
    { whoami: [{ role: role('member') }] },
  ]);
  expect(await rows(`select author_id from notes where body = 'By socket'`)).toEqual([{ author_id: 'ben' }]);
});

describe('polls', () => {
  test('are shared by equal sessions, whatever their tokens', async () => {
    const sockets = await Promise.all([1, 2, 3, 4].map(async (jti) => open(await as('ada', { jti: String(jti) }))));
    const many = sockets.flatMap(({ subscribe }) =>
      Array.from({ length: 25 }, () => subscribe('subscription { shared { zero } }')),
    );
    sockets[0].subscribe('subscription { single { zero } }');
    await eventually(() => many.map((each) => each.latest())).toEqual(Array(100).fill({ shared: [{ zero: 0 }] }));
    await eventually(() => readsOf(rows, 'single')).toBeGreaterThan(15);
    // As many as one subscriber's, give or take the drift between two polls. Four sockets' would be four times that.
    expect(await readsOf(rows, 'shared')).toBeLessThan(2 * (await readsOf(rows, 'single')));
  });

  test('are not shared between sessions, or between variables', async () => {
    const callers = [
      [await as('ada'), `is_public or author_id = 'ada'`],
      [await as('ben'), `is_public or author_id = 'ben'`],
      [{ Authorization: null }, 'is_public'],
      [ADMIN, 'true'],
    ];
    const query =
      'subscription ($from: Int!) { notes(where: { id: { _gte: $from } }, order_by: { id: asc }) { id body } }';
    const watched = [];
    for (const [headers, visible] of callers) {
      const { subscribe } = await open(headers);
      for (const from of [1, 3]) watched.push([subscribe(query, { from }), `(${visible}) and id >= ${from}`]);
    }
    for (const change of ['select', `update notes set body = body || '.'`]) {
      await pool.query(change);
      for (const [live, condition] of watched) await eventually(live.latest).toEqual(await notes(condition));
    }
    for (const [live, condition] of watched) {
      const ids = (await notes(condition)).notes.map((note) => note.id);
      for (const { data } of live.results()) expect(data.notes.map((note) => note.id)).toEqual(ids);
    }
  });

  test('outlive the subscriber that began them', async () => {
    const [first, second] = [await open(), await open()];
    const lives = [first.subscribe(NOTES), second.subscribe(NOTES)];
    await eventually(() => lives.every((each) => each.latest())).toBe(true);
    first.socket.close();
    await first.closed;
    await pool.query(`update notes set body = 'Still here' where id = 3`);
    await eventually(lives[1].latest).toEqual(await notes());
  });

  const DROPPED = 'subscription { dropped { zero } }';
  test.each(
    Object.entries({
      'their last subscriber completes': (_, live) => live.complete(),
      'the socket closes': ({ socket }) => socket.close(),
      'the connection breaks': ({ socket }) => socket.terminate(),
      'the socket closes after using one id again and again': ({ socket, subscribe }, live) => {
        live.complete();
        for (let count = 0; count < 20; count++) subscribe(DROPPED, {}, '1').complete();
        subscribe(DROPPED, {}, '1');
        socket.close();
      },
    }),
  )('end when %s', async (_, end) => {
    const peer = await open();
    const live = peer.subscribe(DROPPED);
    await eventually(live.results).toHaveLength(1);
    end(peer, live);
    await eventually(async () => {
      const before = await readsOf(rows, 'dropped');
      await ticks(4);
      return (await readsOf(rows, 'dropped')) - before;
    }).toBe(0);
  });
});

describe('limits', () => {
  const nested = (levels) => `${'{ a: '.repeat(levels)}1${' }'.repeat(levels)}`;

  test.each([
    ['TOO_DEEP', 'subscription { notes { author { notes { author { notes { author { id } } } } } } }'],
    ['TOO_DEEP', `subscription { notes(where: ${nested(150)}) { id } }`],
    ['TOO_DEEP', NOTES, JSON.parse(nested(250).replaceAll('a', '"a"'))],
    ['TOO_MANY_FIELDS', `subscription { notes { ${'id '.repeat(3000)} } }`],
    [
      'TOO_MANY_NODES',
      `subscription { people_connection(first: 100) { nodes { notes_connection(first: 100) { nodes { author { notes_connection(first: 100) { nodes { id } } } } } } } }`,
    ],
    ['GRAPHQL_PARSE_FAILED', 'subscription {'],
    ['GRAPHQL_VALIDATION_FAILED', 'subscription { notes { colour } }'],
    ['GRAPHQL_VALIDATION_FAILED', 'subscription { notes { id } people { id } }'],
  ])('%s ends one operation and leaves the socket open (%#)', async (reason, query, variables) => {
    const { subscribe } = await open();
    const refused = subscribe(query, variables);
    await eventually(refused.error).toBeDefined();
    expect(Object.values(refused.error().extensions)).toContain(reason);
    await eventually(subscribe(NOTES).latest).toEqual(await notes());
  });

  test('a socket runs 100 operations at a time', async () => {
    const { subscribe } = await open();
    const lives = Array.from({ length: 101 }, () => subscribe(NOTES));
    await eventually(() => lives.filter((each) => each.latest() || each.error())).toHaveLength(101);
    expect(lives.flatMap((each) => each.error()?.extensions.reason ?? [])).toEqual(['TOO_MANY_OPERATIONS']);
    lives[0].complete();
    await eventually(subscribe(NOTES).latest).toEqual(await notes());
  });

  test('a message over 2 MB closes it', async () => {
    const { subscribe, closed } = await open();
    subscribe(NOTES, { padding: 'x'.repeat(2 ** 21) });
    expect(await closed).toMatchObject({ code: 1009 });
  });
});

test.each([
  [{ 'X-Hasura-Admin-Secret': 'guess' }, 'secret'],
  [{ authorization: 'Bearer a.b.c' }, 'token'],
  [{ authorization: { toString: 1 } }, 'Bearer'],
])('bad credentials close the socket, with the reason: %j', async (headers, reason) => {
  expect(await (await open(headers)).closed).toEqual({ code: 4403, reason: expect.stringContaining(reason) });
});

test('a request that offers another upgrade, as HTTP/2 clients do, is answered as it is', async () => {
  const headers = { 'content-type': 'application/json', connection: 'Upgrade, HTTP2-Settings', upgrade: 'h2c' };
  const sent = request(`${server.url}/v1/graphql`, { method: 'POST', headers, agent: false });
  const [response] = await once(sent.end(JSON.stringify({ query: '{ __typename }' })), 'response');
  expect(response.statusCode).toBe(200);
  expect((await json(response)).data).toEqual({ __typename: 'query_root' });
});

test('a revoked grant is an error in the result, and the data comes back with the grant', async () => {
  const live = (await open({})).subscribe(NOTES);
  await eventually(live.latest).toEqual(await notes('is_public'));
  await pool.query(`revoke select on notes from ${role('visitor')}`);
  await eventually(() => live.results().at(-1).errors?.[0].extensions.reason).toBe('PERMISSION_DENIED');
  await pool.query(`grant select on notes to ${role('visitor')}`);
  await eventually(live.latest).toEqual(await notes('is_public'));
});

test('a metadata change ends the subscriptions that it breaks with an error, and the others go on', async () => {
  const { subscribe } = await open();
  const [kept, broken] = [subscribe('subscription { drafts { id } }'), subscribe('subscription { drafts { body } }')];
  await eventually(() => [kept.latest(), broken.latest()]).toEqual([{ drafts: [] }, { drafts: [] }]);
  await pool.query('alter table drafts rename body to words');
  const body = JSON.stringify({ type: 'reload_metadata', args: {} });
  expect((await fetch(`${server.url}/v1/metadata`, { method: 'POST', headers: ADMIN, body })).status).toBe(200);
  await eventually(() => broken.error()?.message).toContain('Cannot query field "body"');
  await pool.query(`insert into drafts values (1, 'One')`);
  await eventually(kept.latest).toEqual({ drafts: [{ id: 1 }] });
  await eventually(subscribe('subscription { drafts { words } }').latest).toEqual({ drafts: [{ words: 'One' }] });
});

test('SIGTERM closes the sockets, and no client has put anything but JSON in the log', async () => {
  const { subscribe, closed } = await open();
  await eventually(subscribe(NOTES).results).toHaveLength(1);
  const { code, stderr } = await server.stop();
  expect([code, (await closed).code]).toEqual([0, 1001]);
  expect(() => entriesOf(stderr)).not.toThrow();
});
