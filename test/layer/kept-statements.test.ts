import { makeExecutableSchema } from '@graphql-tools/schema';
import { and, desc, eq, gte, inArray, isNull, sql } from 'drizzle-orm';
import { boolean, integer, jsonb, pgTable, text } from 'drizzle-orm/pg-core';
import { execute, parse } from 'graphql';
import { describe, expect, it } from 'vitest';
import { generateSchema } from '../../src/engine/index.js';
import { connectionTypeDefs, createLayer, encodeCursor } from '../../src/index.js';
import { createDatabase } from '../support/database.js';
import { connections, globalId, PAGING, schemaOf } from '../support/graphql.js';

// A statement is kept for one parsed document, so the same text parsed anew is the oracle.

const shelves = pgTable('shelves', { id: integer('id').primaryKey(), tenant: integer('tenant').notNull() });
const books = pgTable('books', {
  id: integer('id').primaryKey(),
  shelf: integer('shelf')
    .notNull()
    .references(() => shelves.id),
  tenant: integer('tenant').notNull(),
  stars: integer('stars'),
  lent: boolean('lent'),
  title: text('title').notNull(),
  notes: jsonb('notes'),
});
const parts = pgTable('parts', { id: integer('id').primaryKey(), code: integer('code').notNull() });

const { db, rows } = await createDatabase(`
  create table shelves (id integer primary key, tenant integer not null);
  create table books (
    id integer primary key, shelf integer not null references shelves, tenant integer not null,
    stars integer, lent boolean, title text not null, notes jsonb);
  create table parts (id integer primary key, code integer not null);
  insert into shelves select i, i % 3 from generate_series(1, 12) i;
  insert into books
  select i, 1 + i * 7 % 12, i / 5 % 3, nullif(i % 6, 0), (array[true, false, null])[1 + i / 2 % 3],
    (array['true', 'false', '\\x41', 'plain', 'a,b', 'NULL', ''])[1 + i % 7], jsonb_build_object('a', i % 4, 'b', i)
  from generate_series(1, 240) i;
  insert into parts select i, i * 7 % 23 from generate_series(1, 20) i;
  create index on books (tenant, stars, id);
  create index on books (shelf, stars, id);
  create index on books (title, id) where stars = 3;
  analyze`);

const ORDERS = {
  STARS: [desc(books.stars)],
  LENT: [books.lent, desc(books.stars)],
  TITLE: [books.title],
  REST: [sql`${books.id} % ${7}`],
};
const starred = db
  .select({ id: books.id, tenant: books.tenant, twice: sql`${books.stars} * ${2}`.mapWith(Number).as('twice') })
  .from(books)
  .where(gte(books.stars, 2))
  .as('starred');

const FILTERS = 'stars: Int, shelves: [Int!], anyShelf: [Int!], lent: Boolean';
const typeDefs = [
  `interface Node { id: ID! }
   enum Order { STARS LENT TITLE REST }
   type Query {
     books(${PAGING}, orderBy: Order, ${FILTERS}): BookConnection!
     near(${PAGING}, to: Int!): BookConnection!
     starred(${PAGING}, least: Int!): StarredConnection!
     shelves: [Shelf!]!
     picked(ids: [Int!]!): [Shelf!]!
     parts(${PAGING}): PartConnection!
     nodes(ids: [ID!]!): [Node]!
   }
   type Shelf { id: Int!, books(${PAGING}, orderBy: Order, ${FILTERS}): BookConnection!, later(by: Int!): [Book!]! }
   type Book implements Node { id: ID!, n: Int!, title: String!, plus(n: Int!): Int, viewer: Int! }
   type Starred { id: Int!, twice: Int! }
   type Part { id: Int! }
   extend type BookConnection { above(n: Int!): Int! }`,
  connectionTypeDefs('Book', { nearbyPages: true }),
  connections('Starred', 'Part'),
];

function layerSchema(options) {
  const scopeOf = (table) => (context) => (context.isAdmin ? undefined : eq(table.tenant, context.tenant));
  const layer = createLayer({
    db,
    indexAdvice: false,
    types: {
      Book: { table: books, scope: scopeOf(books) },
      Shelf: shelves,
      Part: parts,
      Starred: { table: starred, key: [starred.id], scope: scopeOf(starred) },
    },
    ...options,
  });
  const where = ({ stars, shelves, anyShelf, lent }) =>
    and(
      stars === undefined ? undefined : stars === null ? isNull(books.stars) : eq(books.stars, stars),
      shelves && inArray(books.shelf, shelves),
      anyShelf && sql`${books.shelf} = any(${`{${anyShelf}}`})`,
      lent === undefined ? undefined : eq(books.lent, lent),
    );
  return schemaOf(layer, typeDefs, {
    Query: {
      books: layer.connection(books, { orderBy: ORDERS, where }),
      near: layer.connection(books, {
        orderBy: ({ to }, { tenant }) => [sql`abs(${books.id} - ${to} - ${tenant})`],
      }),
      starred: layer.connection(starred, { where: ({ least }) => gte(starred.twice, least) }),
      shelves: layer.list(shelves, { where: (_, { tenant }) => eq(shelves.tenant, tenant) }),
      picked: (_, { ids }) => ids.map((id) => ({ id })),
      parts: layer.connection(parts, { orderBy: [parts.code] }),
    },
    Shelf: {
      books: layer.connection(books, { orderBy: ORDERS, where }),
      later: layer.list(books, { where: ({ by }, _, shelf) => sql`${books.id} > ${shelf.id} * ${by}` }),
    },
    Book: {
      n: layer.sql(books.id),
      plus: layer.sql(({ n }) => sql`${books.stars} + ${n}`),
      viewer: layer.sql((_, { tenant }) => sql`${tenant}::int`),
    },
    BookConnection: { above: layer.sql(({ n }) => sql`(count(*) filter (where ${books.id} > ${n}))::int`) },
  });
}

function randomFrom(seed) {
  let state = seed;
  const int = (size) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * size);
  };
  const pick = (...choices) => choices[int(choices.length)];
  return { int, pick, list: (length, item) => Array.from({ length }, item) };
}

const answer = async (schema, document, variableValues, contextValue) =>
  JSON.parse(JSON.stringify(await execute({ schema, document, variableValues, contextValue })));

/** Runs one parsed document many times. Each answer has to be that of a document which runs only once. */
async function expectSameAnswers(schema, source, variablesOf, runs = 50) {
  const [document, random] = [parse(source), randomFrom(20_240_229)];
  const answers = new Set();
  for (let run = 0; run < runs; run++) {
    const context = { tenant: random.int(3), isAdmin: random.int(8) === 0 };
    const variables = variablesOf(random);
    const kept = await answer(schema, document, variables, context);
    const fresh = await answer(schema, parse(source), variables, context);
    expect(fresh.errors).toBeUndefined();
    expect(kept, JSON.stringify({ run, variables, context })).toEqual(fresh);
    answers.add(JSON.stringify(kept));
  }
  expect(answers.size).toBeGreaterThan(runs / 5);
}

const all = await rows('select id, stars, lent, title from books order by id');
function cursorIn(orderBy, { pick }) {
  const { id, stars, lent, title } = pick(...all);
  const values = { STARS: { stars }, LENT: { lent, stars }, TITLE: { title }, REST: { 0: String(id % 7) } }[orderBy];
  return encodeCursor(books, { ...values, id }, { orderBy: ORDERS[orderBy] });
}

const PAGE = '{ totalCount edges { cursor node { n } } pageInfo { hasNextPage hasPreviousPage } }';

describe.each([false, true])('a document that runs again, with prepare: %s', (prepare) => {
  const schema = layerSchema({ prepare });

  it("reads what plain SQL reads, under each request's scope and filter", async () => {
    const document = parse('query ($stars: Int) { books(first: 100, stars: $stars) { nodes { n viewer } } }');
    const { int } = randomFrom(1);
    for (let run = 0; run < 30; run++) {
      const [tenant, stars] = [int(3), 1 + int(5)];
      const { data } = await answer(schema, document, { stars }, { tenant });
      expect(data.books.nodes).toEqual(
        await rows('select id n, tenant viewer from books where tenant = $1 and stars = $2 order by id', [
          tenant,
          stars,
        ]),
      );
    }
  });

  it('follows filters that come and go, and one that a partial index serves', () =>
    expectSameAnswers(
      schema,
      `query ($stars: Int, $lent: Boolean) { books(first: 4, orderBy: TITLE, stars: $stars, lent: $lent) ${PAGE} }`,
      ({ pick }) => ({ ...pick({}, { stars: pick(3, 3, 2, 4, null) }), ...pick({}, {}, { lent: pick(true, false) }) }),
      80,
    ));

  it.each(['shelves', 'anyShelf'])('follows lists of other lengths and with repeats, in %s', (argument) =>
    expectSameAnswers(
      schema,
      `query ($in: [Int!], $after: String) { books(first: 6, after: $after, orderBy: STARS, ${argument}: $in) ${PAGE} }`,
      (random) => ({
        in: random.list(random.pick(0, 1, 2, 2, 2, 5, 6, 11), () => 1 + random.int(12)),
        after: cursorIn('STARS', random),
      }),
      80,
    ),
  );

  it.each(Object.keys(ORDERS))('follows cursors with NULLs, booleans and text that looks like them, by %s', (order) =>
    expectSameAnswers(
      schema,
      `query ($after: String, $before: String) {
         next: books(first: 3, after: $after, orderBy: ${order}) ${PAGE}
         previous: books(last: 3, before: $before, orderBy: ${order}) ${PAGE}
         between: books(first: 3, after: $after, before: $before, orderBy: ${order}) ${PAGE}
       }`,
      (random) => ({ after: cursorIn(order, random), before: cursorIn(order, random) }),
      40,
    ),
  );

  it('follows the order, size and offset', () =>
    expectSameAnswers(
      schema,
      `query ($by: Order, $first: Int, $offset: Int) { books(first: $first, offset: $offset, orderBy: $by) ${PAGE} }`,
      ({ pick }) => ({ by: pick('STARS', 'LENT'), first: pick(2, 3), offset: pick(0, 1, 9) }),
    ));

  it("finds the nearby pages around each request's own cursor", () =>
    expectSameAnswers(
      schema,
      'query ($after: String) { books(first: 3, after: $after, orderBy: STARS) { nearbyPages { distance after } } }',
      (random) => ({ after: cursorIn('STARS', random) }),
    ));

  it('follows computed fields and aggregates, also where two happen to be equal', () =>
    expectSameAnswers(
      schema,
      `query ($a: Int!, $b: Int!) {
         books(first: 3) { a: above(n: $a) b: above(n: $b) nodes { a: plus(n: $a) b: plus(n: $b) viewer } }
       }`,
      ({ pick }) => ({ a: pick(10, 50), b: pick(10, 50, 90) }),
    ));

  it('follows an order that is made of arguments and the context', () =>
    expectSameAnswers(schema, `query ($to: Int!) { near(first: 3, to: $to) ${PAGE} }`, ({ pick }) => ({
      to: pick(20, 21, 22, 100, 200),
    })));

  it("keeps a subquery's own values apart from the request's", () =>
    expectSameAnswers(
      schema,
      'query ($least: Int!) { starred(first: 3, least: $least) { totalCount nodes { id twice } } }',
      ({ int }) => ({ least: 2 * int(6) }),
    ));

  it("follows nested fields, their cursors and conditions on the parent's columns", async () => {
    await expectSameAnswers(
      schema,
      `query ($a: Int, $b: Int, $after: String) {
         shelves {
           a: books(first: 2, stars: $a) ${PAGE}
           b: books(first: 2, stars: $b, after: $after, orderBy: STARS) ${PAGE}
         }
       }`,
      (random) => ({ a: 1 + random.int(3), b: 1 + random.int(3), after: cursorIn('STARS', random) }),
    );
    await expectSameAnswers(schema, 'query ($by: Int!) { shelves { later(by: $by) { n } } }', ({ int }) => ({
      by: int(20),
    }));
  });

  it('follows batches of any size, under parents of a hand-written resolver', () =>
    expectSameAnswers(
      schema,
      `query ($ids: [Int!]!, $stars: Int) { picked(ids: $ids) { books(first: 2, stars: $stars) ${PAGE} } }`,
      ({ list, int, pick }) => ({ ids: list(pick(1, 1, 2, 7), () => 1 + int(14)), stars: 1 + int(5) }),
    ));

  it('follows global ids', () =>
    expectSameAnswers(
      schema,
      'query ($ids: [ID!]!) { nodes(ids: $ids) { ... on Book { n title viewer } } }',
      ({ list, int, pick }) => ({ ids: list(pick(1, 3, 8), () => globalId(`Book:${1 + int(250)}`)) }),
    ));

  it('gives requests that overlap their own values', async () => {
    const document = parse('{ books(first: 1) { nodes { n viewer } } }');
    const expected = await rows('select min(id) n, tenant viewer from books group by tenant order by tenant');
    for (let round = 0; round < 4; round++) {
      const replies = await Promise.all([0, 1, 2].map((tenant) => answer(schema, document, {}, { tenant })));
      expect(replies.flatMap(({ data }) => data.books.nodes)).toEqual(expected);
    }
  });

  it("sorts and seeks by a column's new type after a migration", async () => {
    const document = parse(
      'query ($after: String) { parts(first: 3, after: $after) { nodes { id } pageInfo { endCursor } } }',
    );
    for (const type of ['integer', 'text', 'numeric', 'bigint', 'integer']) {
      await rows(`alter table parts alter code type ${type} using code::${type}`);
      const walked = [];
      for (let page = 0, after = null; page < 7; page++) {
        const { data, errors } = await answer(schema, document, { after }, {});
        expect(errors).toBeUndefined();
        walked.push(...data.parts.nodes);
        after = data.parts.pageInfo.endCursor;
      }
      expect(walked, type).toEqual(await rows('select id from parts order by code, id'));
    }
  });
});

describe('a document of the generated API that runs again', () => {
  const { typeDefs, resolvers } = generateSchema({ db, tables: { shelves, books }, indexAdvice: false });
  const schema = makeExecutableSchema({ typeDefs, resolvers });

  const CONDITIONS = {
    comparisons: ({ pick, int }) => ({ stars: { [pick('_eq', '_neq', '_gt', '_lte')]: 1 + int(5) } }),
    lists: ({ pick, int, list }) => ({
      shelf: { [pick('_in', '_nin')]: list(pick(0, 1, 3, 6, 11), () => 1 + int(12)) },
    }),
    'NULL tests and booleans': ({ pick }) => ({
      stars: { _is_null: pick(true, false) },
      lent: { [pick('_eq', '_neq')]: pick(true, false) },
      tenant: { _eq: pick(0, 1, 2) },
    }),
    patterns: ({ pick }) => ({
      title: { [pick('_like', '_nilike', '_similar', '_regex')]: pick('%a%', 'true', 'pl%', 'a', 'N%', '%e') },
    }),
    JSON: ({ pick, int }) => ({
      notes: pick({ _contains: { a: int(4) } }, { _contains: { b: int(99) } }, { _has_key: pick('a', 'c') }),
    }),
    connectives: ({ pick, int }) => ({
      [pick('_and', '_or')]: [{ stars: { _eq: int(6) } }, { _not: { tenant: { _eq: int(3) } } }],
    }),
  };

  it.each(Object.keys(CONDITIONS))('follows %s', (name) =>
    expectSameAnswers(
      schema,
      `query ($where: books_bool_exp!, $path: String) {
         books(where: $where, order_by: { stars: desc }, limit: 5) { id notes(path: $path) }
         books_aggregate(where: $where) { aggregate { count sum { stars } } }
         shelves(where: { books: $where }, limit: 2) { id books(where: $where, limit: 2) { id } }
       }`,
      (random) => ({ where: CONDITIONS[name](random), path: random.pick('a', 'b') }),
      40,
    ),
  );

  it('follows keys, orders and distinct_on', () =>
    expectSameAnswers(
      schema,
      `query ($id: Int!, $order: [books_order_by!], $on: [books_select_column!]) {
         books_by_pk(id: $id) { title }
         books(order_by: $order, distinct_on: $on, limit: 4) { id }
       }`,
      ({ int, pick }) => {
        const column = pick('stars', 'lent');
        return { id: int(250), order: [{ [column]: pick('asc', 'desc') }], on: pick(null, [column]) };
      },
    ));
});
