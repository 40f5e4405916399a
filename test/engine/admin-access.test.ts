import { request } from 'node:http';
import { describe, expect, it } from 'vitest';
import { createDatabase } from '../support/database.js';
import { runCli, startServer } from '../support/server.js';

const SECRET = 'open sesame, if you please';
const SANDBOX = 'https://studio.apollographql.com';

const { url, rows } = await createDatabase('create table salary (id int primary key); insert into salary values (1)');
const env = { DATABASE_URL: url };
const [guarded, open, sandboxed] = await Promise.all([
  startServer('serve', { env: { ...env, EDGEWISE_ADMIN_SECRET: SECRET } }),
  startServer('serve', { env }),
  startServer('serve', { env, args: ['--allow-sandbox'] }),
]);

/** Not `fetch`, which sets Host and Sec-Fetch-Mode itself. */
function send(server, [method, path, body], headers = {}) {
  return new Promise((resolve, reject) => {
    const options = { method, headers: { 'content-type': 'application/json', ...headers } };
    request(server.url + path, options, async (response) => {
      resolve({ status: response.statusCode, headers: response.headers, text: (await response.toArray()).join('') });
    })
      .on('error', reject)
      .end(body && JSON.stringify(body));
  });
}

const READ = ['POST', '/v1/graphql', { query: '{ salary { id } }' }];
const ROUTES = [
  READ,
  ['POST', '/graphql', [{ query: '{ salary { id } }' }]],
  ['GET', '/v1/graphql?query={salary{id}}'],
  ['POST', '/v1beta1/relay', { query: '{ salary_connection { totalCount } }' }],
  ['POST', '/v1/metadata', { type: 'export_metadata', args: {} }],
  ['POST', '/v1/query', { type: 'export_metadata', args: {} }],
  ['GET', '/api/swagger/json'],
];

describe('with an admin secret', () => {
  it.each(ROUTES)('%s %s needs it', async (...route) => {
    for (const secret of [undefined, '', 'wrong', SECRET.slice(0, -1), `${SECRET}!`]) {
      const headers = secret === undefined ? { 'x-hasura-role': 'admin' } : { 'x-hasura-admin-secret': secret };
      expect(await send(guarded, route, headers)).toMatchObject({ status: 401 });
    }
    expect(await send(guarded, route, { 'x-hasura-admin-secret': SECRET, host: 'api.example' })).toMatchObject({
      status: 200,
    });
  });

  it('leaves the health check and a landing page that names no table open', async () => {
    expect(await send(guarded, ['GET', '/healthz'])).toMatchObject({ status: 200 });
    const page = await send(guarded, ['GET', '/v1/graphql'], { accept: 'text/html' });
    expect(page).toMatchObject({ status: 200, headers: { 'content-type': expect.stringContaining('text/html') } });
    expect(page.text).not.toContain('salary');
    expect(await send(guarded, ROUTES[2], { accept: 'text/html' })).toMatchObject({ status: 401 });
    expect(guarded.output()).not.toContain(SECRET);
  });
});

describe('without one', () => {
  it.each([
    ['--host', '0.0.0.0'],
    ['--cors-origins', '*'],
  ])('does not start with %s %s', async (...args) => {
    expect(await runCli(['serve', ...args], env)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('EDGEWISE_ADMIN_SECRET'),
    });
  });

  it.each(ROUTES)('%s %s answers its own origin only', async (...route) => {
    for (const headers of [
      { origin: 'https://elsewhere.example' },
      { origin: 'http://127.0.0.1:1' },
      { origin: 'null' },
      { origin: SANDBOX },
      { host: 'elsewhere.example', origin: 'http://elsewhere.example' },
      { host: '127.0.0.1.elsewhere.example' },
      { 'sec-fetch-site': 'cross-site', 'sec-fetch-mode': 'no-cors' },
    ]) {
      const reply = await send(open, route, headers);
      expect(reply.status).toBe(403);
      expect(reply.headers).not.toHaveProperty('access-control-allow-origin');
    }
    for (const headers of [{}, { origin: open.url }, { host: 'localhost:4000' }])
      expect(await send(open, route, headers)).toMatchObject({ status: 200 });
  });

  it('changes nothing for a form on another page', async () => {
    const headers = { origin: 'https://elsewhere.example', 'content-type': 'text/plain', 'sec-fetch-mode': 'navigate' };
    expect(await send(open, ['POST', '/v1/metadata', { type: 'clear_metadata' }], headers)).toMatchObject({
      status: 403,
    });
    expect(await rows(`select from pg_namespace where nspname = 'edgewise'`)).toEqual([]);
  });

  it('lets the hosted Sandbox in with a flag, and no other page', async () => {
    expect(await send(sandboxed, READ, { origin: SANDBOX })).toMatchObject({
      status: 200,
      headers: { 'access-control-allow-origin': SANDBOX },
    });
    expect(await send(sandboxed, READ, { origin: 'https://elsewhere.example' })).toMatchObject({ status: 403 });
  });
});

it("warns of each protection that only Hasura's variables ask for", async () => {
  const theirs = {
    HASURA_GRAPHQL_ADMIN_SECRET: SECRET,
    HASURA_GRAPHQL_JWT_SECRET: '{ "type": "HS256", "key": "k", "audience": "notes" }',
    HASURA_GRAPHQL_INFER_FUNCTION_PERMISSIONS: 'false',
  };
  const server = await startServer('serve', { env: { ...env, ...theirs } });
  await expect.poll(server.output).toContain('HASURA_GRAPHQL_ADMIN_SECRET is set');
  expect((await server.stop()).stderr.match(/(?<=Set )EDGEWISE_\w+/g)).toEqual([
    'EDGEWISE_ADMIN_SECRET',
    'EDGEWISE_JWT_AUDIENCE',
    'EDGEWISE_INFER_FUNCTION_PERMISSIONS',
  ]);
});
