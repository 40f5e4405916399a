import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { describe, expect, test } from 'vitest';
import { reasonOf } from '../../server/faults.js';
import { startServer } from '../../support/server.js';
import { CLAIMS } from '../support/tokens.js';
import { ADMIN, as, bearer, blocksOf, claimsOf, createNotes, expectCallersApart, role, SECRETS } from './notes.js';

const { url, rows, pool } = await createNotes(`
  create view owners_notes as select id from notes;
  create view callers_notes with (security_invoker = true) as select id from notes;
  create table stars (id int primary key, note_id int not null references notes);
  create table tips (id int generated always as identity primary key, body text, written_by text default current_user);
  insert into stars values (1, 1), (2, 2);
  grant select on owners_notes, callers_notes, stars to ${role('member')};
  grant insert (body), select (body) on tips to ${role('member')};`);
const server = await startServer('serve', {
  env: { DATABASE_URL: url, ...SECRETS },
  args: [`--anonymous-role=${role('visitor')}`, '--pool-size=2'],
});
const [ada, ben] = [await as('ada'), await as('ben')];
const ask = (headers, query) => server.graphql(query, {}, headers);
const whoami = async (headers) => (await ask(headers, '{ whoami { role session } }')).data.whoami[0];

test('the walk through docs/access.md gives what the page says', async () => {
  const replies = blocksOf('json');
  expect(replies).toHaveLength(3);
  for (const [index, query] of blocksOf('graphql').entries()) {
    const user = /^# As (\w+)/.exec(query)?.[1];
    const script = ['--input-type=module', '-e', blocksOf('js')[0], user];
    const token = user && (await promisify(execFile)(process.execPath, script, { env: SECRETS })).stdout.trim();
    expect(await ask(token && { authorization: `Bearer ${token}` }, query)).toEqual({
      data: JSON.parse(replies[index]),
    });
  }
});

describe("Ada's private note, the first row,", () => {
  test('is in no count, aggregate, flag, filter or relationship of Ben', async () => {
    const [{ cursor }] = (await ask(ada, '{ it: notes_connection(first: 1) { edges { cursor } } }')).data.it.edges;
    const query = `{
      notes_by_pk(id: 1) { id }
      notes_aggregate { aggregate { min { id } } }
      notes_connection(after: "${cursor}") { totalCount pageInfo { hasPreviousPage } }
      people(where: { notes: { body: { _eq: "Buy string" } } }) { id }
      people_by_pk(id: "ada") { notes_aggregate { aggregate { count } } }
      stars_by_pk(id: 1) { note { id } }
    }`;
    for (const [user, headers, sees] of [
      ['ada', ada, true],
      ['ben', ben, false],
    ]) {
      const visible = await rows('select from notes where is_public or author_id = $1', [user]);
      expect((await ask(headers, query)).data).toEqual({
        notes_by_pk: sees ? { id: 1 } : null,
        notes_aggregate: { aggregate: { min: { id: sees ? 1 : 2 } } },
        notes_connection: { totalCount: visible.length, pageInfo: { hasPreviousPage: sees } },
        people: sees ? [{ id: 'ada' }] : [],
        people_by_pk: { notes_aggregate: { aggregate: { count: sees ? 2 : 1 } } },
        stars_by_pk: { note: sees ? { id: 1 } : null },
      });
    }
  });

  test('is out of reach of his writes and their "returning"', async () => {
    const query = `mutation {
      update_notes_by_pk(pk_columns: { id: 1 }, _set: { body: "Mine" }) { id }
      delete_notes(where: { author_id: { _eq: "ada" } }) { affected_rows }
      insert_notes_one(object: { body: "Hm" }) { author { notes(where: { id: { _eq: 1 } }) { id } } }
    }`;
    expect((await ask(ben, query)).data).toEqual({
      update_notes_by_pk: null,
      delete_notes: { affected_rows: 0 },
      insert_notes_one: { author: { notes: [] } },
    });
    expect(await rows('select body from notes where id = 1')).toEqual([{ body: 'Buy string' }]);
  });

  test('shows through a view that runs as its owner, as the page warns, and no other', async () => {
    const query = '{ owners_notes(where: { id: { _eq: 1 } }) { id } callers_notes(where: { id: { _eq: 1 } }) { id } }';
    expect((await ask(ben, query)).data).toEqual({ owners_notes: [{ id: 1 }], callers_notes: [] });
  });
});

describe('grants', () => {
  test.each([
    '{ people { email } }',
    '{ people(where: { email: { _like: "a%" } }) { id } }',
    '{ people(order_by: { email: asc }) { id } }',
    '{ people_aggregate { aggregate { max { email } } } }',
    '{ notes { author { email } } }',
    '{ tips_connection { nodes { body } } }',
    '{ tips { body } }',
    'mutation { insert_notes_one(object: { body: "No" }) { author { email } } }',
    'mutation { insert_notes_one(object: { body: "No", author_id: "ada" }) { id } }',
    'mutation { update_notes(where: {}, _set: { author_id: "ben" }) { affected_rows } }',
    'mutation { insert_notes_one(object: { body: "No", stars: { data: [{ id: 3 }] } }) { id } }',
  ])('refuse %s', async (query) => {
    const before = await rows('select * from notes order by id');
    expect(await ask(ben, query)).toMatchObject({
      data: null,
      errors: [{ extensions: { code: 'FORBIDDEN', reason: 'PERMISSION_DENIED' } }],
    });
    expect(await rows('select * from notes order by id')).toEqual(before);
  });

  test('on a few columns are enough for a write and an aggregate that name no others', async () => {
    expect(
      (await ask(ben, 'mutation { insert_tips(objects: { body: "Hi" }) { affected_rows } }')).errors,
    ).toBeUndefined();
    expect((await ask(ben, '{ it: tips_aggregate { aggregate { max { body } } } }')).data).toEqual({
      it: { aggregate: { max: { body: 'Hi' } } },
    });
    expect(await rows('select written_by from tips')).toEqual([{ written_by: role('member') }]);
  });
});

describe('a role is refused', () => {
  const under = (name, query = '{ whoami { role } }') => ask({ ...ADMIN, 'x-hasura-role': name }, query);

  test.each([
    ['super', 'superuser', 'is a superuser'],
    ['bypass', 'bypassrls', 'has BYPASSRLS'],
    ['heir', `in role ${role('server')}`, 'owns a served table'],
    ['stranger', '', 'has not been granted'],
  ])('as %s', async (name, options, problem) => {
    await pool.query(`create role ${role(name)} ${options}`);
    for (const query of [undefined, 'mutation { delete_tips(where: {}) { affected_rows } }']) {
      expect(await under(role(name), query)).toMatchObject({
        data: null,
        errors: [{ message: expect.stringContaining(problem), extensions: { reason: 'ROLE_REFUSED' } }],
      });
    }
  });

  test.each(['none', '', `${role('member')}"; reset role; --`])('that does not exist: %j', async (name) => {
    expect((await under(name)).errors[0].message).toContain('does not exist');
  });

  test('as an owner only while the policies do not hold for it', async () => {
    await pool.query('alter table notes force row level security');
    const forced = await under(role('server'));
    await pool.query('alter table notes no force row level security');
    expect(forced).toEqual({ data: { whoami: [{ role: role('server') }] } });
    expect(reasonOf(await under(role('server')))).toBe('ROLE_REFUSED');
  });
});

describe('session variables', () => {
  const POSING = { 'x-hasura-role': role('member'), 'x-hasura-user-id': 'ada' };

  test('come by header only with the admin secret', async () => {
    expect(await whoami({ ...ADMIN, ...POSING })).toEqual({ role: role('member'), session: POSING });
    expect((await whoami({ ...ben, ...POSING })).session['x-hasura-user-id']).toBe('ben');
    expect(await whoami(POSING)).toEqual({ role: role('visitor'), session: { 'x-hasura-role': role('visitor') } });
  });

  test('come from the claims as text, whatever they hold', async () => {
    const claims = claimsOf(`'"\\é`, { 'X-Hasura-Teams': [1, 2], 'x-hasura-role': 'admin', other: 'x' });
    for (const given of [claims, JSON.stringify(claims)]) {
      expect((await whoami(await bearer({ [CLAIMS]: given }))).session).toEqual({
        'x-hasura-role': role('member'),
        'x-hasura-teams': '[1,2]',
        'x-hasura-user-id': `'"\\é`,
      });
    }
  });
});

test('a token chooses among its allowed roles, and no others', async () => {
  const both = await bearer({
    [CLAIMS]: claimsOf('ada', { 'x-hasura-allowed-roles': [role('member'), role('visitor')] }),
  });
  expect((await whoami({ ...both, 'x-hasura-role': role('visitor') })).role).toBe(role('visitor'));
  const refused = await ask({ ...both, 'x-hasura-role': 'admin' }, '{ __typename }');
  expect([refused.status, reasonOf(refused)]).toEqual([403, 'ROLE_REFUSED']);
});

test('bad credentials do not fall back to the anonymous role, or to other credentials', async () => {
  const forged = await bearer({ [CLAIMS]: claimsOf('ada') }, Buffer.alloc(32));
  expect(reasonOf(await ask(forged, '{ __typename }'))).toBe('INVALID_TOKEN');
  expect(reasonOf(await ask({ ...ada, 'x-hasura-admin-secret': '' }, '{ __typename }'))).toBe('INVALID_SECRET');
});

test('only admin may call the metadata API', async () => {
  const body = JSON.stringify({ type: 'export_metadata', args: {} });
  const statusOf = async (headers) =>
    (await fetch(`${server.url}/v1/metadata`, { method: 'POST', headers, body })).status;
  expect(await Promise.all([{}, ada, { ...ADMIN, 'x-hasura-role': role('member') }, ADMIN].map(statusOf))).toEqual([
    403, 403, 403, 200,
  ]);
});

test('concurrent callers on two connections stay apart, also after errors', async () => {
  await pool.query('delete from stars');
  await expectCallersApart(server, rows, 10);
});
