import { describe, expect, it } from 'vitest';
import { LIBRARY } from './support/library.js';
import { serveScript, walkConnection } from './support/served.js';

const api = await serveScript(LIBRARY);
const { data, error, rows } = api;

async function expectOrder(table, args, statement) {
  const expected = await rows(statement);
  expect((await data(`{ list: ${table}(${args}) { id } }`)).list).toEqual(expected);
  for (const backward of [false, true]) {
    const size = Math.ceil(expected.length / 5);
    expect(await walkConnection(api, `${table}_connection`, args, 'id', { backward, size })).toEqual(expected);
  }
}

describe('a list and walks in both directions agree with SQL', () => {
  const ofWriter = (value) => `(select ${value} from writer where id = t.writer_id)`;
  it.each([
    ['[]', 'id'],
    ['{ pages: asc, title: null }', 'pages, id'],
    ['{ pages: desc }', 'pages desc, id desc'],
    ['{ price: asc_nulls_first }', 'price nulls first, id'],
    ['{ copies: desc_nulls_last }', 'copies desc nulls last, id desc'],
    ['[{ in_print: desc_nulls_first }, { added: asc_nulls_last }]', 'in_print desc, added, id'],
    ['[{ binding: asc }, { weight: desc }]', 'binding, weight desc, id desc'],
    ['[{ labels: asc }, { details: asc }, { deposit: asc }]', 'labels, details, deposit, id'],
    ['[{ writer: { country: desc } }, { title: asc }]', `${ofWriter('country')} desc, title, id`],
    ['{ writer: { biography: { born: asc } } }', '(select born from biography b where b.writer_id = t.writer_id), id'],
    [
      '{ writer: { book_aggregate: { count: desc } } }',
      `${ofWriter('(select count(*) from book where writer_id = writer.id)')} desc, id desc`,
    ],
  ])('books by %s', (order, terms) =>
    expectOrder('book', `order_by: ${order}`, `select id from book t order by ${terms}`),
  );

  it.each([
    ['count: desc', 'count(*)', 'desc, id desc'],
    ['sum: { copies: asc }', 'sum(copies)', ', id'],
    ['sum: { deposit: asc }', 'sum(deposit)', ', id'],
    ['avg: { price: desc_nulls_last }', 'avg(price)', 'desc nulls last, id desc'],
    ['avg: { weight: asc }', 'avg(weight)', ', id'],
    ['stddev: { pages: asc_nulls_first }', 'stddev(pages)', 'nulls first, id'],
    ['max: { added: desc }', 'max(added)', 'desc, id desc'],
    ['min: { title: asc }', 'min(title)', ', id'],
    ['min: { binding: asc }', 'min(binding)', ', id'],
    ['max: { code: asc }', 'max(code::text collate "C")::uuid', ', id'],
  ])("writers by their books' %s", (order, call, rest) =>
    expectOrder(
      'writer',
      `order_by: { book_aggregate: { ${order} } }`,
      `select id from writer t order by (select ${call} from book where writer_id = t.id) ${rest}`,
    ),
  );

  it('writers by a column of their own table, one relationship away', () =>
    expectOrder(
      'writer',
      'order_by: [{ mentor: { name: desc } }, { name: asc }]',
      'select t.id from writer t left join writer m on m.id = t.mentor_id order by m.name desc, t.name, t.id',
    ));
});

it('refuses a cursor of another order', async () => {
  const page = (order, after = null) =>
    `{ writer_connection(first: 1, after: ${JSON.stringify(after)}, order_by: { book_aggregate: { ${order} } }) { pageInfo { endCursor } } }`;
  const { endCursor } = (await data(page('max: { pages: asc }'))).writer_connection.pageInfo;
  expect(await error(page('min: { pages: asc }', endCursor))).toMatchObject({ reason: 'INVALID_CURSOR' });
});

describe('distinct_on', () => {
  it.each([
    ['distinct_on: pages', 'select distinct on (pages) id from book order by pages, id'],
    [
      'distinct_on: writer_id, order_by: [{ writer_id: desc }, { price: desc_nulls_last }], where: { id: { _gt: 4 } }',
      'select distinct on (writer_id) id from book where id > 4 order by writer_id desc, price desc nulls last, id desc',
    ],
    [
      'distinct_on: [binding, in_print], order_by: [{ in_print: asc }, { binding: asc }]',
      'select distinct on (in_print, binding) id from book order by in_print, binding, id',
    ],
  ])('%s', async (args, statement) => {
    await expectOrder('book', args, statement);
    const count = (await rows(statement)).length;
    expect(
      await data(`{ book_aggregate(${args}) { aggregate { count } } book_connection(${args}) { totalCount } }`),
    ).toEqual({ book_aggregate: { aggregate: { count } }, book_connection: { totalCount: count } });
  });

  it('applies to each parent apart', async () => {
    const expected = await rows(`
      select to_json(array(
        select distinct on (binding) json_build_object('id', id) from book where writer_id = w.id order by binding, id
      )) book from writer w order by id`);
    const { writer } = await data(
      '{ writer { book(distinct_on: binding) { id } page: book_connection(distinct_on: binding) { nodes { id } } } }',
    );
    expect(writer).toEqual(expected.map(({ book }) => ({ book, page: { nodes: book } })));
  });

  it('needs its columns first in the order', async () => {
    expect(await error('{ book(distinct_on: pages, order_by: { title: asc }) { id } }')).toMatchObject({
      reason: 'INVALID_VALUE',
      argument: 'order_by',
    });
  });
});
