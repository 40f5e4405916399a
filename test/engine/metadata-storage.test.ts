import { expect, it, vi } from 'vitest';
import { createDatabase } from '../support/database.js';
import { runCli } from '../support/server.js';
import { serveDatabase } from './support/served.js';

// The tests follow one database from its first start on, with two servers on it.
const { url, rows } = await createDatabase(`
  create table owner (id int primary key, name text);
  create table pet (id int primary key, owner_id int references owner, name text);
  insert into owner values (1, 'Aino');
  insert into pet values (1, 1, 'Musti');
`);
const [first, second] = await Promise.all([serveDatabase(url), serveDatabase(url)]);

const withinTwoSeconds = (check) => vi.waitFor(check, { timeout: 2000, interval: 50 });
const relationship = (name, column_mapping = { id: 'owner_id' }) => ({
  table: 'owner',
  name,
  using: { manual_configuration: { remote_table: 'pet', column_mapping } },
});

/** Format 1. A release has to read this for as long as databases may hold it. */
const STORED = {
  version: 3,
  sources: [
    {
      name: 'default',
      kind: 'postgres',
      configuration: { connection_info: { database_url: { from_env: 'DATABASE_URL' } } },
      tables: [
        {
          table: { schema: 'public', name: 'owner' },
          array_relationships: [
            {
              name: 'pets',
              using: { foreign_key_constraint_on: { table: { schema: 'public', name: 'pet' }, columns: ['owner_id'] } },
            },
          ],
        },
        {
          table: { schema: 'public', name: 'pet' },
          object_relationships: [{ name: 'owner', using: { foreign_key_constraint_on: ['owner_id'] } }],
        },
      ],
    },
  ],
};

it('writes nothing until a change succeeds', async () => {
  const objects = () =>
    rows('select (select count(*) from pg_class) classes, (select count(*) from pg_namespace) schemas');
  await rows('create table toy (id int primary key)');
  const before = await objects();
  await first.data('{ owner { pet { name } } }');
  await first.change('export_metadata');
  await first.change('get_inconsistent_metadata');
  await first.change('reload_metadata');
  expect(await first.data('{ toy { id } }')).toEqual({ toy: [] });
  expect(await first.call('pg_track_table', { table: 'nowhere' })).toMatchObject({ status: 400 });
  expect(await objects()).toEqual(before);
  expect(await rows(`select from pg_namespace where nspname = 'edgewise'`)).toEqual([]);
  await rows('drop table toy');
  await first.change('reload_metadata');
});

it('stores what was served with the first change, in format 1, and the other server follows', async () => {
  await first.change('pg_rename_relationship', { table: 'owner', name: 'pet', new_name: 'pets' });
  await withinTwoSeconds(() => second.data('{ owner { pets { name } } }'));
  expect(await rows('table edgewise.metadata')).toEqual([
    { only_row: true, format: 1, resource_version: 1, document: STORED },
  ]);
});

it('loses no concurrent change, and drops no request meanwhile', async () => {
  let isChanging = true;
  const reading = [first, second].map(async ({ data }) => {
    while (isChanging)
      expect(await data('{ owner { pets { name } } }')).toEqual({ owner: [{ pets: [{ name: 'Musti' }] }] });
  });
  const names = Array.from({ length: 8 }, (_, at) => `pets${at}`);
  const changing = async () => {
    await Promise.all(
      names.map((name, at) => [first, second][at % 2].change('pg_create_array_relationship', relationship(name))),
    );
    for (const { data } of [first, second])
      await withinTwoSeconds(() => data(`{ owner { ${names.map((name) => `${name} { id }`)} } }`));
  };
  await Promise.all([changing().finally(() => (isChanging = false)), ...reading]);
  expect(await rows('select resource_version from edgewise.metadata')).toEqual([{ resource_version: 9 }]);
});

it('lets one of two equal changes win', async () => {
  const replies = await Promise.all(
    [first, second].map(({ call }) => call('pg_create_array_relationship', relationship('same'))),
  );
  expect(replies.map(({ body }) => body.code ?? body.message).sort()).toEqual(['already-exists', 'success']);
});

it('serves a format 1 document that it did not write', async () => {
  await rows('update edgewise.metadata set resource_version = 100, document = $1', [STORED]);
  for (const { error } of [first, second]) await withinTwoSeconds(() => error('{ owner { same { id } } }'));
  expect(await second.data('{ pet { owner { pets { id } } } }')).toEqual({ pet: [{ owner: { pets: [{ id: 1 }] } }] });
});

it('reports a column and a table that vanished, and serves the rest', async () => {
  const inconsistent = async () =>
    (await first.change('get_inconsistent_metadata')).inconsistent_objects.map(({ name }) => name);
  await first.change('pg_create_array_relationship', relationship('namesakes', { name: 'name' }));
  await rows('alter table pet drop column name');
  expect(await inconsistent()).toEqual(['relationship "namesakes" of "public"."owner"']);
  expect(await first.data('{ owner { pets { id } } }')).toEqual({ owner: [{ pets: [{ id: 1 }] }] });

  await rows('drop table pet');
  expect(await first.change('reload_metadata')).toMatchObject({ is_consistent: false });
  expect(await inconsistent()).toEqual([
    'table "public"."pet"',
    'relationship "pets" of "public"."owner"',
    'relationship "namesakes" of "public"."owner"',
  ]);
  await withinTwoSeconds(async () => {
    expect(await second.error('{ pet { id } }')).toMatchObject({ code: 'GRAPHQL_VALIDATION_FAILED' });
    expect(second.server.output()).toMatch(/pet\W+ is not served/);
  });
  expect(await second.data('{ owner { name } }')).toEqual({ owner: [{ name: 'Aino' }] });
});

it('takes other changes while inconsistent, and drops the inconsistent parts on request', async () => {
  await rows('create table vet (id int primary key)');
  await second.change('pg_track_table', { table: 'vet' });
  await second.change('drop_inconsistent_metadata');
  expect(await first.change('get_inconsistent_metadata')).toEqual({ is_consistent: true, inconsistent_objects: [] });
  expect((await first.change('export_metadata')).sources[0].tables).toEqual([
    { table: { schema: 'public', name: 'owner' } },
    { table: { schema: 'public', name: 'vet' } },
  ]);
});

it('returns to the default when the schema is dropped, and stores into an empty one', async () => {
  await rows('create table toy (id int primary key); drop schema edgewise cascade; create schema edgewise');
  for (const { data } of [first, second]) await withinTwoSeconds(() => data('{ toy { id } }'));
  await first.change('pg_untrack_table', { table: 'toy' });
});

it('neither reads nor overwrites a later format, and keeps serving', async () => {
  await withinTwoSeconds(() => first.data('{ vet { id } }'));
  await rows('update edgewise.metadata set format = 3, resource_version = resource_version + 1');
  expect(await first.call('clear_metadata')).toMatchObject({ status: 400, body: { code: 'not-supported' } });
  expect(await runCli(['serve'], { DATABASE_URL: url })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('Upgrade Edgewise'),
  });
  expect(await first.data('{ vet { id } }')).toEqual({ vet: [] });
});
