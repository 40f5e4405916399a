import { expect, test } from 'vitest';
import { blogScript, createDatabase } from '../support/database.js';
import { startServer } from '../support/server.js';
import { CREATE, entriesOf, eventually } from './faults.js';

const { url, rows } = await createDatabase(`${blogScript(10)};
  create function fail() returns trigger language plpgsql as $$ begin
    case new.title
      when 'private-raised' then raise exception 'No good: %', upper(new.title) using errcode = 'XX123';
      when 'private-query &' then perform new.title::tsquery;
      when 'private_table' then perform new.title::regclass;
      else perform new.title::int;
    end case;
  end $$;
  create trigger fail before insert on articles for each row execute function fail()`);

// A database that trusts its clients takes any password.
const address = new URL(url);
address.password ||= 'hunter2';
const server = await startServer('demo', {
  env: {
    DATABASE_URL: address.href,
    NODE_ENV: 'production',
    EDGEWISE_CURSOR_SECRET: 'private-'.repeat(5),
    EDGEWISE_LOG_LEVEL: 'debug',
  },
});
const log = () => entriesOf(server.output().replace(/^[^{].*\n/gm, '')).filter(({ level }) => level > 20);

async function failure(query, variables) {
  const before = log().length;
  const { errors } = await server.graphql(query, variables, { authorization: 'Bearer private-token' });
  expect(errors).toEqual([
    {
      message: 'The database could not answer this request.',
      locations: expect.anything(),
      path: expect.anything(),
      extensions: { code: 'INTERNAL_SERVER_ERROR', reason: 'DATABASE_ERROR' },
    },
  ]);
  await eventually(() => log().length).toBe(before + 1);
  expect(server.output()).not.toMatch(/private/i);
  expect(server.output()).not.toContain(`${address.password}@`);
  return log().at(-1);
}

test.each([
  ['private-text', '22P02', 'invalid input syntax for type integer: …'],
  ['x\n    at private (line.js:1:1)', '22P02', 'invalid input syntax for type integer: …'],
  ['private-raised', 'XX123', 'PL/pgSQL function fail() line 3 at RAISE'],
  ['private-query &', '42601', 'no operand in tsquery: …'],
  ['private_table', '42P01', 'relation … does not exist'],
])('a write that fails on %j shows no SQL, and logs the cause without the value', async (title, code, message) => {
  expect(await failure(CREATE, { title })).toMatchObject({ path: 'createArticle', err: { code, message } });
});

test('a read that fails shows no SQL, and logs the cause', async () => {
  await rows('alter table articles rename rating to stars');
  const { err } = await failure('{ articles(search: "private-search") { nodes { rating } } }');
  expect(err).toMatchObject({ code: '42703', message: expect.stringMatching(/rating does not exist/) });
});

test("a resolver's own failure is masked", async () => {
  await rows("update articles set published_at = 'infinity'");
  const { errors } = await server.graphql('{ articles(first: 1) { nodes { publishedAt } } }');
  expect(errors[0].message).toBe('Internal server error.');
  expect(errors[0].extensions).toEqual({ code: 'INTERNAL_SERVER_ERROR' });
});

test('there is no introspection, no Sandbox, and no origin that is let in unasked', async () => {
  expect((await server.graphql('{ __schema { types { name } } }')).status).toBe(400);
  const headers = { accept: 'text/html', origin: 'https://studio.apollographql.com' };
  const page = await fetch(`${server.url}/graphql`, { headers });
  expect([page.status, page.headers.get('access-control-allow-origin')]).toEqual([400, null]);
});
