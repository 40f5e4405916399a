import {
  buildClientSchema,
  buildSchema,
  getIntrospectionQuery,
  introspectionFromSchema,
  lexicographicSortSchema,
  printSchema,
} from 'graphql';
import { expect, test } from 'vitest';
import { blogScript } from '../support/database.js';
import { runCli } from '../support/server.js';
import { serveScript } from './support/served.js';

const { data, post, url } = await serveScript(blogScript(1));
const sorted = (schema) => printSchema(lexicographicSortSchema(schema));

test('an introspection that is answered in slices is whole, alone and in a batch', async () => {
  const printed = buildSchema((await runCli(['print-schema'], { DATABASE_URL: url })).stdout);
  const alone = await data(getIntrospectionQuery());
  expect(alone.__schema.types.length).toBe(introspectionFromSchema(printed).__schema.types.length);
  expect(sorted(buildClientSchema(alone))).toBe(sorted(printed));
  expect((await post('/v1/graphql', [{ query: getIntrospectionQuery() }])).body[0].data).toEqual(alone);
});

test('aliases each get their list', async () => {
  const reply = await data(
    '{ a: __schema { x: types { name } y: types { kind } } __type(name: "tags") { interfaces { name } } }',
  );
  expect([reply.a.x.length > 100, reply.a.y.length, reply.__type]).toEqual([
    true,
    reply.a.x.length,
    { interfaces: [] },
  ]);
});

test('fragments at the root give the same types', async () => {
  const plain = await data('{ __schema { types { name } } }');
  expect(
    await data('{ ... on query_root { ...All } } fragment All on query_root { __schema { types { name } } }'),
  ).toEqual(plain);
});

test('an introspection beside rows, or in a document with other operations, is answered too', async () => {
  const plain = await data('{ __schema { types { name } } }');
  const rows = 'fragment Rows on query_root { tags(limit: 1) { name } }';
  const both = { ...plain, tags: [{ name: 'tag-001' }] };
  expect(await data(`{ __schema { types { name } } ...Rows } ${rows}`)).toEqual(both);
  const query = `query Types { __schema { types { name } } } query Tags { ...Rows } ${rows}`;
  const ask = async (operationName) => (await post('/v1/graphql', { query, operationName })).body.data;
  expect({ ...(await ask('Types')), ...(await ask('Tags')) }).toEqual(both);
});
