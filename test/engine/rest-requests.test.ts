import { describe, expect, test } from 'vitest';
import { createDatabase } from '../support/database.js';
import { ADMIN, createRole, endpoint, serve, tokenFor } from './custom-api.js';

const database = await createDatabase(`
  create table notes (id int primary key, owner text not null, title text not null, rank int, price numeric, done bool);
  insert into notes select n, 'user-' || n % 2, 'Note ' || n, nullif(n % 4, 0), n * 1.5, n % 3 = 0 from generate_series(1, 23) n;
  create table drafts (id serial primary key, title text unique, big bigint, weight float8, done bool);
  alter table notes enable row level security;
  create policy own on notes using (owner = current_setting('hasura.user')::json ->> 'x-hasura-user-id')`);
const { rows } = database;
const member = await createRole(database);
await rows(`grant select on notes to ${member}`);

const { rest, apply, graphql } = await serve({ DATABASE_URL: database.url });
const PAGE = `query ($first: Int, $after: String, $last: Int, $before: String) {
  page: notes_connection(first: $first, after: $after, last: $last, before: $before, order_by: { rank: desc }) {
    nodes { id } pageInfo { hasNextPage hasPreviousPage startCursor endCursor } } }`;
await apply(
  endpoint('note', 'notes/:id', 'query ($id: Int!) { note: notes_by_pk(id: $id) { title } }'),
  endpoint('remove', 'notes/:id', 'mutation ($id: Int!) { delete_notes_by_pk(id: $id) { id } }', ['DELETE']),
  endpoint('titled', 'titled/:title', 'query ($title: String!) { notes(where: { title: { _eq: $title } }) { id } }'),
  endpoint(
    'list',
    'notes',
    `query ($limit: Int = 2, $order: order_by = asc, $done: Boolean = false, $over: numeric = 0, $not: [Int!] = []) {
      notes(limit: $limit, order_by: { id: $order }, where: { done: { _eq: $done }, price: { _gt: $over }, id: { _nin: $not } }) { id } }`,
  ),
  endpoint(
    'draft',
    'drafts',
    `mutation ($title: String!, $big: bigint, $weight: float8, $done: Boolean) {
      draft: insert_drafts_one(object: { title: $title, big: $big, weight: $weight, done: $done }) { id } }`,
  ),
  endpoint('page', 'pages', PAGE),
);

const FORM = 'application/x-www-form-urlencoded';
const ids = async (path, options) => (await rest(path, options)).body.notes.map(({ id }) => id);
const refusal = (status, code, words) => ({
  status,
  body: expect.objectContaining({ code, path: expect.any(String), error: expect.stringContaining(words) }),
});

describe('variables', () => {
  test('come from the path, and the reply is the bare data', async () => {
    expect(await rest('notes/7')).toEqual({ status: 200, body: { note: { title: 'Note 7' } } });
    expect(await rest('notes/99')).toEqual({ status: 200, body: { note: null } });
    expect(await ids('titled/Note%207')).toEqual([7]);
    expect(await ids('titled/a%2Fb')).toEqual([]);
  });

  test.each([
    ['', [1, 2]],
    ['?limit=', [1, 2]],
    ['?limit=3', [1, 2, 4]],
    ['?order=desc', [23, 22]],
    ['?done', [3, 6]],
    ['?done=true', [3, 6]],
    ['?done=True', [3, 6]],
    ['?done=False', [1, 2]],
    ['?over=2.99999999999999999999', [2, 4]],
  ])('come from the query string %j by their types, or take their defaults', async (search, expected) => {
    expect(await ids(`notes${search}`)).toEqual(expected);
  });

  test('come from the query string and a body together', async () => {
    expect(await ids('notes?limit=3', { json: { not: [1, 4] } })).toEqual([2, 5, 7]);
    expect(await ids('notes?limit=1', { body: 'done&order=desc', type: FORM })).toEqual([21]);
    expect(await ids('notes', { method: 'POST' })).toEqual([1, 2]);
  });

  const json = (title) => JSON.stringify({ title, big: '9007199254740993', weight: 0.5, done: true });
  const form = (title) => `big=9007199254740993&weight=.5&done=true&${new URLSearchParams({ title })}`;
  test.each([
    ['JSON', 'application/json', json],
    ['JSON with a byte-order mark', 'application/json', (title) => `\uFEFF${json(title)}`],
    ['JSON in UTF-16', 'application/json', (title) => Buffer.from(`\uFEFF${json(title)}`, 'utf16le')],
    ['JSON in Latin-1', 'application/json; charset=iso-8859-1', (title) => Buffer.from(json(title), 'latin1')],
    ['a form', FORM, form],
    ['a form from a file that ends its line', FORM, (title) => `${form(title)}\r\n`],
  ])('are stored exactly from %s', async (name, type, encode) => {
    const title = `Zoë & 1+1=2, 100% ${name}`;
    const { body } = await rest('drafts', { body: encode(title), type });
    expect(await rows('select title, big, weight, done from drafts where id = $1', [body.draft.id])).toEqual([
      { title, big: '9007199254740993', weight: 0.5, done: true },
    ]);
  });

  test.each([
    ['notes/seven', {}, '"id" must be a number'],
    ['notes/1.5', {}, '$id'],
    ['notes/7?id=8', {}, '"id" is given more than once'],
    ['notes/7', { json: { id: 8 } }, '"id" is given more than once'],
    ['notes?limit=0x10', {}, '"limit" must be a number'],
    ['notes?done=yes', {}, '"done" must be true or false'],
    ['notes?order=up', {}, '$order'],
    ['notes?not=1', {}, '"not" is a list'],
    ['notes?colour=red', {}, '"colour" is not a variable'],
    ['notes', { json: { limit: '3' } }, '$limit'],
    ['notes', { json: [] }, 'an object of variables'],
    ['notes', { body: '{"limit":', type: 'application/json' }, 'not valid JSON'],
    ['notes', { body: '{"limit": 3}', type: FORM }, 'Content-Type: application/json'],
    ['drafts', { method: 'POST' }, '$title'],
    ['drafts', { body: 'title=Zo%EB', type: FORM }, 'percent-encoded UTF-8'],
    ['drafts', { body: 'title=a&weight=1e999', type: FORM }, '"weight" must be a number'],
  ])('are refused by name: %s %j', async (path, options, words) => {
    expect(await rest(path, options)).toEqual(refusal(400, 'bad-request', words));
  });

  test('are refused in a body of another type', async () => {
    expect(await rest('notes', { body: '<a/>', type: 'text/xml' })).toEqual(refusal(415, 'bad-request', 'json'));
  });
});

describe('routing', () => {
  test.each(['nothing', 'notes/', 'notes/7/more', ''])('finds nothing at %j', async (path) => {
    expect(await rest(path)).toEqual(refusal(404, 'not-found', 'No REST endpoint'));
  });

  test('names the methods of every endpoint at a path', async () => {
    const reply = await rest('notes/7', { method: 'PUT' });
    expect(reply).toEqual(refusal(405, 'method-not-allowed', 'GET, POST, DELETE'));
    expect(reply.headers.get('allow')).toBe('GET, POST, DELETE');
  });

  test('never runs a mutation on GET', async () => {
    const reply = await rest('drafts?title=By+GET');
    expect([reply.status, reply.headers.get('allow')]).toEqual([405, 'POST']);
    expect(await rows(`select from drafts where title = 'By GET'`)).toEqual([]);
  });

  test('picks the endpoint by method', async () => {
    await rows(`insert into notes values (50, 'user-0', 'Doomed')`);
    expect((await rest('notes/50', { method: 'DELETE' })).body).toEqual({ delete_notes_by_pk: { id: 50 } });
    expect(await rows('select from notes where id = 50')).toEqual([]);
  });
});

describe('a saved connection', () => {
  test.each([
    ['first', 'after', 'endCursor', 'hasNextPage', 'push'],
    ['last', 'before', 'startCursor', 'hasPreviousPage', 'unshift'],
  ])('pages by its URL with %s and %s', async (size, from, cursor, hasMore, add) => {
    const seen = [];
    for (let page: unknown; !page || page.pageInfo[hasMore]; ) {
      page = (await rest(`pages?${size}=5&${from}=${page?.pageInfo[cursor] ?? ''}`)).body.page;
      seen[add](...page.nodes);
    }
    expect(seen).toEqual(await rows('select id from notes order by rank desc, id desc'));
  });

  test.each([
    [{ first: 101 }, 'INVALID_PAGE_SIZE'],
    [{ after: 'nonsense' }, 'INVALID_CURSOR'],
  ])('refuses %j as the GraphQL endpoint does', async (variables, reason) => {
    const [{ message, extensions }] = (await graphql(PAGE, variables)).errors;
    expect(extensions.reason).toBe(reason);
    expect(await rest(`pages?${new URLSearchParams(variables)}`)).toMatchObject({
      status: 400,
      body: { error: message, extensions },
    });
  });
});

describe('access', () => {
  test.each([{}, { 'x-hasura-admin-secret': 'wrong' }, { authorization: 'Bearer nonsense' }])(
    'is refused to %j, whether or not the path exists',
    async (headers) => {
      for (const path of ['notes/7', 'nothing'])
        expect(await rest(path, { headers })).toEqual(refusal(401, 'access-denied', ''));
    },
  );

  test("follows the role's policies, by token and by header", async () => {
    const asMember = { ...ADMIN, 'x-hasura-role': member, 'x-hasura-user-id': 'user-0' };
    expect(await ids('notes', { headers: await tokenFor(member, 'user-1') })).toEqual([1, 5]);
    expect(await ids('notes', { headers: asMember })).toEqual([2, 4]);
  });

  test("follows the role's grants", async () => {
    const headers = await tokenFor(member, 'user-1');
    expect(await rest('notes/7', { method: 'DELETE', headers })).toEqual(refusal(403, 'access-denied', ''));
    expect(await rows('select from notes where id = 7')).toHaveLength(1);
  });
});

test('a broken constraint is a 400 with its reason', async () => {
  await rest('drafts?title=Twice', { method: 'POST' });
  expect(await rest('drafts?title=Twice', { method: 'POST' })).toMatchObject({
    status: 400,
    body: { path: '$.draft', extensions: { reason: 'CONSTRAINT_VIOLATION' } },
  });
});
