import { readFileSync } from 'node:fs';
import {
  buildClientSchema,
  buildSchema,
  getIntrospectionQuery,
  isSpecifiedScalarType,
  lexicographicSortSchema,
  printSchema,
} from 'graphql';
import { describe, expect, it } from 'vitest';
import { createDatabase } from '../support/database.js';
import { startServer } from '../support/server.js';
import { articlesIn } from './blog.js';

// Sandbox itself is a script on Apollo's servers. These tests cover what our server owes it.
const SANDBOX_ORIGINS = ['https://studio.apollographql.com', 'https://sandbox.embed.apollographql.com'];

const database = await createDatabase();
const env = { DATABASE_URL: database.url };
const server = await startServer('demo', { env, args: ['--seed'] });
const production = await startServer('demo', { env: { ...env, NODE_ENV: 'production' } });

const visit = ({ url }) => fetch(url, { headers: { accept: 'text/html,*/*;q=0.8' } });

const preflight = ({ url }, origin) =>
  fetch(`${url}/graphql`, {
    method: 'OPTIONS',
    headers: {
      origin,
      'access-control-request-method': 'POST',
      'access-control-request-headers': 'content-type',
      'access-control-request-private-network': 'true',
    },
  });

async function introspect() {
  const options = {
    specifiedByUrl: true,
    directiveIsRepeatable: true,
    schemaDescription: true,
    inputValueDeprecation: true,
  };
  const { data, errors } = await server.graphql(getIntrospectionQuery(options));
  expect(errors).toBeUndefined();
  return buildClientSchema(data);
}

describe('the landing page', () => {
  it("embeds Sandbox at the server's bare URL", async () => {
    const response = await visit(server);
    expect(response.url).toBe(`${server.url}/graphql`);
    expect(response.headers.get('content-type')).toContain('text/html');
    expect(await response.text()).toContain('new window.EmbeddedSandbox(');
  });

  it('fills in a query that runs, and that pages as its comment says', async () => {
    const html = await (await visit(server)).text();
    const query = JSON.parse(/"document":("(?:[^"\\]|\\.)*")/.exec(html)[1]);
    const one = (await server.graphql(query)).data.articles;
    const two = (await server.graphql(query, { after: one.pageInfo.endCursor })).data.articles;
    const expected = (await articlesIn(database, 'NEWEST')).slice(0, 10).map((row) => row.title);
    expect([...one.edges, ...two.edges].map((edge) => edge.node.title)).toEqual(expected);
  });

  it('is not served in production', async () => {
    const response = await visit(production);
    expect(response.status).toBe(400);
    expect(await response.text()).not.toContain('Sandbox');
  });
});

describe('CORS', () => {
  it.each(SANDBOX_ORIGINS)('lets %s send a query and read the reply', async (origin) => {
    const allowed = await preflight(server, origin);
    expect(allowed.status).toBe(204);
    expect(Object.fromEntries(allowed.headers)).toMatchObject({
      'access-control-allow-origin': origin,
      'access-control-allow-methods': expect.stringContaining('POST'),
      'access-control-allow-headers': 'content-type',
      'access-control-allow-private-network': 'true',
    });
    const headers = { origin, 'content-type': 'application/json' };
    const reply = await fetch(`${server.url}/graphql`, { method: 'POST', headers, body: '{"query":"{ __typename }"}' });
    expect(reply.headers.get('access-control-allow-origin')).toBe(origin);
    expect(await reply.json()).toEqual({ data: { __typename: 'Query' } });
  });

  it.each(SANDBOX_ORIGINS)('does not allow %s in production', async (origin) => {
    expect((await preflight(production, origin)).headers.has('access-control-allow-origin')).toBe(false);
  });

  it('does not allow an origin that only starts like one of them', async () => {
    const response = await preflight(server, `${SANDBOX_ORIGINS[0]}.example`);
    expect(response.headers.has('access-control-allow-origin')).toBe(false);
  });
});

describe('introspection', () => {
  it('gives exactly schema.graphql, which clients compile against', async () => {
    const written = buildSchema(readFileSync(new URL('../../schema.graphql', import.meta.url), 'utf8'));
    const print = (schema) => printSchema(lexicographicSortSchema(schema));
    expect(print(await introspect())).toBe(print(written));
  });

  it('describes every type, field, argument, input field and enum value', async () => {
    const parts = new Map();
    for (const type of Object.values((await introspect()).getTypeMap())) {
      if (type.name.startsWith('__') || isSpecifiedScalarType(type)) continue;
      parts.set(type.name, type);
      for (const member of type.getValues?.() ?? Object.values(type.getFields?.() ?? {})) {
        parts.set(`${type.name}.${member.name}`, member);
        for (const argument of member.args ?? []) parts.set(`${type.name}.${member.name}(${argument.name}:)`, argument);
      }
    }
    const oneOfEachKind = [
      'DateTime',
      'Node.id',
      'Query.articles(after:)',
      'ArticleOrder.TITLE',
      'DeleteArticleInput.id',
    ];
    expect([...parts.keys()]).toEqual(expect.arrayContaining(oneOfEachKind));
    expect([...parts.keys()].filter((name) => !parts.get(name).description?.trim())).toEqual([]);
  });

  it('is off in production', async () => {
    const { data, errors } = await production.graphql(getIntrospectionQuery());
    expect(data).toBeUndefined();
    expect(errors[0].message).toContain('introspection is not allowed');
  });
});
