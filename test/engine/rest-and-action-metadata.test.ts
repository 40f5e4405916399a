import { beforeEach, describe, expect, test } from 'vitest';
import { createDatabase } from '../support/database.js';
import { action, endpoint, fields, serve, startHandler, tokenFor } from './custom-api.js';

const database = await createDatabase(`create table notes (id int primary key); insert into notes values (1)`);
const handler = await startHandler();
const env = { DATABASE_URL: database.url, HANDLER_URL: handler.url, API_KEY: 'the-api-key', BROKEN: 'line\nbreak' };
const { metadata, apply, rest, graphql } = await serve(env);
const { key } = handler.answering(200, { text: 'Hello' });

const NOTE = 'query ($id: Int!) { notes_by_pk(id: $id) { id } }';
const GREET = `{ greet(key: "${key}") { text } }`;
const greeting = { name: 'Greeting', fields: fields({ text: 'String!' }) };
const greet = {
  type: 'query',
  handler: '{{HANDLER_URL}}/greet',
  headers: [{ name: 'x-api-key', value_from_env: 'API_KEY' }],
  arguments: fields({ key: 'String!' }),
  output_type: 'Greeting',
};
await apply(
  { type: 'set_custom_types', args: { objects: [greeting] } },
  action('greet', greet, ['member']),
  endpoint('note', 'notes/:id', NOTE),
  endpoint('greeting', 'greeting', GREET),
);
const exported = async () => (await metadata('export_metadata')).body;
const original = await exported();
beforeEach(() => apply({ type: 'replace_metadata', args: original }));

async function expectRefusal(calls, code, words) {
  const { status, body } = await metadata('bulk', [calls].flat());
  expect({ status, ...body }).toMatchObject({ status: 400, code, error: expect.stringContaining(words) });
  expect(await exported()).toEqual(original);
  return body;
}

test('an export brings both back after the metadata is cleared, and names secrets without holding them', async () => {
  expect(original.actions).toMatchObject([{ name: 'greet', definition: greet, permissions: [{ role: 'member' }] }]);
  expect(original.rest_endpoints.map(({ url }) => url)).toEqual(['notes/:id', 'greeting']);
  for (const secret of [env.HANDLER_URL, env.API_KEY]) expect(JSON.stringify(original)).not.toContain(secret);

  await metadata('clear_metadata');
  expect([(await rest('notes/1')).status, (await graphql(GREET)).status]).toEqual([404, 400]);
  await metadata('replace_metadata', original);
  expect((await rest('notes/1')).body).toEqual({ notes_by_pk: { id: 1 } });
  const headers = await tokenFor('member', '1');
  expect((await rest('greeting', { headers })).body).toEqual({ greet: { text: 'Hello' } });
  expect(await exported()).toEqual(original);
});

describe('a REST endpoint', () => {
  const DELETE = 'mutation { delete_notes(where: {}) { affected_rows } }';
  const LIST = 'query ($ids: [Int!]) { notes(where: { id: { _in: $ids } }) { id } }';
  test.each([
    ['notes/:id', NOTE, 'overlaps the endpoint "note"'],
    ['notes/latest', '{ notes { id } }', 'overlaps the endpoint "note"'],
    [':id', NOTE, 'overlaps the endpoint "greeting"'],
    ['x', '{ notes { colour } }', 'Cannot query field "colour"'],
    ['x', '{ notes {', 'Syntax Error'],
    ['x', 'query A { __typename } query B { __typename }', 'exactly one operation'],
    ['x', 'subscription { notes { id } }', 'A subscription'],
    ['x', DELETE, 'cannot run on GET', ['GET']],
    ['x/', NOTE, 'single slashes'],
    ['/x', NOTE, 'single slashes'],
    ['x/{id}', NOTE, 'braces'],
    ['x/:', NOTE, 'not a variable'],
    ['x/:other', NOTE, 'not a variable'],
    ['x/:id/:id', NOTE, 'twice'],
    ['x/:ids', LIST, 'a list'],
  ])('is refused at %s with %s', async (url, query, words, methods) => {
    await expectRefusal(endpoint('new', url, query, methods), 'invalid-configuration', words);
  });

  test('serves a query that is added to a collection, until it is dropped', async () => {
    const query = { collection_name: 'note', query_name: 'all' };
    await apply(
      { type: 'add_query_to_collection', args: { ...query, query: '{ notes { id } }' } },
      { type: 'create_rest_endpoint', args: { name: 'all', url: 'all', definition: { query } } },
    );
    expect((await rest('all')).body).toEqual({ notes: [{ id: 1 }] });
    await apply(
      { type: 'drop_rest_endpoint', args: { name: 'all' } },
      { type: 'drop_query_from_collection', args: query },
    );
    expect((await rest('all')).status).toBe(404);
    expect(await exported()).toEqual(original);
  });

  test.each([
    ['drop_query_collection', { collection: 'note' }],
    ['pg_untrack_table', { table: 'notes' }],
  ])('holds up %s, and goes with its cascade', async (type, args) => {
    await expectRefusal({ type, args }, 'dependency-error', 'REST endpoint "note"');
    await apply({ type, args: { ...args, cascade: true } });
    expect((await exported()).rest_endpoints.map(({ name }) => name)).toEqual(['greeting']);
    expect([(await rest('notes/1')).status, (await rest('greeting')).status]).toEqual([404, 200]);
  });

  test.each([
    ['drop_query_from_collection', { collection_name: 'greeting', query_name: 'greeting' }],
    ['drop_action', { name: 'greet' }],
  ])('holds up %s', async (type, args) => {
    await expectRefusal({ type, args }, 'dependency-error', 'REST endpoint "greeting"');
  });
});

describe('an action', () => {
  const fromEnvironment = (name) => ({ headers: [{ name: 'x-key', value_from_env: name }] });
  test.each([
    [{ output_type: 'Missing' }, 'output type Missing'],
    [{ output_type: 'notes' }, 'output type notes'],
    [{ output_type: 'Int } type X {' }, 'not a GraphQL type'],
    [{ arguments: fields({ a: 'Greeting' }) }, 'argument "a"'],
    [{ kind: 'asynchronous' }, 'Only a mutation'],
    [{ handler: 'greet' }, 'http or https URL'],
    [{ handler: '{{API_KEY}}' }, 'http or https URL'],
    [{ handler: '{{UNSET}}/greet' }, 'UNSET is not set'],
    [{ headers: [{ name: 'Content-Length', value: '1' }] }, 'cannot be set'],
    [fromEnvironment('BROKEN'), 'cannot hold'],
    [fromEnvironment('EDGEWISE_ADMIN_SECRET'), "server's own secret"],
    [fromEnvironment('PGPASSWORD'), "server's own secret"],
  ])('is refused with %j', async (change, words) => {
    const body = await expectRefusal(action('other', { ...greet, ...change }), 'invalid-configuration', words);
    expect(JSON.stringify(body)).not.toMatch(/the-api-key|the-admin-secret|break/);
  });

  test('cannot take a name that is in use', async () => {
    await expectRefusal(action('greet', greet), 'already-exists', 'greet');
    await expectRefusal(action('notes', greet), 'invalid-configuration', 'has this name');
  });

  const withField = (type) => [greeting, { name: 'Other', fields: fields({ a: type }) }];
  test.each([
    [[], 'action "greet"'],
    [[greeting, greeting], '"Greeting": It is listed twice'],
    [[greeting, { ...greeting, name: 'notes' }], 'belongs to the generated schema'],
    [withField('Missing'), 'Unknown type "Missing"'],
    [withField('query_root'), 'Unknown type "query_root"'],
    [withField('__Schema'), 'Unknown type "__Schema"'],
  ])('keeps its types from becoming %j', async (objects, words) => {
    await expectRefusal({ type: 'set_custom_types', args: { objects } }, 'invalid-configuration', words);
  });

  test('keeps its permissions through an update, and loses them when they are dropped', async () => {
    const member = await tokenFor('member', '1');
    const { key, calls } = handler.answering(200, { text: 'Moved' });
    const ask = () => graphql(`{ greet(key: "${key}") { text } }`, {}, member);
    await apply({ type: 'update_action', args: { name: 'greet', definition: { ...greet, handler: handler.url } } });
    expect(await ask()).toEqual({ data: { greet: { text: 'Moved' } } });
    await apply({ type: 'drop_action_permission', args: { action: 'greet', role: 'member' } });
    expect((await ask()).errors[0].extensions).toEqual({
      code: 'FORBIDDEN',
      reason: 'PERMISSION_DENIED',
      hasuraCode: 'permission-error',
    });
    expect(calls.map(({ url }) => url)).toEqual(['/']);
  });
});
