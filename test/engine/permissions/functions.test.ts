import { once } from 'node:events';
import { createServer } from 'node:http';
import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import { eventually } from '../../server/faults.js';
import { startServer } from '../../support/server.js';
import { walkConnection } from '../support/served.js';
import { on, permit, serveWith } from './support.js';

const handler = createServer((_, response) => response.end(JSON.stringify([1, 2, 2, null, 99].map((id) => ({ id })))));
await once(handler.listen(0, '127.0.0.1'), 'listening');
afterAll(() => handler.close().closeAllConnections());

const track = (name, configuration) => ({ type: 'pg_track_function', args: { function: name, configuration } });
const compute = (table, name, definition) =>
  on(table, 'add_computed_field', { name, definition: { function: name, ...definition } });
const { as, call, change, rows, url } = await serveWith(
  `create table moods (value text primary key, meaning text);
  insert into moods values ('calm', 'At ease'), ('wild', null);
  create table authors (id int primary key, name text not null, mood text references moods);
  create table books (id int primary key, author_id int references authors, pages int, is_public boolean not null);
  insert into authors values (1, 'Ada', 'calm'), (2, 'Ben', 'wild');
  insert into books select i, i % 2 + 1, i * 10, i <= 6 from generate_series(1, 8) i;
  create view short_books as select id, pages, is_public, pages * 2 as doubled from books where pages < 30;
  create view page_total as select sum(pages) from books;
  create function longer(least_pages int, step int default 1) returns setof books language sql stable
    as 'select * from books where pages > least_pages and id % step = 0 order by pages desc';
  create function me(session json) returns authors language sql stable as $$ select * from authors where id = (session ->> 'x-hasura-user-id')::int $$;
  create function grow(extra int) returns setof books language sql as 'update books set pages = pages + extra returning *';
  create function shout(authors) returns text language sql stable as 'select upper($1.name)';
  create function share(book books, total bigint) returns numeric language sql stable as 'select round(book.pages::numeric / total, 2)';
  create function risky(book books) returns int language sql stable as 'select 1 / (book.id - 8)';
  create function thick(author authors) returns setof books language sql stable as 'select * from books where author_id = author.id and pages > 40';`,
  [
    on('moods', 'set_table_is_enum', { is_enum: true }),
    track('longer'),
    track('me', { session_argument: 'session' }),
    track('grow'),
    compute('authors', 'shout'),
    compute('authors', 'thick'),
    compute('books', 'share'),
    compute('books', 'risky'),
    permit('authors', 'select', 'reader', { columns: '*', filter: {} }),
    permit('books', 'select', 'reader', {
      columns: '*',
      computed_fields: ['risky'],
      filter: { author: {}, is_public: true },
      allow_aggregations: true,
    }),
    permit('authors', 'select', 'narrow', { columns: ['name'], filter: { shout: 'ADA' } }),
    {
      type: 'set_custom_types',
      args: {
        objects: [
          {
            name: 'Found',
            fields: [{ name: 'id', type: 'Int' }],
            relationships: [
              { name: 'author', type: 'object', remote_table: 'authors', field_mapping: { id: 'id' } },
              { name: 'books', type: 'array', remote_table: 'books', field_mapping: { id: 'author_id' } },
            ],
          },
        ],
      },
    },
    {
      type: 'create_action',
      args: {
        name: 'find',
        definition: { type: 'query', handler: `http://127.0.0.1:${handler.address().port}`, output_type: '[Found!]!' },
      },
    },
    { type: 'create_action_permission', args: { action: 'find', role: 'narrow' } },
  ],
);
const [admin, reader] = [as('admin'), as('reader', { 'user-id': 2 })];
const ids = (...some) => some.map((id) => ({ id }));

describe('an enum table', () => {
  test('types the columns that refer to it, also for a role that cannot read it', async () => {
    expect(await reader.fieldsOf('moods_enum')).toBe('calm wild');
    expect(await reader.data('{ authors(where: { mood: { _in: [wild] } }) { mood } }')).toEqual({
      authors: [{ mood: 'wild' }],
    });
  });

  test('is read again at a reload, and reported if a value is no name', async () => {
    await rows(`insert into moods values ('so so')`);
    expect((await change('reload_metadata')).inconsistent_objects[0].reason).toContain('"so so"');
    await rows(`update moods set value = 'soso' where value = 'so so'`);
    await change('reload_metadata');
    expect(await reader.fieldsOf('moods_enum')).toBe('calm soso wild');
  });
});

describe('a function', () => {
  test("keeps its own order, takes its defaults, and holds to the role's filter", async () => {
    expect(
      await reader.data(
        '{ a: longer(args: { least_pages: 30 }) { id } b: longer_aggregate(args: { least_pages: 0, step: 2 }) { aggregate { count } } }',
      ),
    ).toEqual({
      a: ids(6, 5, 4),
      b: { aggregate: { count: 3 } },
    });
    expect((await reader.error('{ longer(args: { step: 2 }) { id } }')).message).toContain('"least_pages"');
  });

  test.each([false, true])('is paged exactly (backward: %s)', async (backward) => {
    const args = 'args: { least_pages: 10 }, order_by: { author_id: desc }';
    expect(await walkConnection(reader, 'longer_connection', args, 'id', { size: 2, backward })).toEqual(
      ids(5, 3, 6, 4, 2),
    );
  });

  test('gets the session, and may give one row or null', async () => {
    expect(await reader.data('{ me { name thick { id } } }')).toEqual({ me: { name: 'Ben', thick: ids(5) } });
    expect(await as('reader', { 'user-id': 9 }).data('{ me { name } }')).toEqual({ me: null });
  });

  test('that is a query needs a permission too, if none is inferred', async () => {
    const postgresRole = `reader_${new URL(url).pathname.slice(1)}`;
    await rows(`create role ${postgresRole}; grant select on authors to ${postgresRole}`);
    onTestFinished(() => rows(`drop owned by ${postgresRole}; drop role ${postgresRole}`));
    const strict = await startServer('serve', {
      env: { DATABASE_URL: url },
      args: ['--no-infer-function-permissions'],
    });
    const outcomes = () =>
      Promise.all(
        ['reader', postgresRole].map(async (role) => {
          const { data, errors } = await strict.graphql('{ me { name } }', {}, as(role, { 'user-id': 1 }).headers);
          return errors?.[0].extensions.code ?? data.me.name;
        }),
      );
    expect(await outcomes()).toEqual(['GRAPHQL_VALIDATION_FAILED', 'FORBIDDEN']);
    for (const role of ['reader', postgresRole])
      await change('pg_create_function_permission', { function: 'me', role });
    await eventually(outcomes).toEqual(['Ada', 'Ada']);
  });

  test('that is a mutation needs a permission, and runs once and whole whatever is selected', async () => {
    expect(await reader.fieldsOf('mutation_root')).toBe(null);
    expect(await as('stranger').error('mutation { grow(args: { extra: 1 }) { id } }')).toMatchObject({
      reason: 'PERMISSION_DENIED',
    });
    await change('pg_create_function_permission', { function: 'grow', role: 'reader' });
    expect(
      await reader.data(
        'mutation { a: grow(args: { extra: 5 }, limit: 0) { id } b: grow(args: { extra: -4 }, order_by: { id: desc }, limit: 1) { pages author { name } } }',
      ),
    ).toEqual({
      a: [],
      b: [{ pages: 61, author: { name: 'Ada' } }],
    });
    expect(await rows('update books set pages = pages - 1 returning pages % 10 as rest')).toEqual(
      Array(8).fill({ rest: 0 }),
    );
  });
});

describe('a computed field', () => {
  test('is selected, filtered by and sorted by in the same statement', async () => {
    expect(
      await admin.data(`{ authors(where: { shout: { _like: "%A%" }, thick: { pages: { _gt: 70 } } }, order_by: [{ thick_aggregate: { count: desc } }, { shout: asc }]) {
        shout thick_connection(last: 1) { totalCount nodes { share(args: { total: 400 }) } } } }`),
    ).toEqual({ authors: [{ shout: 'ADA', thick_connection: { totalCount: 2, nodes: [{ share: '0.20' }] } }] });
  });

  test('works in a rule, and needs a grant of its own to be read', async () => {
    expect(await as('narrow').data('{ authors { name } }')).toEqual({ authors: [{ name: 'Ada' }] });
    expect(await as('narrow').fieldsOf('authors')).toBe('name');
  });

  test('is not tried on a hidden row', async () => {
    expect(await reader.data('{ books(where: { risky: { _eq: 5 } }) { id } }')).toEqual({ books: [] });
  });

  test('is returned for a deleted row', async () => {
    expect(
      await admin.data(
        'mutation { insert_authors_one(object: { id: 3, name: "Cy" }) { shout } delete_authors_by_pk(id: 3) { shout } }',
      ),
    ).toEqual({
      insert_authors_one: { shout: 'CY' },
      delete_authors_by_pk: { shout: 'CY' },
    });
  });

  test('cannot be dropped from under a permission without cascade', async () => {
    expect((await call('pg_drop_computed_field', { table: 'authors', name: 'shout' })).body.code).toBe(
      'dependency-error',
    );
  });
});

test("an action's output leads to tables in one statement, under the caller's permissions", async () => {
  const { data, extensions } = await admin.run('{ find { author { name } books(limit: 1) { id } } }');
  expect(data.find.map(({ author, books }) => [author?.name, books[0]?.id])).toEqual([
    ['Ada', 2],
    ['Ben', 1],
    ['Ben', 1],
    [undefined, undefined],
    [undefined, undefined],
  ]);
  expect(extensions.edgewise.statements).toHaveLength(2);
  expect((await as('narrow').data('{ find { author { name } } }')).find.map(({ author }) => author)).toEqual([
    { name: 'Ada' },
    null,
    null,
    null,
    null,
  ]);
  expect([await as('narrow').fieldsOf('Found'), await reader.fieldsOf('Found')]).toEqual(['author id', null]);
});

test('a view has the writes and the columns that PostgreSQL can update', async () => {
  expect(await admin.fieldsOf('short_books_insert_input')).toBe('id is_public pages');
  expect(await admin.fieldsOf('mutation_root')).not.toContain('page_total');
  expect(
    await admin.data(`mutation {
      a: insert_short_books_one(object: { id: 20, pages: 3, is_public: true }) { doubled }
      b: update_short_books(where: { id: { _eq: 20 } }, _inc: { pages: 1 }) { returning { doubled } }
      c: delete_short_books(where: { doubled: { _eq: 8 } }) { affected_rows } }`),
  ).toEqual({ a: { doubled: 6 }, b: { returning: [{ doubled: 8 }] }, c: { affected_rows: 1 } });
});
