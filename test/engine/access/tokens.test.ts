import { once } from 'node:events';
import { createServer } from 'node:http';
import { exportJWK, exportSPKI, generateKeyPair, UnsecuredJWT } from 'jose';
import { afterAll, expect, onTestFinished, test, vi } from 'vitest';
import { PublishedKeys } from '../../../src/server/auth/published-keys.js';
import { eventually, reasonOf } from '../../server/faults.js';
import { startServer } from '../../support/server.js';
import { openSocket } from '../live/socket.js';
import { CLAIMS } from '../support/tokens.js';
import { ADMIN, bearer, claimsOf, createNotes, role, SECRETS } from './notes.js';

const ALGORITHMS = ['RS256', 'ES256', 'EdDSA'];
const pairs = Object.fromEntries(await Promise.all(ALGORITHMS.map(async (alg) => [alg, await generateKeyPair(alg)])));
const keys = await Promise.all(ALGORITHMS.map(async (kid) => ({ ...(await exportJWK(pairs[kid].publicKey)), kid })));

let answer = (response) => response.end(JSON.stringify({ keys }));
let fetches = 0;
const issuer = createServer((_, response) => {
  fetches++;
  answer(response);
});
await once(issuer.listen(0, '127.0.0.1'), 'listening');
afterAll(() => issuer.close().closeAllConnections());

const { url } = await createNotes();
const server = await startServer('serve', {
  env: { DATABASE_URL: url, EDGEWISE_ADMIN_SECRET: SECRETS.EDGEWISE_ADMIN_SECRET },
  args: [
    `--jwks-url=http://127.0.0.1:${issuer.address().port}/keys`,
    '--jwt-issuer=us',
    '--jwt-audience=notes',
    '--read-only',
  ],
});

const PAYLOAD = { iss: 'us', aud: ['notes', 'more'], [CLAIMS]: claimsOf('ada') };
const signed = (payload, alg = 'ES256', key = pairs[alg].privateKey) =>
  bearer({ ...PAYLOAD, ...payload }, key, { alg, kid: alg });
const ask = (headers) => server.graphql('{ whoami { role } }', {}, headers);
const now = Math.floor(Date.now() / 1000);

test("while the issuer gives no keys, the fault is not the token's, and it is logged and asked ever less often", async () => {
  const working = answer;
  onTestFinished(() => {
    answer = working;
  });
  answer = (response) => (fetches === 1 ? response.writeHead(500).end() : response.end('{}'));
  let asked = 0;
  for (; fetches < 2; asked++) {
    const reply = await ask(await signed());
    expect([reply.status, reasonOf(reply)]).toEqual([503, 'KEYS_UNAVAILABLE']);
  }
  expect(asked).toBeGreaterThan(5);
  const { closed } = await openSocket(server, await signed());
  expect(await closed).toMatchObject({ code: 1013, reason: expect.stringContaining('keys') });
  expect(server.output().match(/"retryInMs":\d+/g)).toEqual(['"retryInMs":1000', '"retryInMs":2000']);
});

test('the keys that it has stay in use through an outage', async () => {
  const published = new PublishedKeys(`http://127.0.0.1:${issuer.address().port}/keys`);
  const [working, warnings] = [answer, []];
  const keyFor = (kid) => published.keyFor({ warn: (details) => warnings.push(details) }, { alg: 'ES256', kid }, {});
  onTestFinished(() => {
    answer = working;
    vi.useRealTimers();
  });
  await keyFor('ES256');
  answer = (response) => response.destroy();
  vi.setSystemTime(Date.now() + 3_600_000);
  expect(await keyFor('ES256')).toMatchObject({ type: 'public' });
  await expect(keyFor('newer')).rejects.toMatchObject({ reason: 'KEYS_UNAVAILABLE' });
  expect(warnings).toMatchObject([{ hasOldKeys: true }]);
});

test('a token of any published key is let in, and the keys are fetched once', async () => {
  fetches = 0;
  await eventually(async () => (await ask(await signed())).status).toBe(200);
  for (const alg of ALGORITHMS)
    expect(await ask(await signed({}, alg))).toEqual({ data: { whoami: [{ role: role('member') }] } });
  expect(fetches).toBe(1);
});

test.each(
  Object.entries({
    'that has expired': () => signed({ exp: now - 30 }),
    'that never expires': () => signed({ exp: undefined }),
    'that is not valid yet': () => signed({ nbf: now + 3600 }),
    'of another issuer': () => signed({ iss: 'them' }),
    'for another audience': () => signed({ aud: 'more' }),
    'of another key': async () => signed({}, 'ES256', (await generateKeyPair('ES256')).privateKey),
    'of an unknown key': () => bearer(PAYLOAD, pairs.ES256.privateKey, { alg: 'ES256', kid: 'lost' }),
    'whose HMAC key is the public key': async () =>
      bearer(PAYLOAD, Buffer.from(await exportSPKI(pairs.RS256.publicKey)), { alg: 'HS256', kid: 'RS256' }),
    'with no signature': () => ({
      authorization: `Bearer ${new UnsecuredJWT({ ...PAYLOAD, exp: now + 3600 }).encode()}`,
    }),
    'that is none': () => ({ authorization: 'Bearer a.b.c' }),
    'under another scheme': () => ({ authorization: 'Basic YTpi' }),
  }),
)('a token %s is refused', async (_, headers) => {
  const reply = await ask(await headers());
  expect([reply.status, reply.data, reply.errors[0].extensions]).toEqual([
    401,
    undefined,
    { code: 'UNAUTHENTICATED', reason: 'INVALID_TOKEN', hasuraCode: 'invalid-jwt' },
  ]);
});

test('with no anonymous role, a caller needs credentials even to introspect', async () => {
  const reply = await server.graphql('{ __schema { types { name } } }');
  expect([reply.status, reasonOf(reply)]).toEqual([401, 'NO_CREDENTIALS']);
  expect(await (await openSocket(server)).closed).toMatchObject({ code: 4403 });
});

test('under --read-only, even admin has no mutations', async () => {
  const { data } = await server.graphql('{ __schema { mutationType { name } } }', {}, ADMIN);
  expect(data.__schema.mutationType).toBeNull();
  const reply = await server.graphql('mutation { delete_notes(where: {}) { affected_rows } }', {}, ADMIN);
  expect([reply.status, reply.errors[0].message]).toEqual([400, 'This API has no mutations.']);
});

test("an issuer's clock may be a few seconds off", async () => {
  const seconds = Math.floor(Date.now() / 1000);
  expect((await ask(await signed({ nbf: seconds + 3 }))).status).toBe(200);
  expect((await ask(await signed({ exp: seconds - 1 }))).status).toBe(200);
});

test.each([
  [undefined, 'jwt-invalid-claims'],
  [{ 'x-hasura-default-role': 'a', 'x-hasura-allowed-roles': 'a' }, 'jwt-invalid-claims'],
  [{ 'x-hasura-default-role': 'a' }, 'jwt-missing-role-claims'],
])("the claims %j are refused, with Hasura's code %s", async (claims, hasuraCode) => {
  const reply = await ask(await signed({ [CLAIMS]: claims }));
  expect([reply.status, reply.data, reply.errors[0].extensions]).toEqual([
    401,
    undefined,
    { code: 'UNAUTHENTICATED', reason: 'INVALID_TOKEN', hasuraCode },
  ]);
});
