import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { eventually } from '../../server/faults.js';
import { openSocket } from '../live/socket.js';
import { serveScript } from '../support/served.js';

const COLUMNS = {
  bytea: "'\\x00ff5c'",
  'bytea[]': "array['\\x00ff'::bytea]",
  float8: '0.1::float8 + 0.2',
  float4: '16777215 / 3.0',
  'float8[]': 'array[1 / 3.0, 1.7976931348623157e308]',
  point: 'point(1 / 3.0, 2)',
  interval: "'-1 year 2 days -03:00:00.5'",
  daterange: "'[2024-03-04,2024-05-06)'",
  tstzrange: "'[2024-03-04 10:00Z,)'",
  money: '-1234.56',
  hstore: `'a => "x\\"y", "b c" => NULL'`,
  'hstore[]': "array['a => 1'::hstore]",
  part: "row(1 / 3.0, 'a,\"b', 0.12345678901234567890123)",
  'part[]': 'array[row(1, null, 2)::part]',
  jsonb: `'{"n": 9007199254740993, "list": [0.12345678901234567890123]}'`,
  'jsonb[]': `array['12345678901234567890'::jsonb]`,
};
const types = Object.keys(COLUMNS);

const { server, rows, data, error, change } = await serveScript(`
  create extension hstore; create type part as (weight float8, label text, price numeric);
  create table sample (id int primary key, ${types.map((type, at) => `c${at} ${type}`)});
  insert into sample values (0, ${Object.values(COLUMNS)});
  create table amount (id serial primary key, exact numeric, body jsonb, rough real, tags text[], cash money);
  do $$ declare setting text; begin
    foreach setting in array '{bytea_output = escape, extra_float_digits = 0, intervalstyle = sql_standard, "timezone = \\"Asia/Kolkata\\"", "datestyle = sql, dmy"}'::text[] loop
      execute format('alter database %I set %s', current_database(), setting);
    end loop;
  end $$`);

/** JSON as text in both directions, so that no number passes through a double here. */
async function postText(path, body) {
  const response = await fetch(server.url + path, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body,
  });
  return response.text();
}
const ask = (query, variables = '{}') =>
  postText('/v1/graphql', `{"query": ${JSON.stringify(query)}, "variables": ${variables}}`);

it.each(types.map((type, at) => [type, at]))('writes %s back as it was read, under unusual settings', async (_, at) => {
  const reply = await ask(`{ row: sample_by_pk(id: 0) { c${at} } }`);
  const members = /^\{"data":\{"row":\{(.*)\}\},"extensions"/.exec(reply)[1];
  const insert = 'mutation ($row: sample_insert_input!) { insert_sample_one(object: $row) { id } }';
  expect(await ask(insert, `{"row": {"id": ${at + 1}, ${members}}}`)).not.toContain('"errors"');
  const [original, copy] = await rows(`select record_send(row(c${at})) from sample where id in (0, ${at + 1})`);
  expect(copy).toEqual(original);
});

describe('a long number', () => {
  const LONG = '-12345678901234567890.123456789';
  const stored = async () =>
    (await rows("select exact::text, body ->> 'n' body from amount order by id desc limit 1"))[0];
  const INSERT =
    'mutation ($exact: numeric, $body: jsonb, $rough: Float) { insert_amount_one(object: { exact: $exact, body: $body, rough: $rough }) { body } }';
  const variablesOf = (number) =>
    `{"exact": ${number}, "body": {"n": ${number}, "text": "\\\\\\"${number}"}, "rough": 0.10000000000000000555}`;

  it('keeps its digits in variables and literals', async () => {
    const digits = fc.bigInt({ min: 1n, max: 10n ** 30n });
    const numbers = fc.tuple(fc.constantFrom('', '-'), digits, fc.option(digits), fc.constantFrom('', 'e-7', 'E+400'));
    const property = fc.asyncProperty(numbers, fc.boolean(), async ([sign, whole, fraction, exponent], isLiteral) => {
      const number = `${sign}${whole}${fraction ? `.${fraction}` : ''}${exponent}`;
      const reply = await (isLiteral
        ? ask(`mutation { insert_amount_one(object: { exact: ${number}, body: { n: ${number} } }) { id } }`)
        : ask(INSERT, variablesOf(number)));
      expect(reply).not.toContain('"errors"');
      const { exact, body } = await stored();
      expect(
        await rows('select $1::numeric = all(array[$2::numeric, $3::numeric]) same', [number, exact, body]),
      ).toEqual([{ same: true }]);
    });
    await fc.assert(property, { seed: 9, numRuns: 40 });
  });

  it('keeps them on a socket', async () => {
    const { socket } = await openSocket(server);
    const heard = [];
    socket.on('message', (bytes) => heard.push(String(bytes)));
    socket.send(
      `{"type": "subscribe", "id": "1", "payload": {"query": ${JSON.stringify(INSERT)}, "variables": ${variablesOf(LONG)}}}`,
    );
    await eventually(() => heard.join()).toContain(`"n":${LONG}`);
    expect(await stored()).toEqual({ exact: LONG, body: LONG });
  });

  it('keeps them over REST', async () => {
    await change('create_query_collection', {
      name: 'saved',
      definition: { queries: [{ name: 'add', query: INSERT }] },
    });
    await change('create_rest_endpoint', {
      name: 'add',
      url: 'add',
      definition: { query: { collection_name: 'saved', query_name: 'add' } },
    });
    expect(await postText('/api/rest/add', variablesOf(`${LONG}1`))).toContain(`"n":${LONG}1`);
    expect(await stored()).toEqual({ exact: `${LONG}1`, body: `${LONG}1` });
  });
});

it.each([
  ['mutation { insert_amount_one(object: { tags: "{a,b}" }) { id } }', {}],
  ['mutation { insert_amount_one(object: { tags: "\\u007ba,b}" }) { id } }', {}],
  ['mutation { insert_amount_one(object: { tags: """\n{a,b}\n""" }) { id } }', {}],
  ['mutation ($tags: [String]) { update_amount(where: {}, _set: { tags: $tags }) { affected_rows } }', { tags: '{a}' }],
  [
    'mutation ($rows: [amount_insert_input!]!) { insert_amount(objects: $rows) { affected_rows } }',
    { rows: [{ tags: '{}' }] },
  ],
  ['{ amount(where: { tags: { _contains: "{a}" } }) { id } }', {}],
])('refuses the text of an array in %s', async (query, variables) => {
  expect(await error(query, variables)).toMatchObject({
    reason: 'INVALID_VALUE',
    message: expect.stringContaining('takes a list'),
  });
});

it('takes braces in an element, and an exponent for money', async () => {
  const written = await data('mutation { row: insert_amount_one(object: { tags: ["{a,b}"], cash: 15e-1 }) { id } }');
  expect(await rows('select tags, cash::numeric from amount where id = $1', [written.row.id])).toEqual([
    { tags: ['{a,b}'], cash: '1.50' },
  ]);
});

it('refuses a member that a composite does not have', async () => {
  const reply = await error(
    `mutation { insert_sample_one(object: { id: 99, c${types.indexOf('part')}: { wieght: 1 } }) { id } }`,
  );
  expect(reply.message).toContain('"wieght"');
});
