import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { createClient } from 'graphql-ws';
import { afterAll, expect, vi } from 'vitest';
import WebSocket from 'ws';
import { startServer } from '../support/server.js';
import { socketUrl } from './live/socket.js';
import { CLAIMS, signedWith } from './support/tokens.js';

export const ADMIN_SECRET = 'the-admin-secret';
export const ADMIN = { 'x-hasura-admin-secret': ADMIN_SECRET };
const JWT_SECRET = 'a-key-of-at-least-thirty-two-characters';

export const waitUntil = (check, timeout = 30_000) => vi.waitFor(check, { timeout, interval: 25 });

export function tokenFor(role, userId) {
  const claims = { 'x-hasura-default-role': role, 'x-hasura-allowed-roles': [role], 'X-Hasura-User-Id': userId };
  return signedWith(Buffer.from(JWT_SECRET), { [CLAIMS]: claims });
}

/** A PostgreSQL role for one test file. Call it after `createDatabase`, so that it is dropped first. */
export async function createRole({ rows }) {
  const role = `member_${randomBytes(6).toString('hex')}`;
  await rows(`create role ${role}`);
  afterAll(() => rows(`drop owned by ${role}; drop role ${role}`));
  return role;
}

/** `edgewise serve` with an admin secret and tokens. Calls are the admin's unless they bring headers of their own. */
export async function serve(env) {
  const server = await startServer('serve', {
    env: {
      EDGEWISE_ADMIN_SECRET: ADMIN_SECRET,
      EDGEWISE_JWT_SECRET: JWT_SECRET,
      EDGEWISE_LIVE_INTERVAL_MS: '50',
      ...env,
    },
  });
  const send = async (path, { headers = ADMIN, json, type = json && 'application/json', ...options } = {}) => {
    const body = options.body ?? JSON.stringify(json);
    const response = await fetch(server.url + path, {
      method: options.method ?? (body === undefined ? 'GET' : 'POST'),
      headers: { ...headers, ...(type && { 'content-type': type }) },
      body,
    });
    const reply = { status: response.status, body: await response.json() };
    return Object.defineProperty(reply, 'headers', { value: response.headers });
  };
  const metadata = (type, args = {}) => send('/v1/metadata', { json: { type, args } });
  return {
    ...server,
    send,
    metadata,
    rest: (path, options) => send(`/api/rest/${path}`, options),
    graphql: (query, variables, headers = ADMIN) => server.graphql(query, variables, headers),
    /** Metadata calls that have to succeed. */
    async apply(...calls) {
      expect(await metadata('bulk', calls.flat())).toEqual({ status: 200, body: expect.any(Array) });
    },
    /** Collects an operation's results over a socket until `close`. */
    subscribe(query, variables, headers = ADMIN) {
      const url = socketUrl(server);
      const client = createClient({ url, webSocketImpl: WebSocket, connectionParams: { headers }, retryAttempts: 0 });
      const results = [];
      const keep = (result) => results.push(result);
      client.subscribe({ query, variables }, { next: keep, error: keep, complete() {} });
      return { results, close: () => client.dispose() };
    },
  };
}

/** The calls that save a query in a collection of its own, and serve it. */
export function endpoint(name, url, query, methods) {
  const definition = { query: { collection_name: name, query_name: name } };
  return [
    { type: 'create_query_collection', args: { name, definition: { queries: [{ name, query }] } } },
    { type: 'create_rest_endpoint', args: { name, url, methods, definition } },
  ];
}

export const fields = (types) => Object.entries(types).map(([name, type]) => ({ name, type }));

/** The calls that create an action, and let these roles call it. */
export function action(name, definition, roles = []) {
  return [
    { type: 'create_action', args: { name, definition } },
    ...roles.map((role) => ({ type: 'create_action_permission', args: { action: name, role } })),
  ];
}

export function answer(response, status, body, headers = {}) {
  response.writeHead(status, { 'content-type': 'application/json', ...headers });
  response.end(Buffer.isBuffer(body) ? body : JSON.stringify(body));
}

/** A handler on loopback for one test file. Each call names what answers it in its `key` argument. */
export async function startHandler() {
  const scripts = new Map();
  const server = createServer(async (request, response) => {
    // A server may be killed while it sends.
    const body = JSON.parse(await text(request).catch(() => 'null'));
    if (!body) return;
    const { calls, script } = scripts.get(body.input.key);
    calls.push({ body, headers: request.headers, method: request.method, url: request.url, at: Date.now() });
    script(response, calls.length, body);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  afterAll(() => server.close().closeAllConnections());
  const on = (script) => {
    const key = `key-${scripts.size}`;
    scripts.set(key, { calls: [], script });
    return { key, calls: scripts.get(key).calls };
  };
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    /** `script` gets the response, the number of this call and its body. */
    on,
    answering: (...reply) => on((response) => answer(response, ...reply)),
  };
}
