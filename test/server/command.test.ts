import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { openPostgres } from '../../src/server/database/postgres.js';
import { StartupError } from '../../src/server/process/startup-error.js';
import { createDatabase } from '../support/database.js';
import { freePort } from '../support/postgres-server.js';
import { runCli, startServer } from '../support/server.js';

const [empty, partial] = await Promise.all([createDatabase(), createDatabase('create table authors (id int)')]);
const tablesOf = async ({ rows }) =>
  (await rows("select tablename from pg_tables where schemaname = 'public'")).map((row) => row.tablename);

async function expectRefusal(args, env, pattern) {
  const { code, stdout, stderr } = await runCli(args, env);
  expect(stderr).toMatch(/^edgewise: [^\n]+\n$/);
  expect(stderr).toMatch(pattern);
  expect(stderr).not.toContain('hunter');
  expect({ code, stdout }).toEqual({ code: 1, stdout: '' });
}

test('--version prints the version of the package', async () => {
  const { version } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8'));
  expect(await runCli(['--version'])).toMatchObject({ code: 0, stdout: `${version}\n`, stderr: '' });
});

test('--help lists the commands and the settings', async () => {
  const { code, stdout } = await runCli(['--help']);
  expect(code).toBe(0);
  for (const word of ['demo', '--seed', 'DATABASE_URL', 'EDGEWISE_STATEMENT_TIMEOUT_MS'])
    expect(stdout).toContain(word);
});

test.each([
  [['dmeo'], {}, /Unknown command "dmeo"/],
  [['demo', '--prot', '1'], {}, /--prot.*--help/],
  [['demo'], { EDGEWISE_STATEMENT_TIMEOUT_MS: '10s' }, /EDGEWISE_STATEMENT_TIMEOUT_MS must be a whole number.*"10s"/],
])('%j with %j is refused in one line', expectRefusal);

test('a taken port is refused in one line', async () => {
  const other = createServer().listen(0, '127.0.0.1');
  await once(other, 'listening');
  onTestFinished(() => other.close());
  const PORT = String(other.address().port);
  await expectRefusal(['demo'], { PORT }, `Port ${PORT} on 127.0.0.1 is taken`);
});

test('an unreachable database is named in one line, without its password', async () => {
  const place = `127.0.0.1:${await freePort()}/blog`;
  const url = `postgres://me:hunter2@${place}`;
  await expectRefusal(['demo'], { DATABASE_URL: url }, new RegExp(`${place}.*ECONNREFUSED.*DATABASE_URL`));
});

test.each([
  [{ url: 'mysql://me:hunter2@127.0.0.1/blog' }, /must begin with postgres:.*DATABASE_URL/],
  [{ url: 'postgres://127.0.0.1:1/hunter2@127.0.0.1/blog' }, /percent-encoded/],
  [{ replicaUrls: ['hunter2'] }, /Check DATABASE_REPLICA_URLS/],
])('%j is refused without repeating it', async (given, pattern) => {
  const options = { url: empty.url, replicaUrls: [], poolSize: 1, poolTimeoutMs: 5000, statementTimeoutMs: 0 };
  const error = await openPostgres({ ...options, log: console, ...given }).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(StartupError);
  expect(error.message).toMatch(pattern);
  expect(error.message).not.toContain('hunter');
});

test('--seed leaves a database alone that has some of the tables', async () => {
  await expectRefusal(['demo', '--seed'], { DATABASE_URL: partial.url }, /missing.*: articles, tags, article_tags/);
  expect(await tablesOf(partial)).toEqual(['authors']);
});

test('an empty database gets its tables only with --seed, and once, also from servers that start together', async () => {
  const env = { DATABASE_URL: empty.url };
  await expectRefusal(['demo'], env, /Tables are missing.*--seed/);
  expect(await tablesOf(empty)).toEqual([]);

  const servers = await Promise.all([1, 2].map(() => startServer('demo', { env, args: ['--seed'] })));
  for (const server of servers) {
    expect(await server.graphql('{ articles { totalCount } }')).toEqual({ data: { articles: { totalCount: 3000 } } });
  }
});
