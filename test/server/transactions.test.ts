import { setTimeout as sleep } from 'node:timers/promises';
import { sql } from 'drizzle-orm';
import { expect, onTestFinished, test } from 'vitest';
import { openPostgres } from '../../src/server/database/postgres.js';
import { createDatabase } from '../support/database.js';
import { startRelay } from './faults.js';

const database = await createDatabase('create table notes (id int unique deferrable initially deferred)');
const failing = (code) => ({ cause: { code } });
const nap = (db, seconds) => db.execute(sql`select pg_sleep(${seconds})`);

/** With one connection, whatever a transaction leaves behind meets the next statement. */
async function open(statementTimeoutMs, url = database.url) {
  const options = { url, replicaUrls: [], poolSize: 1, poolTimeoutMs: 5000, statementTimeoutMs, log: console };
  const connection = await openPostgres(options);
  onTestFinished(async () => {
    expect((await connection.db.execute(sql`select * from notes`)).rows).toEqual([]);
    await connection.close();
  });
  return connection;
}

test('a slow statement rolls its transaction back', async () => {
  const attempt = (await open(300)).transaction('write', async (tx) => {
    await tx.execute(sql`insert into notes values (1)`);
    await nap(tx, 60);
  });
  await expect(attempt).rejects.toMatchObject(failing('57014'));
});

test('each statement has its own timeout, also behind others and after one that failed', async () => {
  const results = await (await open(1500)).transaction('write', async (tx) => {
    await tx.execute(sql`savepoint before`);
    const fails = tx.execute(sql`select 1 / (length(pg_sleep(0.6)::text))`);
    return Promise.allSettled([fails, tx.execute(sql`rollback to before`), nap(tx, 0.6), nap(tx, 0.6)]);
  });
  expect(results.map((result) => result.reason?.cause.code)).toEqual(['22012', undefined, undefined, undefined]);
});

test('a cancel that comes too late for its statement does not hit the next one', async () => {
  const relay = await startRelay(database.url);
  const connection = await open(1500, relay.url);
  await connection.transaction('read', async (tx) => {
    relay.delayMs = 800;
    await nap(tx, 1.6);
    await expect(nap(tx, 0.9)).resolves.toMatchObject({ rowCount: 1 });
  });
});

test('a transaction whose failure was swallowed, or whose commit fails, does not pass for committed', async () => {
  const connection = await open(0);
  const swallowed = connection.transaction('write', (tx) => tx.execute(sql`select 1 / 0`).catch(() => {}));
  await expect(swallowed).rejects.toThrow('rolled back');
  const deferred = connection.transaction('write', (tx) => tx.execute(sql`insert into notes values (1), (1)`));
  await expect(deferred).rejects.toMatchObject(failing('23505'));
});

test('a connection that is killed between two statements is replaced', async () => {
  const attempt = (await open(0)).transaction('write', async (tx) => {
    const { rows } = await tx.execute(sql`insert into notes values (1) returning pg_backend_pid() pid`);
    await database.rows('select pg_terminate_backend($1, 5000)', [rows[0].pid]);
    await sleep(10);
  });
  await expect(attempt).rejects.toMatchObject({ cause: { message: expect.stringMatching(/connection/i) } });
});

test('a handle is of no use after its transaction', async () => {
  const leaked = await (await open(0)).transaction('write', async (tx) => tx);
  await expect(leaked.execute(sql`insert into notes values (1)`)).rejects.toMatchObject({
    cause: { message: 'The transaction has ended.' },
  });
});
