import { once } from 'node:events';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import WebSocket from 'ws';
import { openSocket, socketUrl } from '../engine/live/socket.js';
import { blogScript, createDatabase } from '../support/database.js';
import { startServer } from '../support/server.js';
import { entriesOf, eventually, reasonOf } from './faults.js';

const { url } = await createDatabase(`${blogScript(5)};
  create function fail(code text) returns int language plpgsql as $$ begin raise exception 'no' using errcode = code; end $$;
  create view failing as select fail('58030') as value;
  create view denied as select fail('42501') as value;
  create table ledger (id int primary key);
  create table unindexed as select id, id % 7 as rank from generate_series(1, 20000) id;
  alter table unindexed add primary key (id); analyze unindexed;
  create function archive() returns trigger language plpgsql as $$ begin perform fail('53100'); return null; end $$;
  create constraint trigger archive after insert on ledger initially deferred for each row execute function archive()`);
const ADMIN = { 'x-hasura-admin-secret': 'sesame' };
const env = {
  DATABASE_URL: url,
  EDGEWISE_ADMIN_SECRET: 'sesame',
  EDGEWISE_METRICS: 'true',
  EDGEWISE_LOG_LEVEL: 'debug',
  EDGEWISE_CORS_ORIGINS: 'https://listed.example,*',
};
const [server, demo] = await Promise.all([startServer('serve', { env }), startServer('demo', { env })]);
const linesOf = (id) =>
  entriesOf(server.output().replace(/^[^{].*\n/gm, '')).filter(({ requestId }) => requestId === id);
const ask = (id, query, variables) => server.graphql(query, variables, { ...ADMIN, 'x-request-id': id });

test.each([server, demo])('every reply has an id of its own, unless the caller sent a good one (%#)', async (each) => {
  const idOf = async (path, id) =>
    (await fetch(each.url + path, { headers: id && { 'x-request-id': id } })).headers.get('x-request-id');
  const ids = await Promise.all([
    idOf('/healthz'),
    idOf('/none'),
    idOf('/graphql'),
    idOf('/graphql', 'a "b"'),
    idOf('/graphql', 'x'.repeat(200)),
  ]);
  expect(new Set(ids.filter((id) => /^[\da-f-]{36}$/.test(id))).size).toBe(5);
  expect(await idOf('/none', 'Root=1-abc')).toBe('Root=1-abc');
});

test.each(['NONSENSE\r\n\r\n', 'GET / HTTP/1.1\r\n\r\n'])('so has the reply to %j', async (bytes) => {
  const socket = connect(new URL(server.url).port, '127.0.0.1');
  socket.write(bytes);
  expect(await text(socket)).toMatch(/^HTTP\/1.1 400 .*x-request-id: [\da-f-]{36}/s);
});

test("so has a socket's upgrade", async () => {
  const socket = new WebSocket(socketUrl(server), 'graphql-transport-ws', { headers: { 'x-request-id': 'socket-1' } });
  const [response] = await once(
    socket.on('error', () => {}),
    'upgrade',
  );
  socket.terminate();
  expect(response.headers['x-request-id']).toBe('socket-1');
});

test('what a socket refuses has a line too', async () => {
  const open = (id, headers) => openSocket(server, headers, { headers: { 'x-request-id': id } });
  await open('stranger', {});
  (await open('garbled', ADMIN)).subscribe('{');
  await expect(openSocket(server, ADMIN, { path: '/none', headers: { 'x-request-id': 'lost' } })).rejects.toThrow(
    '404',
  );
  await eventually(() => ['stranger', 'garbled', 'lost'].map((id) => linesOf(id)[0]?.status)).toEqual([401, 400, 404]);
});

test('a request has a line with its name, status and time, and without its values', async () => {
  await ask('named', 'query Search($text: String) { tags(where: { name: { _eq: $text, _neq: "hidden-1" } }) { id } }', {
    text: 'hidden-2',
  });
  await eventually(() => linesOf('named')).toMatchObject([
    { route: 'graphql', operation: 'Search', status: 200, milliseconds: expect.any(Number) },
  ]);
  expect(server.output()).not.toContain('hidden');
});

test.each([
  ['58030', '{ failing { value } }', 'DATABASE_ERROR'],
  ['42501', '{ denied { value } }', 'PERMISSION_DENIED'],
  ['53100', 'mutation { insert_ledger_one(object: { id: 1 }) { id } }', 'DATABASE_ERROR'],
])('the failure %s, which the caller is not told, is logged once under its id', async (code, query, reason) => {
  expect(reasonOf(await ask(code, query))).toBe(reason);
  await eventually(() => linesOf(code).map(({ err }) => err?.code)).toEqual([code, undefined]);
});

test('index advice is logged under the id of the request that needed the index', async () => {
  await ask('unindexed', '{ unindexed_connection(first: 1, order_by: { rank: asc }) { nodes { id } } }');
  await eventually(() => linesOf('unindexed')[0]?.msg).toContain('CREATE INDEX');
});

test.each([server, demo])('/metrics is for admins (%#)', async (each) => {
  expect((await fetch(`${each.url}/metrics`)).status).toBe(401);
  const reply = await fetch(`${each.url}/metrics`, { headers: ADMIN });
  expect([reply.status, reply.headers.get('content-type')]).toEqual([200, expect.stringContaining('text/plain')]);
});

test('/metrics counts requests, errors, connections and subscribers, under labels that no caller chooses', async () => {
  const scrape = async () => (await fetch(`${server.url}/metrics`, { headers: ADMIN })).text();
  const valueIn = (metrics, name) =>
    Number(
      metrics
        .split('\n')
        .find((line) => line.startsWith(`edgewise_${name} `))
        ?.split(' ')[1] ?? 0,
    );
  const before = await scrape();
  await ask('a', 'query Chosen { tags_connection(after: "bad") { totalCount } }');
  await fetch(`${server.url}/chosen`, { headers: ADMIN });
  const { subscribe } = await openSocket(server, ADMIN);
  const lives = [1, 2].map(() => subscribe('subscription { tags(limit: 1) { id } }'));
  await eventually(() => lives.every((each) => each.latest())).toBe(true);
  const after = await scrape();
  const added = {
    'requests_total{route="graphql",status="200"}': 1,
    'requests_total{route="other",status="404"}': 1,
    'request_duration_seconds_count{route="graphql"}': 1,
    'errors_total{reason="INVALID_CURSOR"}': 1,
    live_subscribers: 2,
    live_queries: 1,
  };
  for (const [name, count] of Object.entries(added))
    expect(valueIn(after, name) - valueIn(before, name), name).toBe(count);
  expect(after).toMatch(/pool_connections\{database="primary",state="idle"\} [1-9].*action_queue_runs 0/s);
  expect(after).not.toMatch(/chosen/i);
});

test('a listed origin may send credentials, and one that only * admits may not', async () => {
  const headersFor = async (origin) => {
    const { headers } = await fetch(`${server.url}/healthz`, { headers: { origin } });
    return ['allow-origin', 'allow-credentials', 'expose-headers'].map((name) => headers.get(`access-control-${name}`));
  };
  expect(await headersFor('https://listed.example')).toEqual(['https://listed.example', 'true', 'x-request-id']);
  expect(await headersFor('https://other.example')).toEqual(['https://other.example', null, 'x-request-id']);
});
