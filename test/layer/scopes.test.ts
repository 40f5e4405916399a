import { eq, or } from 'drizzle-orm';
import { alias, integer, pgTable, pgView, primaryKey } from 'drizzle-orm/pg-core';
import { graphql } from 'graphql';
import { expect, it } from 'vitest';
import { createLayer, encodeCursor } from '../../src/index.js';
import { createDatabase } from '../support/database.js';
import { connections, globalId, PAGING, schemaOf } from '../support/graphql.js';
import { apiOf } from './api.js';

const TENANTS = [1, 2, 3];
const VIEW = 'create view listed as select id, folder, previous from docs';
const DATA = `
  create table folders as select generate_series(1, 3) id;
  create table docs as select i id, i / 2 % 3 + 1 tenant, i % 3 + 1 folder, nullif(i - 1, 0) previous from generate_series(1, 18) i;
  create table pins as select f.id folder, d.id doc, (f.id + d.id / 3) % 3 + 1 tenant from folders f, docs d;
  ${VIEW};`;
// The oracle: for each tenant, a schema that holds its rows and no others, read with no scope.
const database = await createDatabase(
  DATA +
    TENANTS.map(
      (tenant) => `create schema only_${tenant}; set search_path = only_${tenant};
      create table folders as table public.folders;
      create table docs as select * from public.docs where tenant = ${tenant};
      create table pins as select * from public.pins where tenant = ${tenant}; ${VIEW}; reset search_path;`,
    ).join(''),
);
const { db } = database;

const folders = pgTable('folders', { id: integer().primaryKey() });
const docs = pgTable('docs', {
  id: integer().primaryKey(),
  tenant: integer(),
  folder: integer().references(() => folders.id),
  previous: integer().references(() => docs.id),
});
const pins = pgTable(
  'pins',
  { folder: integer().references(() => folders.id), doc: integer().references(() => docs.id), tenant: integer() },
  (t) => [primaryKey({ columns: [t.folder, t.doc] })],
);
const listed = pgView('listed', { id: integer(), folder: integer(), previous: integer() }).existing();
const renamed = alias(docs, 'renamed');
const picked = db.select({ id: docs.id }).from(docs).as('picked');

const typeDefs = [
  `interface Node { id: ID! }
  type Query {
    node(id: ID!): Node, nodes(ids: [ID!]!): [Node]!, docs(${PAGING}): DocConnection!, either: [Doc!]!, first: Doc
    folders: [Folder!]!, own: [Folder!]!, replies: [Reply!]!, renamed: [Doc!]!, picked: [Doc!]!, stubs: [Stub!]!
  }
  type Reply { edge: DocEdge }
  type Stub implements Node { id: ID! }
  type Doc implements Node { id: ID!, before: Doc }
  type Folder {
    docs(${PAGING}): DocConnection!, pinned(${PAGING}): DocConnection!, listed(${PAGING}): DocConnection!
    wrapped(${PAGING}): DocConnection!, list: [Doc!]!, one: Doc
  }`,
  connections('Doc'),
];
function resolvers(layer) {
  const wrapped = layer.connection(docs);
  return {
    Query: {
      docs: layer.connection(docs),
      either: layer.list(docs, { where: () => or(eq(docs.folder, 1), eq(docs.folder, 2)) }),
      first: layer.one(docs),
      folders: layer.list(folders),
      own: () => [{ id: 1 }, { id: 2 }],
      replies: () => [2, 4, 6].map((id) => ({ id })),
      renamed: layer.list(renamed),
      picked: layer.list(picked, { key: [picked.id] }),
      stubs: layer.list(docs),
    },
    Reply: { edge: layer.edge(docs) },
    Doc: { before: layer.one(docs) },
    Folder: {
      docs: layer.connection(docs),
      pinned: layer.connection(docs, { through: pins }),
      listed: layer.connection(listed, { on: [[folders.id, listed.folder]], key: [listed.id] }),
      wrapped: (...call) => wrapped(...call),
      list: layer.list(docs),
      one: layer.one(docs),
    },
  };
}

const scoped = (table) => ({ table, scope: ({ tenant }) => eq(table.tenant, tenant) });
const run = apiOf(database, {
  prepare: true,
  types: { Folder: folders, Doc: scoped(docs), Pin: scoped(pins) },
  typeDefs: [typeDefs, 'type Pin { doc: Int }'],
  resolvers,
});
const unscoped = createLayer({ db: ({ tx }) => tx, types: { Folder: folders, Doc: docs } });
const oracle = schemaOf(unscoped, typeDefs, resolvers(unscoped));
const aloneWith = (tenant, source) =>
  db.transaction(async (tx) => {
    await tx.execute(`set local search_path = only_${tenant}`);
    return JSON.parse(JSON.stringify(await graphql({ schema: oracle, source, contextValue: { tx } }))).data;
  });

const PAGE = '{ totalCount pageInfo { hasNextPage hasPreviousPage } edges { cursor node { id before { id } } } }';
const cursor = (id) => encodeCursor(docs, { id });
const nodes = (type) => `nodes(ids: ${JSON.stringify([2, 4, 6].map((id) => globalId(`${type}:${id}`)))}) { id }`;
const UNDER_FOLDERS = [
  `docs(first: 1, after: "${cursor(3)}") ${PAGE}`,
  ...['pinned', 'listed', 'wrapped'].map((field) => `${field}(last: 2) ${PAGE}`),
  'list { id }',
  'one { id }',
];

it.each([
  `docs(first: 2, after: "${cursor(2)}") ${PAGE}`,
  `docs(last: 2, before: "${cursor(17)}") ${PAGE}`,
  ...['either', 'first', 'renamed', 'picked', 'stubs'].map((field) => `${field} { id }`),
  `node(id: "${globalId('Doc:3')}") { id ... on Doc { before { id } } }`,
  nodes('Doc'),
  nodes('Stub'),
  'replies { edge { cursor node { id } } }',
  ...UNDER_FOLDERS.flatMap((field) => [`folders { ${field} }`, `own { ${field} }`]),
])('shows concurrent tenants their own rows alone in %s', async (field) => {
  const query = `{ ${field} }`;
  const expected = await Promise.all(TENANTS.map((tenant) => aloneWith(tenant, query)));
  expect(expected[0]).not.toEqual(expected[1]);
  for (let round = 0; round < 3; round++) {
    const replies = await Promise.all(TENANTS.map((tenant) => run.data(query, { context: { tenant } })));
    expect(replies).toEqual(expected);
  }
});

it('does not carry prefetched rows into another request', async () => {
  let kept = null;
  const keeper = apiOf(database, {
    types: { Folder: folders, Doc: scoped(docs) },
    typeDefs: 'type Query { folder: Folder } type Folder { list: [Doc!]! } type Doc { tenant: Int! }',
    resolvers: (layer) => ({ Query: { folder: layer.one(folders) }, Folder: { list: layer.list(docs) } }),
    transform(schema) {
      const field = schema.getQueryType().getFields().folder;
      const { resolve } = field;
      field.resolve = (...call) => {
        kept ??= resolve(...call);
        return kept;
      };
      return schema;
    },
  });
  for (const tenant of [1, 2]) {
    const { folder } = await keeper.data('{ folder { list { tenant } } }', { context: { tenant } });
    expect(new Set(folder.list.map((doc) => doc.tenant))).toEqual(new Set([tenant]));
  }
});

it.each([
  ['is a promise', async () => eq(docs.tenant, 1), 'gave a promise'],
  ['is false', () => false, 'gave a value of type boolean'],
  ['throws', ({ user }) => eq(docs.tenant, user.tenant), 'Cannot read'],
])('shows no rows when the scope %s', async (_, scope, message) => {
  const broken = apiOf(database, {
    types: { Doc: { table: docs, scope } },
    typeDefs: 'type Query { folder: Folder } type Folder { list: [Doc!] } type Doc { id: Int! }',
    resolvers: (layer) => ({ Query: { folder: layer.one(folders) }, Folder: { list: layer.list(docs) } }),
  });
  expect(await broken('{ folder { list { id } } }')).toMatchObject({
    data: { folder: { list: null } },
    errors: [{ message: expect.stringContaining(message) }],
  });
});
