import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { reasonOf, TAGS, TWO_TAGS } from '../server/faults.js';
import { blogScript, createDatabase } from '../support/database.js';
import { startServer } from '../support/server.js';

const { url } = await createDatabase(blogScript(200));
const env = { DATABASE_URL: url, NODE_ENV: 'production', NODE_OPTIONS: '--max-old-space-size=512' };

/** The most that the process has had resident, by Linux's account. */
const peakMegabytes = ({ process: { pid } }) =>
  /VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1] / 1024;

test('ever-changing queries, each sent often enough to be cached, leave the server under 300 MB', async () => {
  const server = await startServer('demo', { env });
  const queryOf = (n) => {
    const fields = Array.from(
      { length: 20 + (n % 80) },
      (_, index) => `f${n}_${index}: ${['title', 'rating', 'id'][(n + index) % 3]}`,
    );
    return `{ articles(first: 2, offset: ${n % 100}) { nodes { ${fields.join(' ')} a${n}: author { name } } } }`;
  };
  let sent = 0;
  const client = async () => {
    while (sent < 3000) expect((await server.graphql(queryOf(Math.floor(sent++ / 3)))).errors).toBeUndefined();
  };
  await Promise.all(Array.from({ length: 4 }, client));
  expect(peakMegabytes(server)).toBeLessThan(300);
}, 300_000);

test('the largest documents take turns, so that many at once fit a heap of 512 MB', async () => {
  const server = await startServer('demo', { env });
  // Valid, so that it is held while its first field waits for the database.
  const query = `{ tags(first: 1) { totalCount } nodes(ids: [${'1 '.repeat(790_000)}]) @skip(if: true) { id } }`;
  const replies = await Promise.all(Array.from({ length: 6 }, () => server.graphql(query)));
  expect(replies.map((reply) => reasonOf(reply) ?? reply.data)).toEqual(Array(6).fill({ tags: { totalCount: 200 } }));
  expect(await server.graphql(TAGS)).toEqual(TWO_TAGS);
}, 300_000);

test('a 2 MB mutation with 40,000 inline objects is carried out under that heap', async () => {
  const server = await startServer('serve', { env: { ...env, EDGEWISE_STATEMENT_TIMEOUT_MS: '0' } });
  const objects = Array.from({ length: 40_000 }, (_, n) => `{id: ${100_000 + n}, name: "No. ${n}", country: "KE"}`);
  expect(
    await server.graphql(`mutation { insert_authors(objects: [${objects.join(', ')}]) { affected_rows } }`),
  ).toEqual({
    data: { insert_authors: { affected_rows: 40_000 } },
  });
}, 300_000);
