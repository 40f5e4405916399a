import { sql as fragment } from 'drizzle-orm';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { openPostgres } from '../../src/server/database/postgres.js';
import {
  CREATE,
  created,
  eventually,
  health,
  idsInOrder,
  reasonOf,
  sql,
  startRelay,
  TAGS,
  TWO_TAGS,
  walkArticles,
} from '../server/faults.js';
import { blogScript } from '../support/database.js';
import { startPostgres } from '../support/postgres-server.js';
import { startServer } from '../support/server.js';

const primary = await startPostgres();
afterAll(primary.remove);
await sql(primary.url, blogScript(200));
const replica = await startPostgres({ primary });
afterAll(replica.remove);
const server = await startServer('demo', { env: { DATABASE_URL: primary.url, DATABASE_REPLICA_URLS: replica.url } });

const found = async (title) =>
  (await server.graphql(`{ articles(search: "${title}") { totalCount } }`)).data.articles.totalCount;

async function pauseReplica() {
  await sql(replica.url, 'select pg_wal_replay_pause()');
  await eventually(() => sql(replica.url, 'select pg_get_wal_replay_pause_state() state')).toEqual([
    { state: 'paused' },
  ]);
}

test('a walk on the replica gives the rows of the primary', async () => {
  expect(await walkArticles((query, variables) => server.graphql(query, variables), 'TOP_RATED')).toEqual(
    await idsInOrder(primary.url, 'TOP_RATED'),
  );
});

test('queries read the replica, while a mutation and its reply use the primary', async () => {
  await pauseReplica();
  expect(await server.graphql(CREATE, { title: 'Fresh' })).toEqual(created('Fresh'));
  expect(await found('Fresh')).toBe(0);
  await sql(replica.url, 'select pg_wal_replay_resume()');
  await eventually(() => found('Fresh')).toBe(1);
});

test('the generated API divides its work the same way', async () => {
  const env = { DATABASE_URL: primary.url, DATABASE_REPLICA_URLS: replica.url };
  const generated = await startServer('serve', { env });
  const read = async () => (await generated.graphql('{ authors_by_pk(id: 900) { name } }')).data.authors_by_pk;
  await pauseReplica();
  const reply = await generated.graphql('mutation { insert_authors_one(object: { id: 900, name: "New" }) { name } }');
  expect([reply, await read()]).toEqual([{ data: { insert_authors_one: { name: 'New' } } }, null]);
  await sql(replica.url, 'select pg_wal_replay_resume()');
  await eventually(read).toEqual({ name: 'New' });
  await generated.stop();
});

test('a transaction goes where its intent says', async () => {
  const limits = { poolSize: 1, poolTimeoutMs: 5000, statementTimeoutMs: 0 };
  const connection = await openPostgres({ url: primary.url, replicaUrls: [replica.url], log: console, ...limits });
  onTestFinished(() => connection.close());
  const isOnReplica = async (tx) => (await tx.execute(fragment`select pg_is_in_recovery() yes`)).rows[0].yes;
  expect(await connection.transaction('read', isOnReplica)).toBe(true);
  expect(await connection.transaction('write', isOnReplica)).toBe(false);
});

test('while the replica is down, the primary stands in for it, also for a server that starts then', async () => {
  await replica.crash();
  try {
    expect([await server.graphql(TAGS), await health(server)]).toEqual([TWO_TAGS, 200]);
    expect(await server.graphql(CREATE, { title: 'Meanwhile' })).toEqual(created('Meanwhile'));
    const late = await startServer('demo', { env: { DATABASE_URL: primary.url, DATABASE_REPLICA_URLS: replica.url } });
    expect(await late.graphql(TAGS)).toEqual(TWO_TAGS);
    await late.stop();
  } finally {
    await replica.start();
  }
  await eventually(server.output).toContain('A database answers again');
  await pauseReplica();
  await server.graphql(CREATE, { title: 'Unseen' });
  expect(await found('Unseen')).toBe(0);
  await sql(replica.url, 'select pg_wal_replay_resume()');
});

test('a replica that falls silent is left out', async () => {
  const relay = await startRelay(replica.url);
  const env = { DATABASE_URL: primary.url, DATABASE_REPLICA_URLS: relay.url };
  const behind = await startServer('demo', { env, args: ['--statement-timeout-ms=500'] });
  expect(await behind.graphql(TAGS)).toEqual(TWO_TAGS);
  relay.isSilent = true;
  expect(await behind.graphql(TAGS)).toEqual(TWO_TAGS);
  await eventually(behind.output).toContain('A database does not answer');
  expect([await behind.graphql(TAGS), await health(behind)]).toEqual([TWO_TAGS, 200]);
});

test('while the primary is down, mutations fail cleanly and queries work', async () => {
  await primary.crash();
  try {
    const refused = await server.graphql(CREATE, { title: 'Lost' });
    expect([await health(server), reasonOf(refused)]).toEqual([503, 'DATABASE_UNAVAILABLE']);
    expect(await server.graphql(TAGS)).toEqual(TWO_TAGS);
  } finally {
    await primary.start();
  }
  expect(await server.graphql(CREATE, { title: 'Back' })).toEqual(created('Back'));
});

test.each([1500, 20_000])(
  'reads that queue up to %i ms for a silent replica go to the primary',
  async (poolTimeout) => {
    const relay = await startRelay(replica.url);
    const env = { DATABASE_URL: primary.url, DATABASE_REPLICA_URLS: relay.url };
    const behind = await startServer('demo', {
      env,
      args: ['--metrics', '--pool-size=2', `--pool-timeout-ms=${poolTimeout}`],
    });
    expect(await behind.graphql(TAGS)).toEqual(TWO_TAGS);
    relay.isSilent = true;
    expect(await Promise.all(Array.from({ length: 8 }, () => behind.graphql(TAGS)))).toEqual(Array(8).fill(TWO_TAGS));
    // No connection is left opening for them, which would hold up reads once the replica answers again.
    expect(await (await fetch(`${behind.url}/metrics`)).text()).toContain('{database="replica_1",state="busy"} 0');
  },
);
