import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { afterAll, expect, inject } from 'vitest';
import { reasonOf, sql } from '../../server/faults.js';
import { createDatabase } from '../../support/database.js';
import { CLAIMS, signedWith } from '../support/tokens.js';

// Roles belong to the whole cluster, so each test file has its own.
const prefix = `edgewise_${randomBytes(6).toString('hex')}_`;
export const role = (name) => prefix + name;

export const SECRETS = { EDGEWISE_ADMIN_SECRET: 'open sésame', EDGEWISE_JWT_SECRET: randomBytes(32).toString('hex') };
export const ADMIN = { 'x-hasura-admin-secret': SECRETS.EDGEWISE_ADMIN_SECRET };

const page = readFileSync(new URL('../../../docs/access.md', import.meta.url), 'utf8').replaceAll('app_', prefix);

/** The code blocks of docs/access.md in one language. */
export const blocksOf = (language) =>
  Array.from(page.matchAll(new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\`$`, 'gms')), (match) => match[1]);

/** Says who a statement runs as, whoever may read it. */
const WHOAMI = `
  create view whoami as
  select current_user::text as role, nullif(current_setting('hasura.user', true), '')::jsonb as session;
  grant select on whoami to public;`;

/** The database of docs/access.md, set up by a user who is no superuser. `url` logs in as that user. */
export async function createNotes(more = '') {
  // Hooks run last to first, so this one runs once the database is gone.
  afterAll(async () => {
    const roles = await sql(inject('databaseUrl'), 'select rolname from pg_roles where starts_with(rolname, $1)', [
      prefix,
    ]);
    await sql(inject('databaseUrl'), `drop role ${roles.map((row) => row.rolname)}`);
  });
  const owner = role('server');
  const database = await createDatabase(
    `create role ${owner} login createrole password 'secret'; grant create on schema public to ${owner}`,
  );
  const url = Object.assign(new URL(database.url), { username: owner, password: 'secret' }).href;
  await sql(url, blocksOf('sql').join('') + WHOAMI + more);
  return { ...database, url };
}

export const claimsOf = (user, more) => ({
  'x-hasura-allowed-roles': [role('member')],
  'x-hasura-default-role': role('member'),
  'x-hasura-user-id': user,
  ...more,
});

export const bearer = (payload, key = Buffer.from(SECRETS.EDGEWISE_JWT_SECRET), header = undefined) =>
  signedWith(key, payload, header);

export const as = (user, payload) => bearer({ [CLAIMS]: claimsOf(user), ...payload });

/** Two members, a visitor and admin call at once, half of them in vain. Each has to be who they are. */
export async function expectCallersApart(server, rows, rounds) {
  const session = (user) => ({ 'x-hasura-role': role('member'), 'x-hasura-user-id': user });
  const callers = [
    [await as('ada'), { role: role('member'), session: session('ada') }, `is_public or author_id = 'ada'`],
    [await as('ben'), { role: role('member'), session: session('ben') }, `is_public or author_id = 'ben'`],
    [{}, { role: role('visitor'), session: { 'x-hasura-role': role('visitor') } }, 'is_public'],
    [ADMIN, { role: role('server'), session: null }, 'true'],
  ];
  const failing = [
    '{ notes(where: { body: { _regex: "(" } }) { id } }',
    'mutation { delete_notes(where: {}) { affected_rows } insert_notes_one(object: {}) { id } }',
  ];
  const calls = callers.map(async ([headers, identity, visible]) => {
    const notes = await rows(`select id from notes where ${visible} order by id`);
    for (let round = 0; round < rounds; round++) {
      const [reply, failed] = await Promise.all([
        server.graphql('{ whoami { role session } notes(order_by: { id: asc }) { id } }', {}, headers),
        server.graphql(failing[round % 2], {}, headers),
      ]);
      expect(reply).toEqual({ data: { whoami: [identity], notes } });
      expect(reasonOf(failed)).toMatch(/INVALID_VALUE|CONSTRAINT_VIOLATION|PERMISSION_DENIED/);
    }
  });
  await Promise.all(calls);
}
