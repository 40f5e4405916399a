import { once } from 'node:events';
import { createServer } from 'node:http';
import { afterAll, expect, test } from 'vitest';
import { openSocket } from '../engine/live/socket.js';
import { serveDatabase } from '../engine/support/served.js';
import { blogScript, createDatabase } from '../support/database.js';
import { startServer } from '../support/server.js';
import { CREATE, eventually, lockTable, reasonOf, TAGS } from './faults.js';

const { url, rows } = await createDatabase(`${blogScript(5)};
  create table entries (id int primary key);
  create table gate ();
  create function linger() returns trigger language plpgsql as $$ begin
    lock table gate;
    if new.id = -2 then raise 'no' using errcode = '58030'; end if;
    return null;
  end $$;
  create constraint trigger linger after insert on entries initially deferred for each row when (new.id < 0) execute function linger()`);
const handler = createServer(() => {});
await once(handler.listen(0, '127.0.0.1'), 'listening');
afterAll(() => handler.close().closeAllConnections());

const args = ['--request-timeout-ms=600', '--metrics'];
const [patient, hasty, lenient, demo] = await Promise.all([
  serveDatabase(url, { args: ['--pool-size=4', '--log-level=debug'] }),
  serveDatabase(url, { args }),
  serveDatabase(url, { args: ['--request-timeout-ms=2000'] }),
  startServer('demo', { env: { DATABASE_URL: url }, args }),
]);
await hasty.change('create_action', {
  name: 'stall',
  definition: { handler: `http://127.0.0.1:${handler.address().port}`, output_type: 'Int' },
});
const insert = (id) => `insert_entries_one(object: { id: ${id} }) { id }`;
const DELETE_TAGS = 'delete_tags(where: { id: { _lt: 0 } }) { affected_rows }';

test.each(['{ tags { id } }', `mutation { ${insert(1)} ${DELETE_TAGS} }`])(
  'a client that hangs up on %s has it cancelled',
  async (query) => {
    const lock = await lockTable(url, 'tags');
    const client = new AbortController();
    const headers = { 'content-type': 'application/json' };
    fetch(`${patient.server.url}/graphql`, {
      method: 'POST',
      headers,
      body: JSON.stringify({ query }),
      signal: client.signal,
    }).catch(() => {});
    await lock.waitedOnBy(1);
    client.abort();
    await lock.waitedOnBy(0);
    await lock.release();
    expect(await rows('select from entries')).toEqual([]);
    expect(patient.server.output()).not.toContain('"level":50');
  },
);

test.each(['query', 'subscription'])('a socket that closes has its %s cancelled', async (kind) => {
  const lock = await lockTable(url, 'tags');
  const { socket, subscribe } = await openSocket(patient.server);
  subscribe(`${kind} { tags { id } }`);
  await lock.waitedOnBy(1);
  socket.terminate();
  await lock.waitedOnBy(0);
  expect(patient.server.output()).not.toContain('"level":50');
});

test.each([
  ['a statement', DELETE_TAGS],
  ["an action's handler", 'stall'],
])('a mutation that times out waiting for %s writes nothing', async (_, field) => {
  const lock = await lockTable(url, 'tags');
  const reply = await hasty.server.graphql(`mutation { ${insert(2)} ${field} }`);
  expect([reply.status, reasonOf(reply)]).toEqual([504, 'REQUEST_TIMEOUT']);
  await lock.waitedOnBy(0);
  await lock.release();
  // This would wait for a transaction that still held the row, and fail after one that had committed it.
  await rows('insert into entries values (2); delete from entries');
});

/** Holds up the COMMIT of a negative id until the request has timed out. */
async function commitLate(body) {
  const timeouts = () => lenient.server.output().split('reached its timeout').length;
  const [lock, before] = [await lockTable(url, 'gate'), timeouts()];
  const reply = lenient.post('/graphql', body);
  await lock.waitedOnBy(1);
  await eventually(timeouts).toBe(before + 1);
  await lock.release();
  return (await reply).body;
}

test('a mutation that has begun to commit is heard out, and the rest of its batch is not run', async () => {
  const body = await commitLate([{ query: `mutation { ${insert(-1)} }` }, { query: `mutation { ${insert(3)} }` }]);
  expect([body[0].data, reasonOf(body[1])]).toEqual([{ insert_entries_one: { id: -1 } }, 'REQUEST_TIMEOUT']);
  expect(await rows('delete from entries returning id')).toEqual([{ id: -1 }]);
});

test('a COMMIT that fails after the timeout is told and logged as what it is', async () => {
  expect(reasonOf(await commitLate({ query: `mutation { ${insert(-2)} }` }))).toBe('DATABASE_ERROR');
  await eventually(lenient.server.output).toContain('"code":"58030"');
});

test('a COMMIT that fails after its client has left is logged', async () => {
  const [lock, client] = [await lockTable(url, 'gate'), new AbortController()];
  const request = { method: 'POST', headers: { 'content-type': 'application/json' }, signal: client.signal };
  const body = JSON.stringify({ query: `mutation Left { ${insert(-2)} }` });
  fetch(`${patient.server.url}/graphql`, { ...request, body }).catch(() => {});
  await lock.waitedOnBy(1);
  client.abort();
  await eventually(patient.server.output).toContain('"operation":"Left","status":499');
  await lock.release();
  await eventually(patient.server.output).toContain('"code":"58030"');
});

test('a timeout is counted once', async () => {
  const counted = async () =>
    Number(/REQUEST_TIMEOUT"} (\d+)/.exec(await (await fetch(`${hasty.server.url}/metrics`)).text())?.[1] ?? 0);
  const before = await counted();
  const lock = await lockTable(url, 'tags');
  await hasty.run('{ tags { id } }');
  await lock.waitedOnBy(0);
  expect(await counted()).toBe(before + 1);
});

test('the timeout holds on a socket, and in the demo', async () => {
  const lock = await lockTable(url, 'tags');
  const operation = (await openSocket(hasty.server)).subscribe('{ tags { id } }');
  expect(reasonOf(await demo.graphql(TAGS))).toBe('REQUEST_TIMEOUT');
  await eventually(() => reasonOf(operation.results()[0] ?? {})).toBe('REQUEST_TIMEOUT');
  await lock.release();
  const other = await lockTable(url, 'articles');
  expect(reasonOf(await demo.graphql(CREATE, { title: 'Late' }))).toBe('REQUEST_TIMEOUT');
  await other.release();
  expect(await rows(`select from articles where title = 'Late'`)).toEqual([]);
});

test('a query that its socket completes early is cancelled', async () => {
  const lock = await lockTable(url, 'tags');
  const query = (await openSocket(patient.server)).subscribe('{ tags { id } }');
  await lock.waitedOnBy(1);
  query.complete();
  await lock.waitedOnBy(0);
  expect(query.results()).toEqual([]);
});
