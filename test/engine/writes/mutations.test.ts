import pg from 'pg';
import { describe, expect, onTestFinished, test } from 'vitest';
import { eventually, reasonOf } from '../../server/faults.js';
import { serveLibrary } from './library.js';

const { server, data, failure, rows, url } = await serveLibrary(['--max-nodes=50']);
const stocks = async () => (await rows('select stock from books order by id')).map((row) => row.stock);

test('a table has seven mutations, an updatable view has those that need no key, and generated columns take no value', async () => {
  const { root, input } = await data(`{
    root: __type(name: "mutation_root") { fields { name } }
    input: __type(name: "books_insert_input") { inputFields { name } }
  }`);
  const names = root.fields.map((field) => field.name).filter((name) => /books|stocked/.test(name));
  expect(names.sort().join(' ')).toBe(
    'delete_books delete_books_by_pk delete_stocked insert_books insert_books_one insert_stocked insert_stocked_one ' +
      'update_books update_books_by_pk update_books_many update_stocked update_stocked_many',
  );
  const columns = input.inputFields.map((field) => field.name);
  expect(['id', 'title', 'shout'].filter((name) => columns.includes(name))).toEqual(['title']);
});

describe('insert', () => {
  test('gives each row the defaults of the columns that it leaves out', async () => {
    const { insert_books } = await data(`mutation {
      insert_books(objects: [{ title: "Moss", stock: 4 }, { title: "Reed", writer_id: 2 }]) {
        affected_rows returning { id title stock writer_id shout }
      }
    }`);
    const returning = await rows('select id, title, stock, writer_id, shout from books where id > 3 order by id');
    expect(returning.map((row) => row.stock)).toEqual([4, 0]);
    expect(insert_books).toEqual({ affected_rows: 2, returning });
  });

  test('takes no objects, and objects with no values', async () => {
    expect(
      await data(`mutation {
        none: insert_shelves(objects: []) { affected_rows returning { id } }
        blank: insert_shelves(objects: [{}, {}]) { returning { id } }
      }`),
    ).toEqual({ none: { affected_rows: 0, returning: [] }, blank: { returning: [{ id: 1 }, { id: 2 }] } });
  });

  test('stores values exactly', async () => {
    const object = {
      title: `'); -- "é😀" $1 \\`,
      price: '12345678901234567890.12',
      binding: 'cloth',
      is_signed: false,
      cover: '\\x00ff',
      keywords: ['a,b', 'NULL', '"{}"', ''],
      details: 'a string',
    };
    const query = `mutation ($object: books_insert_input!) { insert_books_one(object: $object) { ${Object.keys(object)} } }`;
    expect(await data(query, { object })).toEqual({ insert_books_one: object });
    expect(await rows(`select ${Object.keys(object)} from books where id = 4`)).toEqual([
      { ...object, cover: Buffer.from([0, 255]) },
    ]);
  });
});

describe('on_conflict', () => {
  const upsert = (objects, rule) =>
    data(`mutation {
      insert_topics(objects: [${objects}], on_conflict: { constraint: topics_label_key, ${rule} }) { affected_rows }
    }`).then((reply) => reply.insert_topics.affected_rows);
  const uses = async () => Object.fromEntries((await rows('select label, uses from topics')).map(Object.values));

  test('updates the named columns, and the last of a repeated key wins', async () => {
    const objects = '{ label: "sea", uses: 1 }, { label: "ice", uses: 2 }, { label: "sea", uses: 3 }';
    expect(await upsert(objects, 'update_columns: [uses]')).toBe(3);
    expect(await uses()).toEqual({ sea: 3, sand: 0, ice: 2 });
  });

  test('skips a row with no columns to update, or that "where" leaves out', async () => {
    expect(await upsert('{ label: "sea", uses: 1 }, { label: "ice", uses: 2 }', '')).toBe(1);
    const rule = 'update_columns: [uses], where: { uses: { _gt: 0 } }';
    expect(await upsert('{ label: "sea", uses: 7 }, { label: "ice", uses: 7 }', rule)).toBe(1);
    expect(await uses()).toEqual({ sea: 0, sand: 0, ice: 7 });
    expect(
      await data(
        'mutation { insert_topics_one(object: {label: "sea"}, on_conflict: {constraint: topics_label_key}) { id } }',
      ),
    ).toEqual({ insert_topics_one: null });
  });
});

describe('update and delete', () => {
  test.each([
    ['{}', 'true'],
    ['{ _or: [] }', 'false'],
    ['{ writer: { name: { _eq: "Ines" } }, stock: { _gt: 0 } }', 'writer_id = 1 and stock > 0'],
    ['{ writer: { books: { title: { _eq: "Dunes" } } } }', 'writer_id = 1'],
  ])('reach the rows of where: %s', async (where, condition) => {
    const ids = await rows(`select id from books where ${condition} order by id`);
    const expected = { affected_rows: ids.length, returning: expect.arrayContaining(ids) };
    const selection = '{ affected_rows returning { id } }';
    expect((await data(`mutation { it: update_books(where: ${where}, _set: {price: 1}) ${selection} }`)).it).toEqual(
      expected,
    );
    expect(await rows('select id from books where price = 1 order by id')).toEqual(ids);
    expect((await data(`mutation { it: delete_books(where: ${where}) ${selection} }`)).it).toEqual(expected);
    expect(await rows('select price from books')).toEqual(Array(3 - ids.length).fill({ price: null }));
  });

  test.each([
    'delete_books(where: { id: { _eq: $id } })',
    'update_books(where: { _and: [{ writer: { id: { _eq: $id } } }] }, _set: { stock: 1 })',
    'update_books_many(updates: [{ where: { id: { _eq: $id } }, _set: { stock: 1 } }])',
  ])('%s does not reach every row when its variable is missing or null', async (field) => {
    for (const variables of [{}, { id: null }]) {
      const query = `mutation ($id: Int) { ${field} { affected_rows } }`;
      expect(await failure(query, variables)).toMatchObject({ reason: 'INVALID_VALUE' });
    }
  });

  test('a column whose variable is missing keeps its value', async () => {
    await data(
      'mutation ($stock: Int) { update_books(where: {}, _set: { price: 1, stock: $stock }) { affected_rows } }',
    );
    expect(await stocks()).toEqual([5, 0, 2]);
  });

  test.each([
    [1, '_append: { details: { a: 9 } }', { a: 9, b: { c: 2, d: 3 } }],
    [2, '_prepend: { details: [0] }', [0, 1, 2, 3]],
    [1, '_delete_key: { details: "b" }', { a: 1 }],
    [2, '_delete_elem: { details: -1 }', [1, 2]],
    [1, '_delete_at_path: { details: ["b", "c"] }', { a: 1, b: { d: 3 } }],
    [1, '_set: { details: null }', null],
  ])('book %i, %s', async (id, operator, details) => {
    const reply = await data(`mutation { it: update_books_by_pk(pk_columns: { id: ${id} }, ${operator}) { details } }`);
    expect([reply.it, ...(await rows('select details from books where id = $1', [id]))]).toEqual([
      { details },
      { details },
    ]);
  });

  test('_many runs its updates in order, and one with nothing to set changes nothing', async () => {
    const { it } = await data(`mutation { it: update_books_many(updates: [
      { where: { id: { _eq: 2 } }, _set: { stock: 10 } }, { where: { stock: { _gte: 5 } }, _inc: { stock: -1 } }, { where: {} }
    ]) { affected_rows } }`);
    expect(it.map((each) => each.affected_rows)).toEqual([1, 2, 0]);
    expect(await stocks()).toEqual([4, 9, 2]);
  });

  test('_by_pk gives the row, or null', async () => {
    expect(
      await data(`mutation {
        gone: delete_books_by_pk(id: 3) { title writer { name } }
        again: delete_books_by_pk(id: 3) { title }
        missing: update_books_by_pk(pk_columns: { id: 3 }, _inc: { stock: 1 }) { title }
      }`),
    ).toEqual({ gone: { title: 'Ferns', writer: { name: 'Omar' } }, again: null, missing: null });
    expect(await stocks()).toEqual([5, 0]);
  });

  test('concurrent increments all count', async () => {
    const query = 'mutation { update_topics(where: { id: { _eq: 1 } }, _inc: { uses: 1 }) { affected_rows } }';
    await Promise.all(Array.from({ length: 25 }, () => data(query)));
    expect(await rows('select uses from topics where id = 1')).toEqual([{ uses: 25 }]);
  });
});

describe('an operation is one transaction', () => {
  const FIRST = 'first: insert_writers_one(object: { name: "Noor" }) { id }';
  const LAST = 'last: delete_topics(where: {}) { affected_rows }';

  test('whose fields run in order, and whose "returning" sees what came before and no more', async () => {
    const writer = 'writer { books_aggregate { aggregate { count } } books_connection(last: 1) { nodes { title } } }';
    const add = (title) =>
      `${title}: insert_books(objects: { writer_id: 2, title: "${title}" }) { returning { ${writer} } }`;
    const seen = (count, title) => ({
      returning: [{ writer: { books_aggregate: { aggregate: { count } }, books_connection: { nodes: [{ title }] } } }],
    });
    expect(await data(`mutation { ${add('Moss')} ${add('Reed')} }`)).toEqual({
      Moss: seen(2, 'Moss'),
      Reed: seen(3, 'Reed'),
    });
  });

  const book = (operators) => `update_books_by_pk(pk_columns: { id: 1 }, ${operators})`;
  test.each([
    ['insert_writers_one(object: { name: "Ines" })', 'CONSTRAINT_VIOLATION', '"writers_name_key"'],
    ['insert_writers_one(object: {})', 'CONSTRAINT_VIOLATION', 'column "name"'],
    ['delete_writers_by_pk(id: 1)', 'CONSTRAINT_VIOLATION', '"books_writer_id_fkey"'],
    [book('_inc: { stock: -6 }'), 'CONSTRAINT_VIOLATION', '"stock_is_not_negative"'],
    ['insert_slots_one(object: { shelf_code: "Z" })', 'CONSTRAINT_VIOLATION', '"slots_shelf_code_fkey"'],
    ['insert_writers_one(object: { name: "Pia", born: "soon" })', 'INVALID_VALUE', 'column "born"'],
    ['insert_writers_one(object: { name: "Pia", code: "long" })', 'INVALID_VALUE', 'column "code"'],
    ['insert_writers_one(object: { name: "P\\u0000" })', 'INVALID_VALUE', 'column "name"'],
    [book('_set: { binding: "wood" }'), 'INVALID_VALUE', 'column "binding"'],
    [book('_set: { price: 1e30 }'), 'INVALID_VALUE', 'column "price"'],
    [book('_inc: { stock: 2147483647 }'), 'INVALID_VALUE', 'column "stock"'],
    [book('_inc: { stock: null }'), 'INVALID_VALUE', '"_inc.stock"'],
    [book('_inc: { stock: 1 }, _set: { stock: 1 }'), 'INVALID_VALUE', 'column "stock"'],
    [book('_set: { stock: 13 }'), 'INVALID_VALUE', 'No unlucky numbers'],
    ['insert_slots_one(object: { position: 13 })', 'INVALID_VALUE', 'No unlucky numbers'],
    ['insert_slots_one(object: {}, on_conflict: { constraint: slots_position_key })', 'INVALID_VALUE', 'deferrable'],
  ])('which %s undoes', async (field, reason, culprit) => {
    expect(await failure(`mutation { ${FIRST} ${field} { id } ${LAST} }`)).toMatchObject({
      code: 'BAD_USER_INPUT',
      reason,
      message: expect.stringContaining(culprit),
    });
  });

  test('which a failure in "returning" undoes', async () => {
    const field = 'insert_writers_one(object: { name: "Pia" }) { books_connection(after: "x") { totalCount } }';
    expect(await failure(`mutation { ${FIRST} ${field} ${LAST} }`)).toMatchObject({ reason: 'INVALID_CURSOR' });
  });

  test('whose deferred constraints need to hold only at its end', async () => {
    await data(`mutation {
      insert_slots(objects: [{ shelf_code: "A", position: 1 }, { shelf_code: "A", position: 1 }]) { affected_rows }
      insert_shelves_one(object: { code: "A" }) { id }
      update_slots_by_pk(pk_columns: { id: 2 }, _set: { position: 2 }) { id }
    }`);
    expect(await rows('select position from slots order by id')).toEqual([{ position: 1 }, { position: 2 }]);
  });

  test('whose fields share one limit on the rows that they return', async () => {
    const add = (selection) => `insert_shelves(objects: [${'{} '.repeat(30)}]) { ${selection} }`;
    const both = (selection) => `mutation { a: ${add(selection)} b: ${add(selection)} }`;
    expect(await failure(both('returning { id }'))).toMatchObject({ reason: 'TOO_MANY_NODES' });
    expect(await data(both('affected_rows'))).toEqual({ a: { affected_rows: 30 }, b: { affected_rows: 30 } });
  });

  test('that says to try again when it loses a deadlock', async () => {
    const other = new pg.Client(url);
    await other.connect();
    onTestFinished(() => other.end());
    await other.query(`begin; set local deadlock_timeout = '1min'; update books set stock = 7 where id = 2`);
    const add = (id) => `b${id}: update_books_by_pk(pk_columns: { id: ${id} }, _inc: { stock: 1 }) { id }`;
    // The third book holds the mutation back until the other transaction waits for it.
    const gate = new pg.Client(url);
    await gate.connect();
    onTestFinished(() => gate.end());
    await gate.query('begin; select from books where id = 3 for update');
    const waiting = () =>
      rows(`select from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'`);
    const reply = server.graphql(`mutation { ${add(1)} ${add(3)} ${add(2)} }`);
    await eventually(waiting).toHaveLength(1);
    const finished = other.query('update books set stock = 7 where id = 1; commit');
    await eventually(waiting).toHaveLength(2);
    await gate.query('rollback');
    expect(reasonOf(await reply)).toBe('TRANSACTION_CONFLICT');
    await finished;
    expect(await stocks()).toEqual([7, 7, 2]);
  });

  test('and none is left open', async () => {
    const open = `select from pg_stat_activity where datname = current_database() and state like 'idle in trans%'`;
    expect(await rows(open)).toEqual([]);
  });
});
