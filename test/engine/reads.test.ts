import { describe, expect, it } from 'vitest';
import { LIBRARY } from './support/library.js';
import { serveScript } from './support/served.js';

const COUNTERS = `
  create table meter (id int primary key);
  create table reading (id int primary key, meter_id int not null references meter, value int not null);
  create index on reading (meter_id);
  insert into meter values (1), (2);
  insert into reading select n, 1, 2000000000 from generate_series(1, 10001) n;
  analyze;
`;
const { data, error, post, rows, run } = await serveScript(LIBRARY + COUNTERS, { args: ['--max-nodes', '25000'] });

const list = (statement) => `(select coalesce(json_agg(r), '[]') from (${statement}) r)`;
const one = (statement) => `(select to_json(r) from (${statement}) r)`;

describe('lists', () => {
  it.each([
    ['limit: 5', 'order by id limit 5'],
    ['limit: 0', 'limit 0'],
    ['limit: null, offset: 37', 'order by id offset 37'],
    ['limit: 5, offset: 10, order_by: { title: asc }', 'order by title, id limit 5 offset 10'],
    ['limit: 5, where: { id: { _gt: 5 } }', 'where id > 5 order by id limit 5'],
    ['limit: 5, where: { id: { _gte: 20 } }, order_by: { id: desc }', 'where id >= 20 order by id desc limit 5'],
  ])('%s', async (args, clauses) => {
    expect((await data(`{ book(${args}) { id title } }`)).book).toEqual(
      await rows(`select id, title from book ${clauses}`),
    );
  });

  it('limits and orders a nested list under each parent', async () => {
    const books = 'select id from book where writer_id = w.id order by added desc, id desc limit 2 offset 1';
    const { writer } = await data('{ writer { name book(limit: 2, offset: 1, order_by: { added: desc }) { id } } }');
    expect(writer).toEqual(await rows(`select name, ${list(books)} book from writer w order by id`));
  });

  it('follows a bridge table both ways, with its own columns', async () => {
    const placements = (side, own, other) =>
      list(`select position, ${one(`select id from ${other} where id = ${other}_id`)} ${other}
            from placement where ${own}_id = ${side}.id order by book_id, shelf_id`);
    expect(
      await data('{ book { placement { position shelf { id } } } shelf { placement { position book { id } } } }'),
    ).toEqual({
      book: await rows(`select ${placements('b', 'book', 'shelf')} placement from book b order by id`),
      shelf: await rows(`select ${placements('s', 'shelf', 'book')} placement from shelf s order by id`),
    });
  });

  it('gives a page and the count of all pages for one filter', async () => {
    const query = `query ($where: book_bool_exp!) {
      book_aggregate(where: $where) { aggregate { totalCount: count } }
      book(where: $where, limit: 4) { id }
    }`;
    const all = await rows('select id from book where pages > 200 order by id');
    expect(await data(query, { where: { pages: { _gt: 200 } } })).toEqual({
      book_aggregate: { aggregate: { totalCount: all.length } },
      book: all.slice(0, 4),
    });
  });

  it.each([
    ['limit: -1', 'INVALID_PAGE_SIZE'],
    ['offset: -1', 'INVALID_OFFSET'],
  ])('refuses %s', async (args, reason) => {
    expect(await error(`{ book(${args}) { id } }`)).toMatchObject({ reason });
    expect(await error(`{ book_aggregate(${args}) { aggregate { count } } }`)).toMatchObject({ reason });
  });
});

it('finds a row by its primary key', async () => {
  expect(
    await data(`{
      placement_by_pk(book_id: 2, shelf_id: 1) { position book { writer { mentor { id } biography { born } } } }
      book_by_pk(id: 99) { id }
    }`),
  ).toEqual({
    placement_by_pk: { position: 2, book: { writer: { mentor: { id: 1 }, biography: null } } },
    book_by_pk: null,
  });
});

it('gives exact numbers as strings, and a part of JSON by its path', async () => {
  const { book_by_pk } = await data(
    '{ book_by_pk(id: 13) { copies price labels cm: details(path: "$.size.cm[1]") none: details(path: "a.b") } }',
  );
  expect(book_by_pk).toEqual({ copies: '9007199254740993', price: '2.25', labels: ['a,b'], cm: 13, none: null });
});

describe('aggregates', () => {
  it.each(['avg', 'stddev', 'stddev_samp', 'stddev_pop', 'variance', 'var_samp', 'var_pop'])('%s', async (name) => {
    const [expected] = await rows(
      `select ${name}(pages)::float8 pages, ${name}(price)::float8 price, ${name}(deposit::numeric)::float8 deposit from book`,
    );
    const { book_aggregate } = await data(`{ book_aggregate { aggregate { ${name} { pages price deposit } } } }`);
    expect(book_aggregate.aggregate[name]).toEqual(expected);
  });

  it('counts, sums and finds extremes under each parent, over the rows that the arguments pick', async () => {
    const picked = 'select * from book where writer_id = w.id order by pages desc, id desc limit 4 offset 1';
    const aggregate = `select count(*), count(pages) paged, count(distinct (binding, in_print)) kinds,
      json_build_object('pages', sum(pages), 'copies', sum(copies)::text) sum,
      json_build_object('title', max(title), 'added', max(added)) max,
      json_build_object('price', min(price)::text, 'binding', min(binding)) min from (${picked}) p`;
    const { writer } = await data(`{ writer { book_aggregate(order_by: { pages: desc }, limit: 4, offset: 1) {
      aggregate {
        count paged: count(columns: pages) kinds: count(columns: [binding, in_print], distinct: true)
        sum { pages copies } max { title added } min { price binding }
      }
      nodes { id }
    } } }`);
    expect(writer.map((each) => each.book_aggregate)).toEqual(
      await rows(
        `select ${one(aggregate)} aggregate, ${list(`select id from (${picked}) p`)} nodes from writer w order by id`,
      ),
    );
  });

  it('sums integers past 32 bits, over more rows than a list may have', async () => {
    expect(await data('{ reading_aggregate { aggregate { count sum { value } } } }')).toEqual({
      reading_aggregate: { aggregate: { count: 10_001, sum: { value: 10_001 * 2e9 } } },
    });
  });
});

it('pages a nested connection with an offset, a count and exact flags', async () => {
  const ids = await rows('select id from book where writer_id = 1 order by id');
  const query = `query ($after: String) { writer_by_pk(id: 1) { page: book_connection(first: 2, offset: 1, after: $after) {
    totalCount edges { node { id } } pageInfo { hasPreviousPage hasNextPage endCursor }
  } } }`;
  const first = (await data(query)).writer_by_pk.page;
  const second = (await data(query, { after: first.pageInfo.endCursor })).writer_by_pk.page;
  expect(first.edges.map((edge) => edge.node)).toEqual(ids.slice(1, 3));
  expect(second.edges.map((edge) => edge.node)).toEqual(ids.slice(4, 6));
  expect(second).toMatchObject({
    totalCount: ids.length,
    pageInfo: { hasPreviousPage: true, hasNextPage: ids.length > 6 },
  });
});

describe('limits', () => {
  it('gives 10,000 rows with no limit, and more with one', async () => {
    expect((await data('{ reading(offset: 1) { id } }')).reading).toHaveLength(10_000);
    expect((await data('{ reading(limit: 2000000000) { id } }')).reading).toHaveLength(10_001);
  });

  it.each(['{ reading { id } }', '{ meter { reading { id } } }', '{ reading_aggregate { nodes { id } } }'])(
    'says to page %s',
    async (query) => {
      expect(await error(query)).toMatchObject({
        reason: 'TOO_MANY_ROWS',
        message: expect.stringContaining('Page it'),
      });
    },
  );

  it('lets deep lists pass while their rows are few', async () => {
    const { writer } = await data('{ writer { book { placement { shelf { placement { position } } } } } }');
    const found = writer.flatMap((w) => w.book.flatMap((b) => b.placement.flatMap((p) => p.shelf.placement)));
    expect(found).toHaveLength(
      (
        await rows(
          'select from book join placement a on book_id = id join placement b using (shelf_id) where writer_id > 0',
        )
      ).length,
    );
  });

  // Left to run, these would make up to a million million rows, and end at the statement timeout.
  it.each([
    '{ reading(limit: 9999) { meter { reading(limit: 9999) { meter { reading(limit: 9999) { id } } } } } }',
    '{ reading(limit: 9999) { meter { reading_aggregate(limit: 9999) { nodes { id } } } } }',
    '{ reading(limit: 9999) { meter { reading_connection(first: 100) { nodes { id } } } } }',
    '{ reading_connection(first: 100) { nodes { meter { reading(limit: 9999) { id } } } } }',
    '{ a: reading(limit: 9999) { id } b: reading(limit: 9999) { id } c: reading(limit: 9999) { id } }',
  ])('stops %s', async (query) => {
    expect(await error(query)).toMatchObject({ code: 'BAD_USER_INPUT', reason: 'TOO_MANY_NODES' });
  });
});

describe('requests', () => {
  it('sends one statement for each root field', async () => {
    const { extensions } = await run(`{
      writer { mentor { name } book_aggregate { nodes { placement_connection { totalCount nodes { shelf { name } } } } } }
      shelf_aggregate { aggregate { count } nodes { id } }
    }`);
    expect(extensions.edgewise.statements).toHaveLength(2);
  });

  it('runs a batch in order, and past a failure', async () => {
    const read = { query: '{ shelf_by_pk(id: 9) { name } }' };
    const { status, body } = await post('/graphql', [
      read,
      { query: 'mutation { insert_shelf_one(object: { id: 9, name: "Attic" }) { id } }' },
      { query: '{ nothing }' },
      null,
      read,
      { query: 'mutation { delete_shelf_by_pk(id: 9) { id } }' },
    ]);
    expect(status).toBe(200);
    expect(body.map((reply) => reply.data ?? reply.errors[0].extensions.code)).toEqual([
      { shelf_by_pk: null },
      { insert_shelf_one: { id: 9 } },
      'GRAPHQL_VALIDATION_FAILED',
      'BAD_REQUEST',
      { shelf_by_pk: { name: 'Attic' } },
      { delete_shelf_by_pk: { id: 9 } },
    ]);
  });

  it.each([
    [0, 400],
    [10, 200],
    [11, 400],
  ])('answers a batch of %i with %i', async (length, status) => {
    expect(await post('/v1/graphql', Array(length).fill({ query: '{ __typename }' }))).toMatchObject({ status });
  });
});
