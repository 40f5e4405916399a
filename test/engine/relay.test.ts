import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { buildClientSchema, getIntrospectionQuery, printSchema } from 'graphql';
import { expect, it } from 'vitest';
import { runCli, temporaryFolder } from '../support/server.js';
import { LIBRARY } from './support/library.js';
import { serveScript, walkConnection } from './support/served.js';

const require = createRequire(import.meta.url);

const api = await serveScript(LIBRARY);
const { relay, rows, url } = api;
const [plainSdl, relaySdl] = await Promise.all(
  [[], ['--relay']].map(async (flags) => (await runCli(['print-schema', ...flags], { DATABASE_URL: url })).stdout),
);

it('prints the schemas that are served', async () => {
  const served = async ({ data }) => `${printSchema(buildClientSchema(await data(getIntrospectionQuery())))}\n`;
  expect(plainSdl).toBe(await served(api));
  expect(relaySdl).toBe(await served(relay));
});

it('walks the same connections with global ids, and filters by the column', async () => {
  const args = 'where: { id: { _gt: 30 } }, order_by: { pages: desc }';
  const expected = await rows('select id from book where id > 30 order by pages desc, id desc');
  expect(await walkConnection(api, 'book_connection', args, 'id')).toEqual(expected);
  expect(await walkConnection(relay, 'book_connection', args, 'id')).toEqual(
    expected.map(({ id }) => ({ id: btoa(`book:${id}`) })),
  );
});

it('fetches a node again by its id, also with a key of two columns', async () => {
  const fields = 'id position book { id title placement_aggregate { aggregate { count } } }';
  const [node] = (await relay.data(`{ placement_connection(last: 1) { nodes { ${fields} } } }`)).placement_connection
    .nodes;
  expect(await relay.data(`query ($id: ID!) { node(id: $id) { ... on placement { ${fields} } } }`, node)).toEqual({
    node,
  });
  expect(await relay.data(`{ node(id: "${btoa('book:99')}") { id } }`)).toEqual({ node: null });
  expect(await relay.error('{ node(id: "1") { id } }')).toMatchObject({ reason: 'INVALID_ID' });
});

it('is accepted by relay-compiler, whose refetch query runs', async () => {
  const root = temporaryFolder();
  mkdirSync(join(root, 'src'));
  writeFileSync(join(root, 'schema.graphql'), relaySdl);
  const config = { src: 'src', schema: 'schema.graphql', language: 'javascript', eagerEsModules: false };
  writeFileSync(join(root, 'relay.config.json'), JSON.stringify(config));
  const documents = [
    `fragment App_writers on query_root @refetchable(queryName: "AppWritersQuery")
     @argumentDefinitions(first: { type: "Int" }, after: { type: "String" }) {
       writer_connection(first: $first, after: $after) @connection(key: "App_writer_connection") {
         edges { node { name ...App_books } }
       }
     }`,
    `fragment App_books on writer @refetchable(queryName: "AppBooksQuery")
     @argumentDefinitions(last: { type: "Int" }, before: { type: "String" }) {
       book_connection(last: $last, before: $before, order_by: [{ price: asc }]) @connection(key: "App_book_connection") {
         totalCount edges { node { title price } }
       }
     }`,
    'mutation AppShelfMutation($name: String!) { insert_shelf_one(object: { id: 9, name: $name }) { name } }',
  ];
  writeFileSync(join(root, 'src/App.js'), documents.map((text) => `graphql\`${text}\`;`).join('\n'));
  execFileSync(require('relay-compiler'), ['--noWatchman'], { cwd: root, stdio: 'pipe' });
  expect(readdirSync(join(root, 'src/__generated__'))).toHaveLength(5);

  const { params } = require(join(root, 'src/__generated__/AppBooksQuery.graphql.js'));
  const { node } = await relay.data(params.text, { id: btoa('writer:1'), last: 2 });
  expect(node.book_connection.edges.map((edge) => edge.node)).toMatchObject(
    (await rows('select title, price from book where writer_id = 1 order by price, id')).slice(-2),
  );
});
