import { afterEach, expect, it } from 'vitest';
import { eventually } from '../server/faults.js';
import { openSocket } from './live/socket.js';
import { serveScript } from './support/served.js';

const { server, rows, data, error, post } = await serveScript(
  `create table shelf (id int primary key); insert into shelf values (1);
  create table book (id int primary key, shelf_id int references shelf, body text, ratio real default 'NaN', pairs jsonb);
  insert into book select i, 1, case when i <= 50 then repeat('x', 4000) end from generate_series(1, 5000) i;
  update book set pairs = (select jsonb_agg(array[1, 2]) from generate_series(1, 1000)) where id <= 60`,
  { env: { EDGEWISE_MAX_REPLY_BYTES: '2000000', NODE_OPTIONS: '--max-old-space-size=512' } },
);
afterEach(async () => expect(await data('{ shelf { id } }')).toEqual({ shelf: [{ id: 1 }] }));

const aliases = (count, field) => Array.from({ length: count }, (_, at) => `a${at}: ${field}`).join(' ');

it.each([
  ['a column', `{ book(limit: 50) { ${aliases(1000, 'body')} } }`],
  ['a short field on many rows', `{ book { ${aliases(1000, 'id')} } }`],
  ['a relationship', `{ shelf { ${aliases(100, 'book(limit: 50) { body }')} } }`],
  ['a root field', `{ ${aliases(50, 'book(limit: 50) { body }')} }`],
  ['a long cursor', `{ book_connection(order_by: { body: asc }) { edges { ${aliases(1000, 'cursor')} } } }`],
  ["an aggregate's name", `{ book { shelf { book_aggregate(limit: 0) { ${aliases(1000, '__typename')} } } } }`],
])('refuses a reply that aliases of %s make too large', async (_, query) => {
  expect(await error(query)).toMatchObject({ code: 'BAD_USER_INPUT', reason: 'REPLY_TOO_LARGE' });
});

it.each([
  ['errors', `{ book { ${aliases(10, 'ratio')} } }`, 'REPLY_TOO_LARGE'],
  ['short JSON values', '{ book(limit: 60) { pairs } }', 'REPLY_TOO_LARGE'],
  ['bad paths', `{ book { ${aliases(10, 'pairs(path: "[[")')} } }`, 'INVALID_VALUE'],
  [
    'empty conditions',
    `query ($any: book_bool_exp! = { _or: [${'{}'.repeat(2000)}] }) { book(where: { _or: [${'$any '.repeat(100)}] }) { id } }`,
    'ARGUMENTS_TOO_LARGE',
  ],
])('refuses a request that makes a great many %s', async (_, query, reason) => {
  expect(await error(query)).toMatchObject({ reason });
});

it('undoes a mutation whose reply is too large', async () => {
  const update = `mutation { update_book(where: { id: { _lte: 50 } }, _set: { shelf_id: null }) { returning { ${aliases(100, 'body')} } } }`;
  expect(await error(update)).toMatchObject({ reason: 'REPLY_TOO_LARGE' });
  expect(await rows('select from book where shelf_id is null')).toEqual([]);
});

it('sends replies under the limit, and stops a batch once they pass it', async () => {
  const { body } = await post('/v1/graphql', Array(3).fill({ query: `{ book(limit: 50) { ${aliases(8, 'body')} } }` }));
  expect(body.map(({ data, errors }) => data?.book.length ?? errors[0].extensions.reason)).toEqual([
    50,
    50,
    'REPLY_TOO_LARGE',
  ]);
});

it.each([
  [
    'in one filter',
    (uses) =>
      `query ($words: [String!]) { book(where: { _or: [${'{ body: { _in: $words } }'.repeat(uses)}] }) { id } }`,
  ],
  [
    'through a fragment',
    (uses) =>
      `query ($words: [String!]) { ${aliases(uses, 'shelf { ...F }')} } fragment F on shelf { book(where: { body: { _in: $words } }) { id } }`,
  ],
])('bounds a large variable that is repeated %s', async (_, queryOf) => {
  const variables = { words: Array(100).fill('y'.repeat(5000)) };
  await data(queryOf(3), variables);
  expect(await error(queryOf(50), variables)).toMatchObject({
    reason: 'ARGUMENTS_TOO_LARGE',
    message: expect.stringContaining('$words'),
  });
});

it("bounds what a socket's operations hold, and frees it when one completes", async () => {
  const { subscribe } = await openSocket(server);
  const start = async (id) => {
    const operation = subscribe('subscription { shelf { id } }', { id, padding: 'z'.repeat(1_900_000) });
    await eventually(() => operation.latest() ?? operation.error()).toBeDefined();
    return operation;
  };
  const running = [await start(1), await start(2), await start(3), await start(4)];
  expect(running.map((operation) => operation.error())).toEqual(Array(4).fill(undefined));
  expect((await start(5)).error().extensions.reason).toBe('ARGUMENTS_TOO_LARGE');
  running[0].complete();
  expect((await start(6)).latest()).toEqual({ shelf: [{ id: 1 }] });
});
