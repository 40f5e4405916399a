import { bigint, integer, interval, pgEnum, pgTable, primaryKey, text, timestamp, uuid } from 'drizzle-orm/pg-core';
import { toGlobalId } from 'graphql-relay';
import { describe, expect, it } from 'vitest';
import { createDatabase } from '../support/database.js';
import { connections, globalId, PAGING } from '../support/graphql.js';
import { refusal } from '../support/walk.js';
import { apiOf } from './api.js';

const database = await createDatabase(`
  create type suit as enum ('hearts', 'spades');
  create table parents (id int primary key, big bigint, at timestamptz, local timestamp, name text, token uuid, span interval);
  insert into parents
  select i, 9007199254740990 + i, timestamptz '2024-01-01Z' + i * interval '1 microsecond',
    timestamp '2024-01-01' + i * interval '1 millisecond', (array['NULL', 'a,"b}', '\\', ''])[i], md5(i::text)::uuid,
    i * interval '1 day'
  from generate_series(1, 4) i;
  create table children as select (row_number() over ())::int n, p.* from parents p, generate_series(1, p.id - 1);
  insert into parents (id) values (5);
  create table bigs as select big, id n from parents where id < 5;
  create table readings as select name, at, id n from parents where id < 5;
  create table words as select word, n::int from unnest(array['plain', 'größe', '名前', '🙂', e'a\\nb']) with ordinality w(word, n);
  create table cards as select 'hearts'::suit suit, 1 n`);
const { db } = database;

const columns = () => ({
  big: bigint({ mode: 'bigint' }),
  at: timestamp({ withTimezone: true, mode: 'string' }),
  local: timestamp(),
  name: text(),
  token: uuid(),
  span: interval(),
});
const parents = pgTable('parents', { id: integer().primaryKey(), ...columns() });
const children = pgTable('children', { n: integer().primaryKey(), id: integer(), ...columns() });
const JOINS = ['id', ...Object.keys(columns())];

describe('parents from a hand-written resolver', () => {
  let given = [];
  const run = apiOf(database, {
    types: { Parent: parents },
    typeDefs: [
      `type Query { given: [Parent!]!, parents: [Parent!]! }
      type Parent { ${JOINS.map((name) => `by_${name}(${PAGING}): ChildConnection`)}, self: Parent! }
      type Child { id: Int!, parent: Parent! }`,
      connections('Child'),
    ],
    resolvers: (layer) => ({
      Query: { given: () => given, parents: layer.list(parents) },
      Parent: {
        self: (parent) => parent,
        ...Object.fromEntries(
          JOINS.map((name) => [`by_${name}`, layer.connection(children, { on: [[parents[name], children[name]]] })]),
        ),
      },
      Child: { parent: layer.one(parents, { on: [[children.id, parents.id]] }) },
    }),
  });

  it.each(JOINS)('cost one statement, and join by "%s" as prefetched ones do', async (name) => {
    given = await db.select().from(parents).orderBy(parents.id);
    const selection = `{ page: by_${name}(last: 2) { totalCount pageInfo { hasPreviousPage startCursor }
      nodes { id parent { by_id { totalCount } } } } }`;
    const data = await run.data(`{ given ${selection} parents ${selection} }`, { statements: 2 });
    expect(data.given.map(({ page }) => page.totalCount)).toEqual([0, 1, 2, 3, 0]);
    expect(data.given).toEqual(data.parents);
  });

  it('cost one statement for each field and alias', async () => {
    given = Array.from({ length: 500 }, (_, index) => ({ id: (index % 4) + 1 }));
    const data = await run.data('{ given { a: by_id(first: 1) { nodes { id } } b: by_id { totalCount } } }', {
      statements: 2,
    });
    expect(data.given.map(({ b }) => b.totalCount)).toEqual(given.map(({ id }) => id - 1));
  });

  it('may hold a key as text, or one that no row can have', async () => {
    given = [{ id: '3' }, { id: 2 ** 40 }, { id: 'x' }, { id: null }, { id: 2n }];
    const data = await run.data('{ given { by_id { totalCount } } }', { statements: 1 });
    expect(data.given.map((parent) => parent.by_id.totalCount)).toEqual([2, 0, 0, 0, 1]);
  });

  it('are told which key they lack', async () => {
    given = [{ id: 2 }, {}];
    const reply = await run('{ given { by_id { totalCount } } }');
    expect(reply.data.given).toEqual([{ by_id: { totalCount: 1 } }, { by_id: null }]);
    expect(reply.errors[0].message).toContain('Parent.by_id needs "id" on its parent');
  });
});

describe('keys that JavaScript rounds', () => {
  const rounded = () => ({ big: bigint({ mode: 'number' }), at: timestamp({ withTimezone: true }) });
  const above = pgTable('parents', { id: integer().primaryKey(), ...rounded() });
  const below = pgTable('children', { n: integer().primaryKey(), ...rounded() });
  const run = apiOf(database, {
    typeDefs: [
      'type Query { parents: [Parent!]! } type Child { n: Int! }',
      'type Parent { self: Parent!, big: ChildConnection!, at: ChildConnection! }',
      connections('Child'),
    ],
    resolvers: (layer) => ({
      Query: { parents: layer.list(above) },
      Parent: {
        self: (parent) => parent,
        big: layer.connection(below, { on: [[above.big, below.big]] }),
        at: layer.connection(below, { on: [[above.at, below.at]] }),
      },
    }),
  });

  it.each(['big', 'at'])('join exactly by "%s", also after a resolver has passed the row on', async (name) => {
    const field = `page: ${name} { totalCount }`;
    const direct = await run.data(`{ parents { ${field} } }`, { statements: 1 });
    const passedOn = await run.data(`{ parents { self { ${field} } } }`, { statements: 2 });
    expect(direct.parents.map(({ page }) => page.totalCount)).toEqual([0, 1, 2, 3, 0]);
    expect(passedOn.parents.map(({ self }) => self)).toEqual(direct.parents);
  });
});

describe('global ids', () => {
  const bigs = (mode) => pgTable('bigs', { big: bigint({ mode }).primaryKey(), n: integer() });
  const readings = pgTable('readings', { name: text(), at: timestamp({ withTimezone: true }), n: integer() }, (t) => [
    primaryKey({ columns: [t.name, t.at] }),
  ]);
  const cards = pgTable('cards', { suit: pgEnum('suit', ['hearts', 'spades'])().primaryKey(), n: integer() });
  const words = pgTable('words', { word: text().primaryKey(), n: integer() });
  const types = { Big: bigs('bigint'), Rounded: bigs('number'), Reading: readings, Card: cards, Word: words };
  const each = (write) => Object.keys(types).map(write);
  const run = apiOf(database, {
    types,
    typeDefs: `interface Node { id: ID! } ${each((type) => `type ${type} implements Node { id: ID!, n: Int! }`)}
      type Query { node(id: ID!): Node, nodes(ids: [ID!]!): [Node]!, ${each((type) => `all${type}: [${type}!]!`)} }`,
    resolvers: (layer) => ({
      Query: Object.fromEntries(each((type) => [`all${type}`, layer.list(types[type], { orderBy: [types[type].n] })])),
    }),
  });

  it.each([
    ['Big', '9007199254740993'],
    ['Rounded', '9007199254740993'],
    ['Reading', '["\\\\","2024-01-01T00:00:00.000003Z"]'],
  ])('of %s are exact, and lead back to their rows', async (type, third) => {
    const { all } = await run.data(`{ all: all${type} { id n } }`);
    expect(all[2].id).toBe(globalId(`${type}:${third}`));
    const { nodes } = await run.data(`query ($ids: [ID!]!) { nodes(ids: $ids) { id ... on ${type} { n } } }`, {
      variables: { ids: all.map(({ id }) => id) },
      statements: 1,
    });
    expect(nodes).toEqual(all);
  });

  it('are those of graphql-relay, also for keys that are not ASCII', async () => {
    const rows = await database.rows('select * from words order by n');
    const expected = rows.map(({ word, n }) => ({ id: toGlobalId('Word', word), n }));
    const query = 'query ($ids: [ID!]!) { allWord { id n } nodes(ids: $ids) { id ... on Word { n } } }';
    const data = await run.data(query, { variables: { ids: expected.map(({ id }) => id) } });
    expect(data).toEqual({ allWord: expected, nodes: expected });
  });

  it.each(['["a"]', '["a","soon"]', '["a",null]', '[ "a","2024-01-01T00:00:00Z"]', 'a'])(
    'refuse %s as a composite key',
    async (key) => {
      const reply = await run(`{ node(id: "${globalId(`Reading:${key}`)}") { id } }`);
      expect(reply).toMatchObject({ errors: [refusal('INVALID_ID')], statements: [] });
    },
  );

  it('are bad input where only PostgreSQL can refuse the key', async () => {
    const reply = await run(
      `{ a: node(id: "${globalId('Card:hearts')}") { id } b: node(id: "${globalId('Card:clubs')}") { id } }`,
    );
    expect(reply.data).toEqual({ a: { id: globalId('Card:hearts') }, b: null });
    expect(reply.errors).toMatchObject([{ path: ['b'], extensions: { code: 'BAD_USER_INPUT' } }]);
  });

  it('give their key to layer.keyOf', () => {
    expect(run.layer.keyOf('Big', globalId('Big:9007199254740993'))).toEqual({ big: 9007199254740993n });
    expect(run.layer.keyOf('Reading', globalId('Reading:["a","2024-01-01T00:00:00.5Z"]'))).toEqual({
      name: 'a',
      at: new Date('2024-01-01T00:00:00.5Z'),
    });
    expect(() => run.layer.keyOf('Big', globalId('Big:9223372036854775808'))).toThrow('is not the id');
  });

  it('give no rounded key, which could be another row’s', () => {
    const id = globalId('Reading:["a","2024-01-01T00:00:00.000001Z"]');
    expect(() => run.layer.keyOf('Reading', id)).toThrow('does not fit a Number or Date');
  });
});
