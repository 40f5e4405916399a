import { request } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { ADMIN, createNotes, expectCallersApart, role, SECRETS } from '../engine/access/notes.js';
import { openSocket } from '../engine/live/socket.js';
import { entriesOf, sql } from '../server/faults.js';
import { runCli, startServer } from '../support/server.js';
import { startPgBouncer } from './pgbouncer.js';

const { url, rows } = await createNotes();

test('behind PgBouncer, concurrent callers stay apart and leave nothing on its connections', async () => {
  const bouncer = await startPgBouncer(url);
  onTestFinished(bouncer.remove);
  const server = await startServer('serve', {
    env: { DATABASE_URL: bouncer.url, ...SECRETS },
    args: [`--anonymous-role=${role('visitor')}`],
  });
  const backends = new Set();
  const lookAsAnotherProgram = async () => {
    const [{ pid, ...identity }] = await sql(bouncer.url, 'select pg_backend_pid() as pid, * from whoami');
    expect(identity).toEqual({ role: role('server'), session: null });
    backends.add(pid);
  };
  const lookOften = async () => {
    for (let count = 0; count < 30; count++) await lookAsAnotherProgram();
  };
  await Promise.all([expectCallersApart(server, rows, 40), lookOften()]);
  await lookOften();
  const pooled = await rows('select pid from pg_stat_activity where usename = $1', [role('server')]);
  expect(pooled.length).toBeGreaterThan(1);
  expect(pooled.filter(({ pid }) => !backends.has(pid))).toEqual([]);
  const { code, stderr } = await server.stop();
  expect([code, entriesOf(stderr).filter(({ err }) => err?.code !== '42501')]).toEqual([0, []]);
});

test.each([
  [{ EDGEWISE_JWT_SECRET: SECRETS.EDGEWISE_JWT_SECRET }, 'need EDGEWISE_ADMIN_SECRET'],
  [{ EDGEWISE_ANONYMOUS_ROLE: 'visitor' }, 'need EDGEWISE_ADMIN_SECRET'],
  [{ EDGEWISE_JWKS_URL: 'keys' }, 'need EDGEWISE_ADMIN_SECRET'],
  [{ EDGEWISE_CORS_ORIGINS: '*' }, 'any web page would be admin'],
  [{ ...SECRETS, EDGEWISE_JWT_SECRET: 'short' }, 'at least 32'],
  [{ ...SECRETS, EDGEWISE_JWT_SECRET: JSON.stringify({ type: 'RS256', key: 'k'.repeat(40) }) }, 'plain HS256 key'],
  [{ ...SECRETS, EDGEWISE_JWKS_URL: 'keys' }, 'not both'],
  [{ ...SECRETS, EDGEWISE_ANONYMOUS_ROLE: 'admin' }, 'cannot be "admin"'],
])('unsafe settings keep the server from starting (%#)', async (env, problem) => {
  expect(await runCli(['serve'], { DATABASE_URL: url, ...env })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(problem),
  });
});

test("with no admin secret, other sites' pages get neither a reply nor a socket", async () => {
  const server = await startServer('serve', {
    env: { DATABASE_URL: url },
    args: ['--cors-origins=http://localhost:5173'],
  });
  const statusOf = (headers) =>
    new Promise((resolve) => {
      const options = { method: 'POST', agent: false, headers: { 'content-type': 'application/json', ...headers } };
      request(`${server.url}/v1/graphql`, options, (response) => resolve(response.resume().statusCode)).end(
        '{"query": "{ __typename }"}',
      );
    });
  for (const headers of [{}, { origin: server.url }, { origin: 'http://localhost:5173' }]) {
    expect(await statusOf(headers)).toBe(200);
    const { socket } = await openSocket(server, {}, { headers });
    expect(socket.readyState).toBe(socket.OPEN);
  }
  for (const headers of [{ origin: 'http://localhost:5174' }, { origin: 'null' }, { host: 'rebound.invalid' }]) {
    expect(await statusOf(headers)).toBe(403);
    await expect(openSocket(server, ADMIN, { headers })).rejects.toThrow('403');
  }
});
