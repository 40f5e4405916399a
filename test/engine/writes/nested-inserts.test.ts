import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { serveLibrary } from './library.js';

const { server, data, failure, rows } = await serveLibrary(['--show-statements']);

const SAME_LABEL = { constraint: 'topics_label_key', update_columns: ['label'] };
const times = (length, make) => Array.from({ length }, (_, index) => make(index));
const pairs = async () =>
  (
    await rows(`select title || '/' || label pair from book_topics
      join books b on b.id = book_id join topics t on t.id = topic_id order by 1`)
  ).map((row) => row.pair);

async function insert(table, objects, on_conflict) {
  const { data, errors, extensions } = await server.graphql(
    `mutation ($objects: [${table}_insert_input!]!, $on_conflict: ${table}_on_conflict) {
      it: insert_${table}(objects: $objects, on_conflict: $on_conflict) { affected_rows }
    }`,
    { objects, on_conflict },
  );
  expect(errors).toBeUndefined();
  return { rows: data.it.affected_rows, statements: extensions.edgewise.statements.length };
}

test('a book comes with its bridge rows and topics that may exist already', async () => {
  const topic = (label) =>
    `{ topic: { data: { label: "${label}" }, on_conflict: { constraint: topics_label_key, update_columns: [label] } } }`;
  const { it } = await data(`mutation {
    it: insert_books(objects: [{ title: "Floes", book_topics: { data: [${topic('sea')}, ${topic('ice')}] } }]) {
      affected_rows returning { title book_topics(order_by: { topic_id: asc }) { topic { id label } } }
    }
  }`);
  const topics = await rows(`select id, label from topics where label <> 'sand' order by id`);
  expect(topics).toMatchObject([{ id: 1, label: 'sea' }, { label: 'ice' }]);
  expect(it).toEqual({
    affected_rows: 5,
    returning: [{ title: 'Floes', book_topics: topics.map((topic) => ({ topic })) }],
  });
  expect(await pairs()).toEqual(['Floes/ice', 'Floes/sea']);
});

test.each(['sea', 'ice'])('the topic %s, new or not, comes with its bridge rows and books', async (label) => {
  const { it } = await data(`mutation {
    it: insert_topics(
      objects: [{ label: "${label}", book_topics: { data: [{ book: { data: { title: "Floes" } } }, { book: { data: { title: "Kelp" } } }] } }]
      on_conflict: { constraint: topics_label_key, update_columns: [label] }
    ) { returning { label book_topics(order_by: { book_id: asc }) { book { title } } } }
  }`);
  expect(it.returning).toEqual([{ label, book_topics: [{ book: { title: 'Floes' } }, { book: { title: 'Kelp' } }] }]);
  expect(await pairs()).toEqual([`Floes/${label}`, `Kelp/${label}`]);
  expect(await rows('select from topics where label = $1', [label])).toHaveLength(1);
});

test('every level takes one statement, and every row finds its own parent', async () => {
  const writers = times(100, (w) => ({
    name: `w${w}`,
    profiles: { data: { bio: `w${w}` } },
    books: {
      data: times(w % 3, (b) => ({
        title: `w${w}.${b}`,
        book_topics: { data: [{ topic: { data: { label: `w${w}.${b}` }, on_conflict: SAME_LABEL } }] },
      })),
    },
  }));
  const books = writers.flatMap((writer) => writer.books.data).length;
  expect(await insert('writers', writers)).toEqual({ rows: 200 + 3 * books, statements: 5 });
  expect(
    await rows(`select from writers w join profiles p on p.writer_id = w.id and bio = name
      join books b on b.writer_id = w.id and title like name || '.%'
      join book_topics on book_id = b.id join topics t on t.id = topic_id and label = title`),
  ).toHaveLength(books);
});

test('so does an upsert in which only some rows nest others', async () => {
  const writers = times(40, (w) => ({ name: `w${w}`, ...(w % 2 && { books: { data: [{ title: `w${w}` }] } }) }));
  const rule = { constraint: 'writers_name_key', update_columns: ['name'] };
  expect(await insert('writers', writers, rule)).toEqual({ rows: 60, statements: 2 });
  expect(await rows('select from books join writers w on w.id = writer_id and name = title')).toHaveLength(20);
});

test('books of one request can share a new topic', async () => {
  const book_topics = {
    data: ['ice', 'sea'].map((label) => ({ topic: { data: { label }, on_conflict: SAME_LABEL } })),
  };
  await insert(
    'books',
    ['A', 'B'].map((title) => ({ title, book_topics })),
  );
  expect(await pairs()).toEqual(['A/ice', 'A/sea', 'B/ice', 'B/sea']);
});

test('a skipped row does not shift the children of the rows after it', async () => {
  const writers = [{ name: 'Ines' }, { name: 'Noor', books: { data: [{ title: 'Moss' }] } }];
  expect(await insert('writers', writers, { constraint: 'writers_name_key' })).toMatchObject({ rows: 2 });
  expect(await rows(`select name from books join writers w on w.id = writer_id where title = 'Moss'`)).toEqual([
    { name: 'Noor' },
  ]);
});

test.each([
  [
    'books_one(object: { title: "A", writer: { data: { name: "Ines" }, on_conflict: { constraint: writers_name_key } } })',
    'update_columns',
  ],
  ['books_one(object: { title: "A", writer_id: 1, writer: { data: { name: "Noor" } } })', '"writer_id"'],
  ['writers_one(object: { name: "Noor", books: { data: [{ title: "A", writer_id: 1 }] } })', '"writer_id"'],
  ['writers_one(object: { name: "Noor", books: { data: [{ title: "A" }, { title: "B", stock: -1 }] } })', 'stock_is'],
  ['shelves_one(object: { slots: { data: [{ position: 1 }] } })', '"code"'],
])('insert_%s writes no level', async (field, culprit) => {
  expect(await failure(`mutation { insert_${field} { id } }`)).toMatchObject({
    code: 'BAD_USER_INPUT',
    message: expect.stringContaining(culprit),
  });
});

test('the examples of docs/mutations.md run', async () => {
  const page = readFileSync(new URL('../../../docs/mutations.md', import.meta.url), 'utf8');
  for (const [, query] of page.matchAll(/^```graphql\n(.*?)^```$/gms)) await data(query);
  expect(await pairs()).toEqual(['Erg/sand', 'Floes/ice', 'Floes/sea']);
});
