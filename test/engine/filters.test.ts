import { describe, expect, it } from 'vitest';
import { LIBRARY } from './support/library.js';
import { serveScript } from './support/served.js';

const { data, error, rows } = await serveScript(LIBRARY);

async function expectSameRows(table, where, condition) {
  const expected = await rows(`select id from ${table} t where ${condition} order by id`);
  const found = await data(`{
    list: ${table}(where: ${where}) { id }
    page: ${table}_connection(first: 100, where: ${where}) { totalCount nodes { id } }
    total: ${table}_aggregate(where: ${where}) { aggregate { count } }
  }`);
  expect(found).toEqual({
    list: expected,
    page: { totalCount: expected.length, nodes: expected },
    total: { aggregate: { count: expected.length } },
  });
  return expected;
}

describe('operators', () => {
  it.each([
    ['{ pages: { _eq: 300 } }', 'pages = 300'],
    ['{ pages: { _neq: 300 } }', 'pages <> 300'],
    ['{ pages: { _gt: 200, _lte: 500 } }', 'pages > 200 and pages <= 500'],
    ['{ pages: { _gte: 200, _lt: 500 } }', 'pages >= 200 and pages < 500'],
    ['{ pages: { _in: [100, 600] } }', 'pages in (100, 600)'],
    ['{ pages: { _nin: [100, 600] } }', 'pages not in (100, 600)'],
    ['{ pages: { _is_null: true } }', 'pages is null'],
    ['{ pages: { _is_null: false } }', 'pages is not null'],
    ['{ price: { _in: [4.5, "6.75"] } }', 'price in (4.5, 6.75)'],
    ['{ copies: { _eq: 9007199254740993 } }', 'copies = 9007199254740993'],
    ['{ copies: { _gt: "9007199254740992" } }', 'copies > 9007199254740992'],
    ['{ weight: { _lt: 0.5 } }', 'weight < 0.5'],
    ['{ deposit: { _gte: 3 } }', 'deposit >= 3::money'],
    ['{ in_print: { _eq: false } }', 'not in_print'],
    ['{ in_print: { _in: [true] } }', 'in_print'],
    ['{ binding: { _gt: "paper" } }', `binding > 'paper'`],
    ['{ binding: { _in: [cloth] } }', `binding = 'cloth'`],
    ['{ added: { _gt: "2020-01-01T02:00:00.000003+02:00" } }', `added > '2020-01-01 00:00:00.000003Z'`],
    ['{ code: { _eq: "c4ca4238-a0b9-2382-0dcc-509a6f75849b" } }', `code = md5('1')::uuid`],
    [`{ title: { _in: ["O'Clock 1", "a\\",b"] } }`, `title = 'O''Clock 1'`],
    ['{ title: { _like: "Salt%" } }', `title like 'Salt%'`],
    ['{ title: { _like: "%\\\\%%" } }', `strpos(title, '%') > 0`],
    ['{ title: { _nlike: "Salt%" } }', `title not like 'Salt%'`],
    ['{ title: { _ilike: "SALT%" } }', `title ilike 'SALT%'`],
    ['{ title: { _nilike: "SALT%" } }', `title not ilike 'SALT%'`],
    ['{ title: { _similar: "(S|I)%1" } }', `title similar to '(S|I)%1'`],
    ['{ title: { _nsimilar: "(S|I)%1" } }', `title not similar to '(S|I)%1'`],
    ['{ title: { _regex: "^s.*[12]$" } }', `title ~ '^s.*[12]$'`],
    ['{ title: { _nregex: "^s.*[12]$" } }', `title !~ '^s.*[12]$'`],
    ['{ title: { _iregex: "^s.*[12]$" } }', `title ~* '^s.*[12]$'`],
    ['{ title: { _niregex: "^s.*[12]$" } }', `title !~* '^s.*[12]$'`],
    ['{ details: { _eq: ["loose"] } }', `details = '["loose"]'`],
    ['{ details: { _in: [{ edition: 1, errata: true }] } }', `details ? 'errata'`],
    ['{ details: { _contains: { edition: 1 } } }', `details @> '{"edition": 1}'`],
    ['{ details: { _contains: "loose" } }', `details @> '"loose"'`],
    ['{ details: { _contained_in: ["loose", "torn"] } }', `details <@ '["loose", "torn"]'`],
    ['{ details: { _has_key: "size" } }', `details ? 'size'`],
    ['{ details: { _has_keys_any: ["size", "errata"] } }', `details ?| '{size,errata}'`],
    ['{ details: { _has_keys_all: ["edition", "errata"] } }', `details ?& '{edition,errata}'`],
    ['{ details: { _cast: { String: { _ilike: "%CM%" } } } }', `details::text ilike '%CM%'`],
    ['{ labels: { _eq: ["a,b"] } }', `labels = array['a,b']`],
    ['{ labels: { _in: [["new"], []] } }', `labels in ('{new}', '{}')`],
    ['{ labels: { _nin: [["new"]] } }', `labels <> '{new}'`],
    ['{ labels: { _contains: ["rare", "a,b"] } }', `labels @> array['rare', 'a,b']`],
    ['{ labels: { _contained_in: ["new", "a,b"] } }', `labels <@ array['new', 'a,b']`],
    ['{ _or: [{ pages: { _eq: 100 } }, { id: { _lt: 9 } }], id: { _gt: 3 } }', '(pages = 100 or id < 9) and id > 3'],
    ['{ _not: { _and: [{ pages: { _gt: 100 } }, { id: { _gt: 9 } }] } }', 'not (pages > 100 and id > 9)'],
  ])('%s', async (where, condition) => {
    const found = await expectSameRows('book', where, condition);
    expect(found.length).toBeGreaterThan(0);
    expect(found.length).toBeLessThan(40);
  });

  it.each(['null', '{}', '{ pages: {} }', '{ _and: [] }', '{ pages: { _nin: [] } }'])('%s is every row', (where) =>
    expectSameRows('book', where, 'true'),
  );

  it.each(['{ _or: [] }', '{ _not: {} }', '{ pages: { _in: [] } }'])('%s is no row', (where) =>
    expectSameRows('book', where, 'false'),
  );
});

describe('through relationships', () => {
  const books = 'from book where writer_id = t.id';
  it.each([
    ['{ book: {} }', `exists (select ${books})`],
    ['{ _not: { book: { pages: { _gt: 500 } } } }', `not exists (select ${books} and pages > 500)`],
    [
      '{ biography: { born: { _gt: "1951-01-01" } } }',
      `id in (select writer_id from biography where born > '1951-01-01')`,
    ],
    ['{ mentor: { mentor: { id: { _eq: 1 } } } }', 'mentor_id in (select id from writer where mentor_id = 1)'],
    [
      '{ book: { placement: { position: { _eq: 3 }, shelf: { name: { _eq: "Shelf 2" } } } } }',
      'id in (select writer_id from book join placement on book_id = id where position = 3 and shelf_id = 2)',
    ],
    ['{ book_aggregate: { count: { predicate: { _eq: 0 } } } }', `not exists (select ${books})`],
    [
      '{ book_aggregate: { count: { arguments: pages, distinct: true, filter: { id: { _gt: 5 } }, predicate: { _gt: 2 } } } }',
      `(select count(distinct pages) ${books} and id > 5) > 2`,
    ],
    [
      '{ book_aggregate: { bool_or: { arguments: in_print, filter: { id: { _lt: 5 } }, predicate: { _eq: true } } } }',
      `(select bool_or(in_print) ${books} and id < 5)`,
    ],
    [
      '{ book_aggregate: { bool_and: { arguments: in_print, predicate: { _eq: false } } } }',
      `not (select bool_and(in_print) ${books})`,
    ],
  ])('%s', async (where, condition) => {
    const found = await expectSameRows('writer', where, condition);
    expect(found.length).toBeGreaterThan(0);
    expect(found.length).toBeLessThan(12);
  });
});

describe('operands', () => {
  const invalid = { code: 'BAD_USER_INPUT', reason: 'INVALID_VALUE' };

  it.each([
    '{ id: { _eq: null } }',
    '{ id: { _in: null } }',
    '{ id: { _is_null: null } }',
    '{ id: null }',
    '{ _and: null }',
    '{ _not: null }',
    '{ _or: [{ writer: null }] }',
    '{ details: { _cast: { String: null } } }',
    '{ placement_aggregate: { count: { predicate: { _gt: null } } } }',
  ])('refuses %s', async (where) => {
    expect(await error(`{ book(where: ${where}) { id } }`)).toMatchObject(invalid);
  });

  it.each([
    'query ($id: Int) { book(where: { id: { _eq: $id } }) { id } }',
    'query ($id: Int_comparison_exp) { book_connection(where: { _or: [{ id: $id }] }) { totalCount } }',
    'query ($id: Int) { writer { book_aggregate(where: { id: { _eq: $id } }) { aggregate { count } } } }',
    'mutation ($id: Int) { delete_placement(where: { book_id: { _eq: $id } }) { affected_rows } }',
    'mutation ($id: Int) { update_book_many(updates: { where: { id: { _eq: $id } }, _inc: { pages: 1 } }) { affected_rows } }',
  ])('refuses a variable that was not sent: %s', async (query) => {
    expect(await error(query)).toMatchObject({ ...invalid, message: expect.stringContaining('$id') });
  });

  it('lets a whole filter be a variable that was not sent', async () => {
    const query = `query ($where: book_bool_exp, $id: Int = 2) {
      all: book(where: $where) { id }
      one: book(where: { id: { _eq: $id } }) { id }
      writer(where: { book_aggregate: { count: { filter: $where, predicate: { _gt: 0 } } } }) { id }
    }`;
    expect(await data(query)).toEqual({
      all: await rows('select id from book order by id'),
      one: [{ id: 2 }],
      writer: await rows('select distinct writer_id id from book where writer_id > 0 order by 1'),
    });
  });

  it.each([
    '{ code: { _eq: "no uuid" } }',
    '{ binding: { _in: ["vellum"] } }',
    '{ added: { _gt: "soon" } }',
    '{ price: { _eq: { a: 1 } } }',
    '{ title: { _eq: "\\u0000" } }',
    '{ title: { _regex: "(" } }',
    '{ title: { _similar: "(" } }',
    '{ writer: { biography: { born: { _eq: "1950-02-30" } } } }',
  ])('blames the caller for %s', async (where) => {
    expect(await error(`{ book(where: ${where}) { id } }`)).toMatchObject(invalid);
  });

  it.each(['04/03/2024', '4-3-24', ' 04.03.2024 10:00'])('refuses the date %j, whose day is open', async (date) => {
    const refused = { ...invalid, message: expect.stringContaining('ambiguous day and month') };
    expect(await error(`{ biography(where: { born: { _eq: "${date}" } }) { born } }`)).toMatchObject(refused);
    expect(await error(`{ book(where: { added: { _in: ["${date}"] } }) { id } }`)).toMatchObject(refused);
  });

  it('takes a JSON number above 2⁵³ as it is written', async () => {
    const query = 'query ($n: bigint!) { book(where: { copies: { _eq: $n } }) { id } }';
    await rows('update book set copies = 9007199254740993 + id');
    expect((await data(query, { n: 2 ** 53 + 2 })).book).toEqual([{ id: 1 }]);
  });
});
