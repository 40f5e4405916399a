import { ApolloServer } from '@apollo/server';
import { MapperKind, mapSchema } from '@graphql-tools/utils';
import { boolean, integer, pgTable, pgView, text } from 'drizzle-orm/pg-core';
import fc from 'fast-check';
import { defaultFieldResolver, execute, parse } from 'graphql';
import { describe, expect, it } from 'vitest';
import { createLayer } from '../../src/index.js';
import { createDatabase } from '../support/database.js';
import { clientOf, connections, globalId, schemaOf } from '../support/graphql.js';

const database = await createDatabase(`
  create table shelves (id int primary key);
  create table files (id int primary key, shelf int references shelves, name text, is_sealed boolean, kind text);
  create view file_names as select id, name from files;
  insert into shelves values (1);
  insert into files select i, 1, 'file ' || i, i % 3 = 0, case when i % 2 = 0 then 'scan' end from generate_series(1, 7) i`);
const { db, rows, record } = database;
const shelves = pgTable('shelves', { id: integer().primaryKey() });
const files = pgTable('files', {
  id: integer().primaryKey(),
  shelf: integer().references(() => shelves.id),
  name: text(),
  isSealed: boolean('is_sealed'),
  kind: text(),
});
const fileNames = pgView('file_names', { id: integer(), name: text() }).existing();

function build() {
  const layer = createLayer({ db, types: { File: files, Shelf: shelves } });
  const lists = () => ({ list: layer.list(files), page: layer.connection(files) });
  const typeDefs = [
    `interface Node { id: ID! }
    type Query { list: [File!]!, page: FileConnection!, shelf: Shelf!, named: [File!]!, node(id: ID!): Node }
    type Shelf { list: [File!]!, page: FileConnection! }
    type File implements Node { id: ID!, name: String, label: String, copied: String, peeks: Boolean }`,
    connections('File'),
  ];
  const schema = schemaOf(layer, typeDefs, {
    Query: { ...lists(), shelf: layer.one(shelves), named: layer.list(fileNames, { key: [fileNames.id] }) },
    Shelf: lists(),
    File: {
      label: layer.field([files.name], (file) => file.name),
      copied: layer.field([files.name], (file) => ({ ...file }).name),
      peeks: layer.field([files.name], (file) => file.isSealed),
    },
  });
  return { layer, schema };
}

const open = (await rows('select name from files where not is_sealed order by id')).map((row) => row.name);
const namesIn = (reply) => JSON.stringify(reply).match(/file \d/g) ?? [];

const hideSealed =
  (resolve) =>
  (file, ...rest) =>
    file.isSealed ? null : resolve(file, ...rest);
const isOpen = (item) => !(item.node ?? item).isSealed;
const dropSealed =
  (resolve) =>
  async (...call) => {
    const value = await resolve(...call);
    return Array.isArray(value)
      ? value.filter(isOpen)
      : { nodes: value.nodes.filter(isOpen), edges: value.edges.filter(isOpen) };
  };

function wrapInPlace(schema, coordinate, around) {
  const [type, name] = coordinate.split('.');
  const field = schema.getType(type).getFields()[name];
  field.resolve = around(field.resolve ?? defaultFieldResolver);
  return schema;
}

const wrapCopy = (schema, coordinate, around) =>
  mapSchema(schema, {
    [MapperKind.OBJECT_FIELD]: (field, name, type) =>
      `${type}.${name}` === coordinate ? { ...field, resolve: around(field.resolve ?? defaultFieldResolver) } : field,
  });

it('shows any wrapper the true columns, however and whenever it was attached', async () => {
  const setup = fc.record({
    parent: fc.constantFrom('Query', 'Shelf'),
    shape: fc.constantFrom('list', 'nodes', 'edges'),
    leaf: fc.constantFrom('name', 'label'),
    guard: fc.constantFrom('leaf', 'field', 'items'),
    when: fc.constantFrom('copy', 'in place', 'after a request', 'after a request for something else'),
    compile: fc.boolean(),
  });
  const property = fc.asyncProperty(setup, async ({ parent, shape, leaf, guard, when, compile }) => {
    // The compiled executor keeps the resolvers that it has compiled.
    fc.pre(!(compile && when === 'after a request'));
    const field = shape === 'list' ? 'list' : 'page';
    const inner = { list: leaf, nodes: `nodes { ${leaf} }`, edges: `edges { node { ${leaf} } }` }[shape];
    const query = parent === 'Query' ? `{ ${field} { ${inner} } }` : `{ shelf { ${field} { ${inner} } } }`;
    const [coordinate, around] =
      guard === 'leaf'
        ? [`File.${leaf}`, hideSealed]
        : [guard === 'items' && shape !== 'list' ? `FileConnection.${shape}` : `${parent}.${field}`, dropSealed];

    const { layer, schema } = build();
    const served = when === 'copy' ? wrapCopy(schema, coordinate, around) : schema;
    const run = clientOf(database, layer, served, { compile });
    if (when.startsWith('after')) await run.data(when === 'after a request' ? query : '{ __typename }');
    if (when !== 'copy') wrapInPlace(schema, coordinate, around);
    expect(namesIn(await run.data(query, { statements: 1 }))).toEqual(open);
  });
  await fc.assert(property, { seed: 4, numRuns: 80 });
});

it('reads only the selected columns where no wrapper can see them', async () => {
  const { layer, schema } = build();
  const run = clientOf(database, layer, wrapCopy(schema, 'File.label', hideSealed));
  for (const query of [
    '{ list { name id } }',
    '{ shelf { page { edges { node { name copied } } } } }',
    '{ list { name id } }',
  ]) {
    const { errors, statements } = await run(query);
    expect(errors).toBeUndefined();
    expect(statements[0].text).not.toMatch(/is_sealed|kind/);
  }
});

it('keeps a wrapped and a bare schema apart for one parsed document', async () => {
  const { schema } = build();
  const document = parse('{ list { name } }');
  expect(namesIn(await execute({ schema, document }))).toHaveLength(7);
  expect(namesIn(await execute({ schema: wrapCopy(schema, 'File.name', hideSealed), document }))).toEqual(open);
});

it('lets a wrapper freeze and await the rows', async () => {
  const { layer, schema } = build();
  const freeze =
    (resolve) =>
    async (...call) =>
      Promise.all((await resolve(...call)).map(Object.freeze));
  expect(
    namesIn(await clientOf(database, layer, wrapCopy(schema, 'Query.list', freeze)).data('{ list { label } }')),
  ).toHaveLength(7);
});

it('gives a wrapper on node the whole row', async () => {
  const { layer, schema } = build();
  const guard =
    (resolve) =>
    async (...call) =>
      [await resolve(...call)].find(isOpen);
  const run = clientOf(database, layer, wrapCopy(schema, 'Query.node', guard));
  const nameOf = async (id) =>
    (await run.data(`{ node(id: "${globalId(`File:${id}`)}") { ... on File { name } } }`)).node?.name;
  expect([await nameOf(2), await nameOf(3)]).toEqual(['file 2', undefined]);
});

describe('code that the schema does not show gets an error that names the column', () => {
  const ask = async (options, query) => (await new ApolloServer(options).executeOperation({ query })).body.singleResult;
  const expectRefusal = (reply) => {
    expect(namesIn(reply.data)).toEqual([]);
    expect(reply.errors[0].message).toContain('"isSealed"');
  };

  it("in a plugin's hook", async () => {
    const { layer, schema } = build();
    const willResolveField = ({ source, info }) => {
      if (info.parentType.name === 'File' && source.isSealed) throw new Error('Sealed.');
    };
    const hook = { requestDidStart: async () => ({ executionDidStart: async () => ({ willResolveField }) }) };
    expectRefusal(await ask({ schema, plugins: [layer.plugin, hook] }, '{ list { name } }'));
  });

  it.each([
    ['reads', hideSealed],
    [
      'copies',
      (resolve) =>
        (file, ...rest) =>
          hideSealed(resolve)({ ...file }, ...rest),
    ],
  ])('in a wrapper that %s the row, without the plugin', async (_, around) => {
    const schema = wrapCopy(build().schema, 'File.name', around);
    expectRefusal(await ask({ schema }, '{ list { name } }'));
    const { result, statements } = await record(() => ask({ schema }, '{ list { copied } }'));
    expect(namesIn(result)).toHaveLength(7);
    expect(statements[0].text).not.toContain('is_sealed');
  });

  it('in a layer.field that did not name it', async () => {
    const { layer, schema } = build();
    expectRefusal(await clientOf(database, layer, schema)('{ list { peeks } }'));
  });

  it('on a view that lacks it', async () => {
    const { layer, schema } = build();
    expectRefusal(await clientOf(database, layer, wrapCopy(schema, 'File.name', hideSealed))('{ named { name } }'));
  });
});

describe('the type of a row under an interface', () => {
  const typeDefs = `interface Item { name: String } type Query { items: [Item!]! }
    type File implements Item { name: String } type Scan implements Item { name: String, id: Int }`;
  const isScan = (file) => file.kind === 'scan';

  it.each([
    ['__resolveType', { Item: { __resolveType: (file) => (isScan(file) ? 'Scan' : 'File') } }],
    ['an async __resolveType', { Item: { __resolveType: async (file) => (isScan(file) ? 'Scan' : undefined) } }],
    ['isTypeOf', { Scan: { __isTypeOf: isScan }, File: { __isTypeOf: (file) => !isScan(file) } }],
  ])('follows %s', async (_, resolvers) => {
    const layer = createLayer({ db, types: { File: files } });
    const run = clientOf(
      database,
      layer,
      schemaOf(layer, typeDefs, { Query: { items: layer.list(files) }, ...resolvers }),
    );
    const { items } = await run.data('{ items { ... on Scan { id } } }', { statements: 1 });
    expect(items.flatMap(({ id }) => (id ? { id } : []))).toEqual(
      await rows("select id from files where kind = 'scan' order by id"),
    );
  });
});
