import { describe, expect, it } from 'vitest';
import { serveScript } from '../support/served.js';

const { server, rows, data, error, run } = await serveScript(`
  create table price (amount numeric, region text default 'eu', note text, constraint price_key unique (amount, region));
  create table member (id serial primary key, email text, nick text, is_gone boolean not null default false);
  create unique index member_email on member (lower(email));
  create unique index member_nick on member (nick) where not is_gone;
  create rule keep as on delete to member do instead update member set is_gone = true where id = old.id;
  create table page (id serial primary key, slug text, note text); create unique index page_slug on page (slug);
  create table login (email text, note text); create unique index login_email on login (lower(email)) where note is not null;
  create table ticket (id int generated always as identity primary key);
  create table sale (day date) partition by range (day);
  create table folder (id serial primary key, name text, kind text not null default 'box', unique (id, kind));
  create table box (id int, kind text generated always as ('box') stored, size int, foreign key (id, kind) references folder (id, kind));
  create function skip_drafts() returns trigger language plpgsql as $$ begin return case when new.name <> 'draft' then new end; end $$;
  create trigger skip_drafts before insert on folder for each row execute function skip_drafts();
  create table thread (id int primary key, root_id int not null references thread); insert into thread values (1, 1);
  create table audited (id int primary key, who jsonb default current_setting('hasura.user')::jsonb)`);

describe('an upsert', () => {
  it.each([
    ['price', 'price_key', ['amount: "1.0"', 'amount: "2"', 'amount: "1.00", region: "eu"']],
    ['page', 'page_slug', ['slug: "a"', 'slug: "b"', 'slug: "a"']],
    ['login', 'login_email', ['email: "é@x"', 'email: "b@x"', 'email: "é@X"']],
  ])('on %s lets the later of two equal keys win', async (table, constraint, keys) => {
    const objects = keys.map((key, at) => `{ ${key}, note: "${at}" }`);
    const reply = await run(`mutation { written: insert_${table}(objects: [${objects}],
      on_conflict: { constraint: ${constraint}, update_columns: [note] }) { affected_rows returning { note } } }`);
    expect(reply.data.written).toEqual({ affected_rows: 3, returning: [{ note: '0' }, { note: '1' }, { note: '2' }] });
    expect(await rows(`select note from ${table} order by note`)).toEqual([{ note: '1' }, { note: '2' }]);
  });
});

it('writes a table that has a rule', async () => {
  const inserted = await data(
    'mutation { insert_member(objects: [{ nick: "a" }, { nick: "b" }]) { affected_rows returning { nick } } }',
  );
  expect(inserted.insert_member).toEqual({ affected_rows: 2, returning: [{ nick: 'a' }, { nick: 'b' }] });
  await data('mutation { delete_member(where: { nick: { _eq: "b" } }) { affected_rows } }');
  expect(await rows('select is_gone from member order by id')).toEqual([{ is_gone: false }, { is_gone: true }]);
  expect(await error('mutation { delete_member_by_pk(id: 1) { id } }')).toMatchObject({ reason: 'INVALID_VALUE' });
});

it('writes a table that has only an identity', async () => {
  expect(await data('mutation { insert_ticket_one { id } }')).toEqual({ insert_ticket_one: { id: 1 } });
});

it('says that a row fits no partition', async () => {
  const refused = await error('mutation { insert_sale_one(object: { day: "2030-01-01" }) { day } }');
  expect(refused).toMatchObject({
    reason: 'CONSTRAINT_VIOLATION',
    message: expect.stringContaining('no partition of the table "sale"'),
  });
});

describe('a trigger that skips a row of a nested insert', () => {
  const folder = (name, size) => `{ name: "${name}" ${size ? `box: { data: { size: ${size} } }` : ''} }`;
  const insert = (...objects) => `mutation { insert_folder(objects: [${objects}]) { affected_rows } }`;

  it('leaves the other rows with their own children', async () => {
    const reply = await run(insert(folder('draft'), folder('one', 1), folder('draft'), folder('two', 2)));
    expect(reply.data).toEqual({ insert_folder: { affected_rows: 4 } });
    expect(await rows('select name, size from folder join box using (id, kind) order by size')).toEqual([
      { name: 'one', size: 1 },
      { name: 'two', size: 2 },
    ]);
  });

  it('is named if rows depend on the one that it skipped', async () => {
    expect((await error(insert(folder('draft', 3), folder('four', 4)))).message).toContain('trigger');
    expect(await rows("select from folder where name = 'four'")).toEqual([]);
  });
});

it('names a non-null relationship whose row a delete took', async () => {
  const refused = await error('mutation { delete_thread_by_pk(id: 1) { root { id } } }');
  expect(refused).toMatchObject({ code: 'BAD_USER_INPUT', message: expect.stringContaining('thread.root') });
  expect(await rows('select from thread')).toHaveLength(1);
});

it("sets hasura.user for an admin's write", async () => {
  const reply = await server.graphql(
    'mutation { insert_audited_one(object: { id: 1 }) { who } }',
    {},
    { 'x-hasura-user-id': '7' },
  );
  expect(reply.data.insert_audited_one.who).toEqual({ 'x-hasura-role': 'admin', 'x-hasura-user-id': '7' });
});
