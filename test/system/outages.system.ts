import { afterAll, expect, test } from 'vitest';
import { CREATE, entriesOf, eventually, health, lockTable, reasonOf, sql, TAGS, TWO_TAGS } from '../server/faults.js';
import { blogScript } from '../support/database.js';
import { startPostgres } from '../support/postgres-server.js';
import { startServer } from '../support/server.js';

const postgres = await startPostgres();
afterAll(postgres.remove);
await sql(postgres.url, blogScript(100));
await sql(postgres.url, 'alter system set max_prepared_transactions = 1');
await postgres.stop();
await postgres.start();
const server = await startServer('demo', { env: { DATABASE_URL: postgres.url, NODE_ENV: 'production' } });

/** Runs `fault` while readers and a writer are busy, and while two requests are sure to be inside the database. */
async function underLoad(fault) {
  const lock = await lockTable(postgres.url, 'article_tags');
  // A shutdown ends sessions in any order. If the lock went with the first, the waiting requests could still succeed.
  await lock.prepare('outage');
  const open = [1, 2].map(() => server.graphql('{ tags(first: 1) { nodes { articles { totalCount } } } }'));
  await lock.waitedOnBy(2);

  const outcomes = [];
  let isOver = false;
  const load = [TAGS, TAGS, TAGS, CREATE].map(async (query) => {
    while (!isOver) {
      const { errors } = await server.graphql(query, { title: 'Under load' });
      outcomes.push(errors?.[0].message ?? 'data');
    }
  });
  try {
    await eventually(() => outcomes.length).toBeGreaterThan(20);
    await fault();
  } finally {
    isOver = true;
    await sql(postgres.url, "rollback prepared 'outage'");
    await Promise.all(load);
  }
  expect((await Promise.all(open)).map(reasonOf)).toEqual(['DATABASE_UNAVAILABLE', 'DATABASE_UNAVAILABLE']);
  expect(['data', 'The database is not available. Try again.']).toEqual(expect.arrayContaining(outcomes));

  const replies = await Promise.all(Array.from({ length: 20 }, () => server.graphql(TAGS)));
  expect(replies).toEqual(Array(20).fill(TWO_TAGS));
  expect(await health(server)).toBe(200);
}

test('killed connections fail their requests cleanly, and the next requests work', () =>
  underLoad(() =>
    sql(
      postgres.url,
      "select pg_terminate_backend(pid, 5000) from pg_stat_activity where application_name = 'edgewise'",
    ),
  ));

test('a restart fails the open requests cleanly, shows in /healthz, and the next requests work', () =>
  underLoad(async () => {
    expect(await health(server)).toBe(200);
    await postgres.stop();
    try {
      expect(await health(server)).toBe(503);
      expect(reasonOf(await server.graphql(TAGS))).toBe('DATABASE_UNAVAILABLE');
    } finally {
      await postgres.start();
    }
  }));

test('the log of both has the causes, as JSON lines', async () => {
  const { code, stderr } = await server.stop();
  expect(code).toBe(0);
  expect(entriesOf(stderr).map((entry) => entry.err?.code)).toEqual(expect.arrayContaining(['57P01', 'ECONNREFUSED']));
});
