import { expect, test } from 'vitest';
import { health, lockTable, reasonOf, startRelay, TAGS, TWO_TAGS } from '../server/faults.js';
import { blogScript, createDatabase } from '../support/database.js';
import { startServer } from '../support/server.js';

const { url } = await createDatabase(blogScript(10));

test('a slow statement ends at the timeout, in the database too, as does one that the network swallows', async () => {
  const relay = await startRelay(url);
  const server = await startServer('demo', { env: { DATABASE_URL: relay.url, EDGEWISE_STATEMENT_TIMEOUT_MS: '500' } });
  const lock = await lockTable(url, 'tags');
  const { errors } = await server.graphql(TAGS);
  expect(errors).toMatchObject([
    { message: expect.stringContaining('timeout'), extensions: { reason: 'STATEMENT_TIMEOUT' } },
  ]);
  await lock.waitedOnBy(0);
  await lock.release();
  expect(await server.graphql(TAGS)).toEqual(TWO_TAGS);

  relay.isSilent = true;
  const [reply, status] = await Promise.all([server.graphql(TAGS), health(server)]);
  expect([reasonOf(reply), status]).toEqual(['DATABASE_UNAVAILABLE', 503]);
  relay.isSilent = false;
  expect([await server.graphql(TAGS), await health(server)]).toEqual([TWO_TAGS, 200]);

  relay.isSilent = true;
  expect(await server.stop()).toMatchObject({ code: 0 });
});

test('an exhausted pool refuses further requests, while /healthz says that the database answers', async () => {
  const server = await startServer('demo', {
    env: { DATABASE_URL: url },
    args: ['--pool-size=2', '--pool-timeout-ms=2000', '--statement-timeout-ms=0'],
  });
  const lock = await lockTable(url, 'tags');
  const open = [1, 2].map(() => server.graphql(TAGS));
  await lock.waitedOnBy(2);
  expect(reasonOf(await server.graphql('{ authors { totalCount } }'))).toBe('DATABASE_UNAVAILABLE');
  expect(await health(server)).toBe(200);
  await lock.release();
  expect(await Promise.all(open)).toEqual([TWO_TAGS, TWO_TAGS]);
  expect(await server.graphql(TAGS)).toEqual(TWO_TAGS);
});
