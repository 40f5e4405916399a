import { expect, test } from 'vitest';
import { eventually } from '../../server/faults.js';
import { serveWith } from './support.js';

// What a release wrote. These have to open for as long as databases and clients may hold them.
const FORMAT_2 = {
  version: 3,
  sources: [
    {
      name: 'main',
      kind: 'postgres',
      tables: [
        { table: { schema: 'public', name: 'kinds' }, is_enum: true },
        {
          table: { schema: 'public', name: 'tickets' },
          computed_fields: [{ name: 'twice', definition: { function: { schema: 'public', name: 'twice' } } }],
          select_permissions: [
            {
              role: 'guest',
              permission: { columns: ['kind'], computed_fields: ['twice'], filter: { rank: { _lt: 2 } } },
            },
          ],
        },
      ],
      functions: [{ function: { schema: 'public', name: 'all_tickets' } }],
    },
  ],
  inherited_roles: [{ role_name: 'heir', role_set: ['guest'] }],
};
const SEALED_ID = 'dGlja2V0czoxLjFHVmhZWnc1OWp3aVV3d2IwMUo1MVB4ajVxeWRIbUNlSEVOOWRrbFZlejg=';
const SECRET = 'a secret that an earlier server had';

const { as, rows } = await serveWith(
  `create table kinds (value text primary key);
  create table tickets (code text primary key, rank int, kind text references kinds);
  insert into kinds values ('day');
  insert into tickets values ('SN-1', 1, 'day'), ('SN-2', 2, 'day');
  create function twice(tickets) returns int language sql stable as 'select $1.rank * 2';
  create function all_tickets() returns setof tickets language sql stable as 'table tickets'`,
  [{ type: 'clear_metadata' }],
  { env: { EDGEWISE_CURSOR_SECRET: `the newest secret of the servers,${SECRET}` } },
);
await rows('update edgewise.metadata set format = 2, resource_version = 100, document = $1', [FORMAT_2]);

test('a format 2 document is served, with its permissions', async () => {
  await eventually(async () => (await as('heir').run('{ all_tickets { kind twice } }')).data).toEqual({
    all_tickets: [{ kind: 'day', twice: 2 }],
  });
});

test('a sealed node id of version 1 opens, also after its secret was rotated', async () => {
  const node = `{ node(id: "${SEALED_ID}") { ... on tickets { twice } } }`;
  expect(await as('guest', {}, '/v1beta1/relay').data(node)).toEqual({ node: { twice: 2 } });
});
