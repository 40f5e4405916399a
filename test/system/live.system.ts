import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import WebSocket from 'ws';
import { ADMIN, as, createNotes, SECRETS } from '../engine/access/notes.js';
import { counter, openSocket, passTicks, readsOf, socketUrl } from '../engine/live/socket.js';
import { eventually, sql } from '../server/faults.js';
import { startPostgres } from '../support/postgres-server.js';
import { startServer } from '../support/server.js';

const { url, rows, pool } = await createNotes(`
  ${['clock', 'expiring'].map(counter).join('')}
  create sequence versions;
  create table sizes (bytes int);
  insert into sizes values (1000000);
  create view restless as select nextval('versions')::int as version, repeat('x', bytes) as padding from sizes;`);
const server = await startServer('serve', { env: { DATABASE_URL: url, ...SECRETS }, args: ['--live-interval-ms=20'] });

test.each(['answers', 'ignores'])('an expired token ends the polls of a client that %s the close', async (kind) => {
  // The token is about to expire, so it leaves no time for a cold start.
  await server.graphql('{ expiring { zero } }', {}, await as('ada'));
  const { socket, subscribe, closed } = await openSocket(
    server,
    await as('ada', { exp: Math.ceil(Date.now() / 1000) - 2 }),
  );
  await eventually(subscribe('subscription { expiring { zero } }').results).toHaveLength(1);
  if (kind === 'ignores') socket.pause();
  await eventually(async () => {
    const before = await readsOf(rows, 'expiring');
    await passTicks(server, rows, ADMIN);
    return (await readsOf(rows, 'expiring')) - before;
  }).toBe(0);
  socket.resume();
  expect(await closed).toEqual({ code: 4403, reason: 'The token has expired.' });
});

test('results do not pile up for a reader that has stopped, and it catches up with the newest', async () => {
  const query = 'subscription { restless { version padding } }';
  const [slow, quick] = [await openSocket(server, ADMIN), await openSocket(server, ADMIN)];
  const [skipping, following] = [slow.subscribe(query), quick.subscribe(query)];
  await eventually(() => skipping.results().length).toBeGreaterThan(0);
  slow.socket.pause();
  const before = skipping.results().length;
  await eventually(() => following.results().length).toBeGreaterThan(before + 40);
  await pool.query('update sizes set bytes = 0');
  slow.socket.resume();
  await eventually(() => skipping.latest().restless[0].padding.length).toBe(0);
  // What the kernel's buffers held, of 40 MB.
  expect(skipping.results().filter(({ data }) => data.restless[0].padding).length - before).toBeLessThan(20);
});

test('a client that sends and never reads is cut off', async () => {
  const { socket, closed } = await openSocket(server, ADMIN);
  socket.on('error', () => {}).pause();
  const ping = JSON.stringify({ type: 'ping', payload: { padding: 'x'.repeat(1_000_000) } });
  let sent = 0;
  while (sent < 100 && !(await new Promise((resolve) => socket.send(ping, resolve)))) sent++;
  expect(sent).toBeLessThan(100);
  socket.resume();
  expect(await closed).toMatchObject({ code: 1006 });
});

test('subscribers sit out a database restart, also one that comes during it', async () => {
  const postgres = await startPostgres();
  onTestFinished(postgres.remove);
  await sql(postgres.url, 'create table lamps (id int primary key); insert into lamps values (1)');
  const own = await startServer('serve', { env: { DATABASE_URL: postgres.url }, args: ['--live-interval-ms=50'] });
  const { subscribe } = await openSocket(own);
  const early = subscribe('subscription { lamps(order_by: { id: asc }) { id } }');
  await eventually(early.results).toHaveLength(1);

  await postgres.crash();
  const late = subscribe('subscription { lamps_by_pk(id: 2) { id } }');
  await eventually(() => late.results()[0]?.errors[0].extensions.reason).toBe('DATABASE_UNAVAILABLE');
  await postgres.start();
  await sql(postgres.url, 'insert into lamps values (2)');

  await eventually(late.latest).toEqual({ lamps_by_pk: { id: 2 } });
  await eventually(early.results).toEqual([
    { data: { lamps: [{ id: 1 }] } },
    { data: { lamps: [{ id: 1 }, { id: 2 }] } },
  ]);
  await own.stop();
});

test('a socket that never says who it is gets closed', async () => {
  const socket = new WebSocket(socketUrl(server), 'graphql-transport-ws');
  expect((await once(socket, 'close'))[0]).toBe(4408);
});
