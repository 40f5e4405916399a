import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { afterAll, expect, test } from 'vitest';
import { reasonOf } from '../../server/faults.js';
import { createDatabase } from '../../support/database.js';
import { startServer } from '../../support/server.js';
import { openSocket } from '../live/socket.js';

const SESSION = { 'X-Hasura-Role': 'member', 'X-Hasura-User-Id': '2' };
const calls = [];
const hook = createServer(async (request, response) => {
  const body = await text(request).catch(() => undefined);
  if (body === undefined) return;
  calls.push({ method: request.method, headers: request.headers, body: body && JSON.parse(body) });
  const [status, reply] = JSON.parse(
    (calls.at(-1).body.headers ?? request.headers).answer ?? JSON.stringify([200, SESSION]),
  );
  if (status) response.writeHead(status, { 'set-cookie': 'seen=1', location: '/' }).end(JSON.stringify(reply));
});
await once(hook.listen(0, '127.0.0.1'), 'listening');
afterAll(() => hook.close().closeAllConnections());

const { url } = await createDatabase(
  `create table items (id bigint primary key, price numeric); insert into items values (1, 1), (2, 1.10), (9007199254740993, 'NaN')`,
);
const env = {
  DATABASE_URL: url,
  EDGEWISE_ADMIN_SECRET: 'sesame',
  EDGEWISE_AUTH_HOOK: `http://127.0.0.1:${hook.address().port}`,
};
const ADMIN = { 'x-hasura-admin-secret': 'sesame' };
const server = await startServer('serve', { env });
const permission = { columns: '*', filter: { id: 'x-hasura-user-id' } };
const post = (to, path, body, headers) =>
  fetch(to.url + path, {
    method: 'POST',
    headers: { 'content-type': 'application/json', ...headers },
    body: JSON.stringify(body),
  });
await post(
  server,
  '/v1/metadata',
  { type: 'pg_create_select_permission', args: { table: 'items', role: 'member', permission } },
  ADMIN,
);
const compatible = await startServer('serve', { env, args: ['--auth-hook-mode=POST', '--hasura-compat'] });
const ITEMS = '{ items { id } }';

test("the webhook gets the caller's headers, and its answer alone makes the session", async () => {
  const reply = await post(
    server,
    '/graphql',
    { query: ITEMS },
    { authorization: 'Basic abc', 'x-hasura-role': 'admin', 'x-hasura-user-id': '1' },
  );
  expect([await reply.json(), reply.headers.get('set-cookie')]).toEqual([{ data: { items: [{ id: '2' }] } }, 'seen=1']);
  expect(calls.at(-1)).toMatchObject({ method: 'GET', headers: { authorization: 'Basic abc' } });
});

test('in POST mode it gets the request too', async () => {
  await compatible.graphql(ITEMS, { unused: 1 }, { cookie: 'a=b' });
  expect(calls.at(-1)).toMatchObject({
    method: 'POST',
    body: { headers: { cookie: 'a=b' }, request: { query: ITEMS, variables: { unused: 1 } } },
  });
});

test('it is not asked about a caller who sends the secret, right or wrong', async () => {
  const before = calls.length;
  expect((await server.graphql(ITEMS, {}, ADMIN)).data.items).toHaveLength(3);
  expect([reasonOf(await server.graphql(ITEMS, {}, { 'x-hasura-admin-secret': 'guess' })), calls.length]).toEqual([
    'INVALID_SECRET',
    before,
  ]);
});

test.each([
  [[401, SESSION], 401],
  [[500, SESSION], 500],
  [[302, SESSION], 500],
  [[200, {}], 500],
  [[200, 'yes'], 500],
  [[200, { ...SESSION, 'X-Hasura-User-Id': 2 }], 500],
])('the answer %j lets nobody in', async (answer, status) => {
  const reply = await server.graphql(ITEMS, {}, { answer: JSON.stringify(answer) });
  expect([reply.status, reply.data, reasonOf(reply)]).toEqual([
    status,
    undefined,
    status === 401 ? 'AUTH_HOOK_REFUSED' : 'AUTH_HOOK_FAILED',
  ]);
});

test('nor does no answer', async () => {
  const hasty = await startServer('serve', { env, args: ['--auth-hook-timeout-ms=200'] });
  const reply = await hasty.graphql(ITEMS, {}, { answer: '[null]' });
  expect([reply.status, reply.data, reasonOf(reply)]).toEqual([500, undefined, 'AUTH_HOOK_FAILED']);
});

test("another site's page does not get to use its visitor's cookies, and a socket ends when the webhook says", async () => {
  const answer = JSON.stringify([200, { ...SESSION, 'Cache-Control': 'max-age=0' }]);
  const { closed } = await openSocket(
    server,
    { answer, origin: server.url },
    { origin: 'https://other.example', headers: { cookie: 'a=b' } },
  );
  expect([calls.at(-1).headers.cookie, (await closed).code]).toEqual([undefined, 4403]);
});

test("errors have Hasura's code beside ours, or in its place", async () => {
  const [ours, theirs] = await Promise.all([server, compatible].map((each) => each.graphql('{ nothing }')));
  expect([ours.status, ours.errors[0].extensions]).toEqual([
    400,
    { code: 'GRAPHQL_VALIDATION_FAILED', hasuraCode: 'validation-failed' },
  ]);
  expect([theirs.status, theirs.errors[0].extensions.code]).toEqual([200, 'validation-failed']);
  const refused = await compatible.graphql(ITEMS, {}, { answer: '[401]' });
  expect([refused.status, refused.errors[0].extensions.code]).toEqual([200, 'access-denied']);
});

test('compatible numbers are JSON numbers with every digit, and an unused variable is accepted', async () => {
  const reply = await post(
    compatible,
    '/graphql',
    { query: 'query ($unused: Int!) { items(offset: 1) { id price } }' },
    ADMIN,
  );
  expect((await reply.text()).trim()).toBe(
    '{"data":{"items":[{"id":2,"price":1.10},{"id":9007199254740993,"price":"NaN"}]}}',
  );
});

test('compatible numbers stay strings on request', async () => {
  const stringifying = await startServer('serve', { env, args: ['--hasura-compat', '--stringify-numeric-types'] });
  expect((await stringifying.graphql('{ items(offset: 1, limit: 1) { id price } }', {}, ADMIN)).data.items).toEqual([
    { id: '2', price: '1.10' },
  ]);
});

test("in compatible mode, the metadata API has Hasura's code for a body that is not JSON", async () => {
  const codeFrom = async (to) =>
    (await (await fetch(`${to.url}/v1/metadata`, { method: 'POST', body: '{', headers: ADMIN })).json()).code;
  expect([await codeFrom(server), await codeFrom(compatible)]).toEqual(['bad-request', 'invalid-json']);
});
