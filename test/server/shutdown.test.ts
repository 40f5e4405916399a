import { once } from 'node:events';
import { connect } from 'node:net';
import { expect, test } from 'vitest';
import { blogScript, createDatabase } from '../support/database.js';
import { startServer } from '../support/server.js';
import { entriesOf, lockTable, TAGS, TWO_TAGS } from './faults.js';

const { url } = await createDatabase(blogScript(10));
const env = { DATABASE_URL: url, EDGEWISE_STATEMENT_TIMEOUT_MS: '0' };

test('SIGTERM refuses new requests, finishes the open ones, and exits', async () => {
  const server = await startServer('demo', { env });
  const unused = connect(new URL(server.url).port, '127.0.0.1');
  const lock = await lockTable(url, 'tags');
  const open = fetch(`${server.url}/graphql?query=${TAGS}`, { headers: { 'content-type': 'application/json' } });
  await lock.waitedOnBy(1);

  const exited = server.stop();
  await once(unused, 'close');
  await expect(server.graphql(TAGS)).rejects.toMatchObject({ cause: { code: 'ECONNREFUSED' } });
  await lock.release();
  const response = await open;
  expect([await response.json(), response.headers.get('connection')]).toEqual([TWO_TAGS, 'close']);
  expect(await exited).toMatchObject({ code: 0, stderr: '' });
});

test('a request that outlasts the shutdown timeout is cut off, and its statement is cancelled', async () => {
  const server = await startServer('demo', { env, args: ['--shutdown-timeout-ms=100'] });
  const lock = await lockTable(url, 'tags');
  const cutOff = expect(server.graphql(TAGS)).rejects.toThrow('fetch failed');
  await lock.waitedOnBy(1);
  const { code, stderr } = await server.stop();
  await cutOff;
  await lock.waitedOnBy(0);
  expect(code).toBe(0);
  expect(entriesOf(stderr)[0]).toMatchObject({ requests: 1, msg: expect.stringContaining('shutdown timeout') });
});
