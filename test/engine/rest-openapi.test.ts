import { Validator } from '@seriousme/openapi-schema-validator';
import Ajv from 'ajv';
import addFormats from 'ajv-formats';
import { expect, test } from 'vitest';
import { createDatabase } from '../support/database.js';
import { action, endpoint, fields, serve, startHandler, tokenFor } from './custom-api.js';

const database = await createDatabase(`
  create type mood as enum ('calm', 'cross');
  create table shelves (id int primary key, name text not null);
  create table things (
    id int primary key, shelf_id int references shelves, small smallint, big bigint, exact numeric, single real,
    double float8, flag bool, code char(2), token uuid, day date, moment timestamptz, local timestamp, clock time,
    span interval, doc jsonb, tags text[], mood mood, bytes bytea);
  insert into shelves values (1, 'Top');
  insert into things values (1, 1, 2, 9007199254740993, 1.50, 0.5, 0.25, true, 'ab', gen_random_uuid(), '2024-02-29',
    now(), now(), '12:00', '1 day', '{"a": [1]}', '{a,NULL}', 'calm', 'ab');
  insert into things (id) values (2)`);
const handler = await startHandler();
const { send, rest, apply } = await serve({ DATABASE_URL: database.url });
const empty = await send('/api/swagger/json');

const ALL = 'id small big exact single double flag code token day moment local clock span doc tags mood bytes';
await apply(
  {
    type: 'set_custom_types',
    args: {
      enums: [{ name: 'Size', values: [{ value: 'S' }, { value: 'L' }] }],
      objects: [{ name: 'Quote', fields: fields({ id: 'ID!', cents: 'bigint!', rate: 'numeric', sizes: '[Size]!' }) }],
    },
  },
  action('quote', { type: 'query', handler: handler.url, arguments: fields({ key: 'String!' }), output_type: 'Quote' }),
  endpoint('quote', 'quotes/:key', 'query ($key: String!) { quote(key: $key) { id cents rate sizes } }'),
  endpoint('thing', 'things/:id', `query ($id: Int!) { thing: things_by_pk(id: $id) { ${ALL} shelf { name } } }`),
  endpoint('drop', 'things/:key', 'mutation ($key: Int!) { delete_things_by_pk(id: $key) { id } }', ['DELETE']),
  endpoint(
    'prune',
    'things',
    'mutation ($over: Int!) { delete_things(where: { id: { _gt: $over } }) { affected_rows } }',
    ['DELETE'],
  ),
  endpoint(
    'page',
    'things',
    `query ($first: Int = 5, $order: order_by! = asc, $where: things_bool_exp, $more: Boolean! = false) {
      page: things_connection(first: $first, order_by: { id: $order }, where: $where) {
        __typename totalCount edges { cursor node { ...Brief } } pageInfo { hasNextPage endCursor }
        nodes { id } nodes @include(if: $more) { big } ... @include(if: $more) { again: totalCount } } }
    fragment Brief on things { id }`,
  ),
  endpoint(
    'totals',
    'all totals',
    '{ things_aggregate { aggregate { count sum { id small big single } avg { id exact } max { day moment } } } }',
  ),
  endpoint(
    'add',
    'things',
    'mutation ($things: [things_insert_input!]!) { insert_things(objects: $things) { returning { id } } }',
    ['PUT'],
  ),
);
const { body: document } = await send('/api/swagger/json');

const ajv = addFormats(new Ajv({ strict: false }));
function faultsOf(content, value) {
  const fits = ajv.compile({ ...content['application/json'].schema, components: document.components });
  return fits(value) ? [] : fits.errors.map(({ instancePath, message }) => `${instancePath} ${message}`);
}
const operation = (method, path) => document.paths[`/api/rest/${path}`][method];

test('a validator accepts the document, with endpoints and without', async () => {
  expect(await new Validator().validate(structuredClone(document))).toEqual({ valid: true });
  expect(await new Validator().validate(empty.body)).toEqual({ valid: true });
});

test('it is for admins alone', async () => {
  expect((await send('/api/swagger/json', { headers: {} })).status).toBe(401);
  expect((await send('/api/swagger/json', { headers: await tokenFor('member', '1') })).status).toBe(403);
});

test('parameters come from the variables', () => {
  const brief = (...at) => operation(...at).parameters.map((each) => [each.in, each.name, each.required]);
  expect(brief('get', 'things')).toEqual(['first', 'order', 'more'].map((name) => ['query', name, false]));
  expect(brief('get', 'things/{id}')).toEqual([['path', 'id', true]]);
  // OpenAPI takes two templates of one shape for one path, and ignores a body on DELETE.
  expect(brief('delete', 'things/{id}')).toEqual([['path', 'id', true]]);
  expect(brief('delete', 'things')).toEqual([['query', 'over', true]]);
});

const { key } = handler.answering(200, { id: 7, cents: 1250, rate: 0.5, sizes: ['S', null] });
test.each([
  ['get', 'things/{id}', 'things/1'],
  ['get', 'things/{id}', 'things/2'],
  ['get', 'things/{id}', 'things/404'],
  ['get', 'things', 'things'],
  ['get', 'things', 'things?more&order=desc'],
  ['get', 'things', 'things?first=0'],
  ['post', 'things', 'things', { where: { _or: [{ big: { _gt: '1' } }, { shelf: { name: { _eq: 'Top' } } }] } }],
  ['get', 'all%20totals', 'all%20totals'],
  ['get', 'quotes/{key}', `quotes/${key}`],
  ['put', 'things', 'things', { things: [{ id: 3, tags: ['x'], doc: [1], day: null }] }],
  ['delete', 'things', 'things?over=2'],
])('a real exchange fits the schemas: %s %s at %s', async (method, template, path, json) => {
  const { requestBody, responses } = operation(method, template);
  if (json) expect(faultsOf(requestBody.content, json)).toEqual([]);
  const { status, body } = await rest(path, { method: method.toUpperCase(), json });
  expect(status).toBe(200);
  expect(faultsOf(responses[200].content, body)).toEqual([]);
});

test('the schemas are tight enough to refuse a wrong reply or request, and fit an error', async () => {
  const { responses } = operation('get', 'things/{id}');
  const { thing } = (await rest('things/1')).body;
  const faults = (change) => faultsOf(responses[200].content, { thing: { ...thing, ...change } });
  expect(faults({ id: null })).toEqual(['/thing/id must be integer']);
  expect(faults({ big: 1 })).toEqual(['/thing/big must be string']);
  expect(faults({ shelf: {} })).toEqual(["/thing/shelf must have required property 'name'"]);
  expect(faultsOf(operation('put', 'things').requestBody.content, { things: [{ id: 'x' }] })).toEqual([
    '/things/0/id must be integer',
  ]);
  expect(faultsOf(responses.default.content, (await rest('things/x')).body)).toEqual([]);
});
