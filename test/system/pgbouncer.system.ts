import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import { tags } from '../../src/db/tables.js';
import { paginate } from '../../src/index.js';
import { openPostgres } from '../../src/server/database/postgres.js';
import {
  CREATE,
  created,
  health,
  idsInOrder,
  lockTable,
  ORDERS,
  reasonOf,
  TAGS,
  TWO_TAGS,
  walkArticles,
} from '../server/faults.js';
import { blogScript, createDatabase } from '../support/database.js';
import { startServer } from '../support/server.js';
import { startPgBouncer } from './pgbouncer.js';

const { url } = await createDatabase(blogScript(400));
const bouncer = await startPgBouncer(url);
afterAll(bouncer.remove);

describe.each(['--prepare', '--no-prepare'])('with %s', (flag) => {
  test('walks at the same time on two servers give every row, and mutations work', async () => {
    const servers = await Promise.all(
      [1, 2].map(() => startServer('demo', { env: { DATABASE_URL: bouncer.url }, args: [flag] })),
    );
    const inTurn = (query, variables, page) => servers[page % 2].graphql(query, variables);
    const walks = Object.keys(ORDERS).flatMap((orderBy) =>
      [false, true].map(async (backward) => {
        expect(await walkArticles(inTurn, orderBy, { backward, size: 20 })).toEqual(await idsInOrder(url, orderBy));
      }),
    );
    await Promise.all(walks);
    const titles = Array.from({ length: 20 }, (_, index) => `Pooled ${index}`);
    expect(await Promise.all(titles.map((title, index) => inTurn(CREATE, { title }, index)))).toEqual(
      titles.map(created),
    );
    for (const server of servers) {
      expect(await health(server)).toBe(200);
      expect(await server.stop()).toMatchObject({ code: 0, stderr: '' });
    }
  });
});

test('a slow statement is cancelled through it', async () => {
  const server = await startServer('demo', {
    env: { DATABASE_URL: bouncer.url },
    args: ['--statement-timeout-ms=500'],
  });
  const lock = await lockTable(url, 'tags');
  expect(reasonOf(await server.graphql(TAGS))).toBe('STATEMENT_TIMEOUT');
  await lock.waitedOnBy(0);
  await lock.release();
  expect(await server.graphql(TAGS)).toEqual(TWO_TAGS);
});

test('no transaction fails over a named statement', async () => {
  const limits = { poolSize: 8, poolTimeoutMs: 30_000, statementTimeoutMs: 0 };
  const connection = await openPostgres({ url: bouncer.url, replicaUrls: [], log: console, ...limits });
  onTestFinished(() => connection.close());
  const read = () => connection.transaction('read', (tx) => paginate(tx, tags, { first: 1, prepare: true }));
  const pages = await Promise.all(Array.from({ length: 100 }, read));
  expect(pages.flatMap((page) => page.nodes)).toEqual(Array(100).fill({ id: 1, name: 'tag-001' }));
});

test('the generated API reads and writes through it', async () => {
  const server = await startServer('serve', { env: { DATABASE_URL: bouncer.url } });
  const insert = 'mutation ($id: Int!) { insert_authors_one(object: { id: $id, name: "Pooled" }) { id } }';
  const read = 'query ($id: Int!) { authors_by_pk(id: $id) { id } }';
  const rounds = Array.from({ length: 60 }, async (_, index) => {
    const id = 1000 + index;
    expect(await server.graphql(insert, { id })).toEqual({ data: { insert_authors_one: { id } } });
    expect(await server.graphql(read, { id })).toEqual({ data: { authors_by_pk: { id } } });
  });
  await Promise.all(rounds);
});
