import { expect, test } from 'vitest';
import { createDatabase } from '../support/database.js';
import { ADMIN, action, fields, serve, startHandler } from './custom-api.js';

const database = await createDatabase();
const handler = await startHandler();
const server = await serve({ DATABASE_URL: database.url });

const SCALARS = {
  uuid: ['A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11', 'a0eebc99'],
  smallint: [-32_768, 32_768],
  bigint: ['9223372036854775807', 1.5],
  numeric: ['-1.5e3', 'plenty'],
  float8: [0.5, true],
  date: ['2024-02-29', '2023-02-29'],
  timestamptz: ['2024-03-04T15:30:00.123+05:00', '2024-03-04T25:00'],
  time: ['09:30', 930],
  interval: ['2 days', { days: 2 }],
};
const members = Object.fromEntries(Object.keys(SCALARS).map((name) => [name, `[${name}]`]));
await server.apply(
  { type: 'set_custom_types', args: { input_objects: [{ name: 'Form', fields: fields(members) }] } },
  action('submit', { handler: handler.url, arguments: fields({ key: 'String!', form: 'Form' }), output_type: 'jsonb' }),
);
const SUBMIT = 'mutation ($key: String!, $form: Form) { submit(key: $key, form: $form) }';

test.each(Object.entries(SCALARS))('a handler gets only a valid %s', async (name, [valid, invalid]) => {
  const { key, calls } = handler.answering(200, 1);
  const { errors } = await server.graphql(SUBMIT, { key, form: { [name]: [valid, invalid] } });
  expect(errors).toMatchObject([
    { message: `"form.${name}" is not a valid ${name}.`, extensions: { reason: 'INVALID_VALUE' } },
  ]);
  expect(await server.graphql(SUBMIT, { key, form: { [name]: [valid, null] } })).toEqual({ data: { submit: 1 } });
  expect(calls.map(({ body }) => body.input.form)).toEqual([{ [name]: [valid, null] }]);
});

test("a long number in a handler's reply keeps its digits", async () => {
  const { key } = handler.on((response) => response.end('{"n": 9007199254740993}'));
  const body = JSON.stringify({ query: SUBMIT, variables: { key } });
  const response = await fetch(`${server.url}/graphql`, {
    method: 'POST',
    headers: { ...ADMIN, 'content-type': 'application/json' },
    body,
  });
  expect(await response.text()).toBe('{"data":{"submit":{"n":9007199254740993}}}\n');
});
