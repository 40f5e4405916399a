import { describe, expect, test } from 'vitest';
import { createDatabase } from '../support/database.js';
import {
  ADMIN,
  ADMIN_SECRET,
  action,
  answer,
  endpoint,
  fields,
  serve,
  startHandler,
  tokenFor,
  waitUntil,
} from './custom-api.js';

const database = await createDatabase();
const handler = await startHandler();
const env = { HANDLER_URL: `${handler.url}/secret-path`, API_KEY: 'the-api-key' };
const server = await serve({ ...env, DATABASE_URL: database.url });
const { graphql, rest, send } = server;

const base = {
  handler: '{{HANDLER_URL}}/run',
  arguments: fields({ key: 'String!', order: 'Order' }),
  output_type: 'Receipt',
  headers: [
    { name: 'X-Api-Key', value_from_env: 'API_KEY' },
    { name: 'x-shop', value: 'main' },
  ],
};
const receipt = { id: 'Int!', note: 'String', size: 'Size', parts: '[Receipt!]', cents: 'bigint', rate: 'numeric' };
await server.apply(
  {
    type: 'set_custom_types',
    args: {
      enums: [{ name: 'Size', values: [{ value: 'S' }, { value: 'L' }] }],
      input_objects: [{ name: 'Order', fields: fields({ sizes: '[Size!]!', extra: 'jsonb' }) }],
      objects: [{ name: 'Receipt', fields: fields({ ...receipt, token: 'uuid', weight: 'Float', extra: 'jsonb' }) }],
    },
  },
  action('buy', base, ['member']),
  action('forward', { ...base, forward_client_headers: true }, ['member']),
  action('hurry', { ...base, timeout: 0.2 }),
  action('count', { ...base, type: 'query', output_type: '[Int!]!' }),
  endpoint('buy', 'buy/:key', 'mutation ($key: String!) { buy(key: $key) { id } }'),
);

const call = (name, { key }, selection = 'id', headers = ADMIN) =>
  graphql(`mutation { ${name}(key: "${key}") { ${selection} } }`, {}, headers);
const OK = [200, { id: 1 }];

describe('the request', () => {
  test('holds the action, its input, the session and the query', async () => {
    const { key, calls } = handler.answering(...OK);
    const query = `mutation ($order: Order) {\n  paid: buy(key: "${key}", order: $order) { id }\n}`;
    const order = { sizes: ['S', 'L'], extra: { gift: ['Zoë', null] } };
    expect(await graphql(query, { order }, await tokenFor('member', '7'))).toEqual({ data: { paid: { id: 1 } } });
    expect(calls).toMatchObject([{ method: 'POST', url: '/secret-path/run' }]);
    expect(calls[0].body).toEqual({
      action: { name: 'buy' },
      input: { key, order },
      session_variables: { 'x-hasura-role': 'member', 'x-hasura-user-id': '7' },
      request_query: query,
    });
    expect(calls[0].headers).toMatchObject({
      'content-type': 'application/json',
      'x-api-key': env.API_KEY,
      'x-shop': 'main',
    });
    expect(calls[0].headers).not.toHaveProperty('authorization');
  });

  test("forwards the client's headers on request, but never the admin secret or over a configured one", async () => {
    const script = handler.answering(...OK);
    const forged = { 'x-api-key': 'forged', x_api_key: 'forged', x_hasura_role: 'forged', 'X-Shop': 'forged' };
    await call('forward', script, 'id', { ...ADMIN, ...forged, cookie: 'a=1', 'user-agent': 'Shop/1' });
    const [{ headers }] = script.calls;
    expect(headers).toMatchObject({
      cookie: 'a=1',
      'x-api-key': env.API_KEY,
      'x-shop': 'main',
      'x-forwarded-user-agent': 'Shop/1',
      host: new URL(handler.url).host,
    });
    expect(JSON.stringify(script.calls)).not.toMatch(new RegExp(`forged|${ADMIN_SECRET}`));
  });

  test("forwards a socket's headers, less those that HTTP cannot carry", async () => {
    const { key, calls } = handler.answering(...OK);
    const headers = { ...ADMIN, 'X-Trace': 'abc', 'x-name': '李', 'odd name': '1' };
    const socket = server.subscribe(`mutation { forward(key: "${key}") { id } }`, {}, headers);
    await waitUntil(() => expect(socket.results).toHaveLength(1)).finally(socket.close);
    expect(socket.results).toEqual([{ data: { forward: { id: 1 } } }]);
    expect(calls[0].headers['x-trace']).toBe('abc');
    expect(JSON.stringify(calls)).not.toContain(ADMIN_SECRET);
  });

  test('is not sent for a role without permission, or a caller without credentials', async () => {
    const script = handler.answering(...OK);
    const { errors } = await call('buy', script, 'id', await tokenFor('guest', '7'));
    expect(errors[0].extensions).toEqual({
      code: 'FORBIDDEN',
      reason: 'PERMISSION_DENIED',
      hasuraCode: 'permission-error',
    });
    expect((await call('buy', script, 'id', {})).status).toBe(401);
    expect(script.calls).toEqual([]);
  });
});

describe('a 2xx reply', () => {
  test('is cut to the output type, with exact numbers as strings', async () => {
    const body = { id: 1, size: 'L', parts: [{ id: 2 }], cents: 1250, rate: 0.5, extra: { a: [1] }, other: true };
    const { data } = await call('buy', handler.answering(201, body), 'id note size parts { id } cents rate extra');
    expect(data.buy).toEqual({ ...body, note: null, cents: '1250', rate: '0.5', other: undefined });
  });

  test('may be a list of scalars, for a query', async () => {
    const { key } = handler.answering(200, [1, 2]);
    expect(await graphql(`{ count(key: "${key}") }`)).toEqual({ data: { count: [1, 2] } });
  });

  const text = '{"id": 1, "note": "Zoë"}';
  test.each([
    ['UTF-8 with a byte-order mark', Buffer.from(`\uFEFF${text}`), 'text/plain'],
    ['UTF-16', Buffer.from(`\uFEFF${text}`, 'utf16le'), 'application/json'],
    ['a declared charset', Buffer.from(text, 'latin1'), 'application/json; charset=ISO-8859-1'],
  ])('is read from %s', async (_, bytes, type) => {
    const script = handler.answering(200, bytes, { 'content-type': type });
    expect(await call('buy', script, 'note')).toEqual({ data: { buy: { note: 'Zoë' } } });
  });

  test('passes its cookies on, by GraphQL and by REST', async () => {
    const { key } = handler.answering(...OK, { 'set-cookie': ['a=1; HttpOnly', 'b=2'] });
    const query = `mutation { buy(key: "${key}") { id } }`;
    for (const reply of [await send('/v1/graphql', { json: { query } }), await rest(`buy/${key}`, { json: {} })])
      expect(reply.headers.getSetCookie()).toEqual(['a=1; HttpOnly', 'b=2']);
  });
});

describe('a 4xx reply', () => {
  test.each([
    [{}, { code: 'ACTION_FAILED' }],
    [{ code: 'old' }, { code: 'old' }],
    [{ code: 402 }, { code: 402 }],
    [
      { code: 'old', extensions: { code: 'new', left: 3 } },
      { code: 'new', left: 3 },
    ],
    [{ code: 'old', extensions: { code: null } }, { code: 'old' }],
    [{ extensions: { http: { status: 302 } } }, { code: 'ACTION_FAILED' }],
  ])('with %j becomes the error', async (body, extensions) => {
    const reply = await call('buy', handler.answering(422, { message: 'Sold out', ...body }));
    expect([reply.status, reply.data]).toEqual([200, { buy: null }]);
    const hasuraCode = extensions.code === 'ACTION_FAILED' ? 'unexpected' : extensions.code;
    expect(reply.errors).toEqual([
      { message: 'Sold out', path: ['buy'], locations: expect.any(Array), extensions: { ...extensions, hasuraCode } },
    ]);
  });

  test("is a 400 by REST, where a handler's failure is a 502", async () => {
    const post = (...reply) => rest(`buy/${handler.answering(...reply).key}`, { json: {} });
    expect(await post(409, { message: 'Sold out' })).toMatchObject({ status: 400, body: { error: 'Sold out' } });
    expect(await post(500, {})).toMatchObject({ status: 502, body: { extensions: { reason: 'HANDLER_STATUS' } } });
  });
});

describe('anything else is an error that leaks nothing', () => {
  const reply =
    (...given) =>
    (response) =>
      answer(response, ...given);
  const raw = (text, encoding) => reply(200, Buffer.from(text, encoding));
  const SECRETS = new RegExp(`internal-detail|secret-path|${env.API_KEY}|${new URL(handler.url).host}`);

  test.each([
    ['a 500', reply(500, { message: 'internal-detail' }), 'HANDLER_STATUS', 'status 500'],
    ['a 404 page', reply(404, Buffer.from('<p>internal-detail')), 'HANDLER_STATUS', 'status 404'],
    ['a redirect', reply(307, {}, { location: '/internal-detail' }), 'HANDLER_STATUS', 'status 307'],
    ['a hang-up', (response) => response.destroy(), 'HANDLER_UNREACHABLE', 'could not be reached'],
    ['half a reply', (response) => response.write('{', () => response.destroy()), 'HANDLER_UNREACHABLE', 'reached'],
    ['no body', raw(''), 'HANDLER_REPLY', 'not JSON'],
    ['text', raw('internal-detail'), 'HANDLER_REPLY', 'not JSON'],
    ['an undeclared charset', raw('{"id": 1, "note": "Zoë"}', 'latin1'), 'HANDLER_REPLY', 'charset'],
    ['over 10 MB', reply(200, { id: 1, note: 'x'.repeat(10 * 2 ** 20) }), 'HANDLER_REPLY', '10 MB'],
    ['a list', reply(200, []), 'HANDLER_REPLY', 'type Receipt'],
    ['a missing field', reply(200, {}), 'HANDLER_REPLY', '"id" must be of type Int!'],
    ['a nested misfit', reply(200, { id: 1, parts: [{ id: 'internal-detail' }] }), 'HANDLER_REPLY', '"parts.0.id"'],
    ['an unknown enum value', reply(200, { id: 1, size: 'internal-detail' }), 'HANDLER_REPLY', '"size"'],
    ['an object for a uuid', reply(200, { id: 1, token: {} }), 'HANDLER_REPLY', '"token"'],
    ['an endless float', raw('{"id": 1, "weight": 1e999}'), 'HANDLER_REPLY', '"weight"'],
    ['a bigint that lost digits', raw('{"id": 1, "cents": 9.1e18}'), 'HANDLER_REPLY', 'as a string'],
    ['endless nesting', raw(`{"id": 1, "extra": ${'['.repeat(9000)}${']'.repeat(9000)}}`), 'HANDLER_REPLY', 'levels'],
  ])('%s', async (_, script, reason, words) => {
    const { key, calls } = handler.on(script);
    const { errors } = await call('buy', { key });
    expect(errors).toMatchObject([
      { message: expect.stringContaining(words), extensions: { code: 'ACTION_FAILED', reason } },
    ]);
    expect(calls).toHaveLength(1);
    await waitUntil(() => expect(server.output()).toContain(JSON.stringify(errors[0].message)));
    expect(JSON.stringify(errors) + server.output()).not.toMatch(SECRETS);
  });

  test.each([
    ['silence', () => {}],
    ['a reply that never ends', (response) => response.write('{')],
  ])('%s', async (_, script) => {
    const { errors } = await call('hurry', handler.on(script));
    expect(errors).toMatchObject([
      { message: 'The handler of "hurry" did not answer within 0.2 s.', extensions: { reason: 'HANDLER_TIMEOUT' } },
    ]);
  });
});

test('a handler that does not answer holds up a shutdown no longer than its timeout', async () => {
  const leaving = await serve({ ...env, DATABASE_URL: database.url, EDGEWISE_SHUTDOWN_TIMEOUT_MS: '100' });
  const { key, calls } = handler.on(() => {});
  const pending = leaving.graphql(`mutation { buy(key: "${key}") { id } }`).catch(() => {});
  await waitUntil(() => expect(calls).toHaveLength(1));
  const { code, stderr } = await leaving.stop();
  await pending;
  expect(code).toBe(0);
  expect(stderr).not.toContain('did not answer within');
});
