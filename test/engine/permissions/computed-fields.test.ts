import { expect, test } from 'vitest';
import { walkConnection } from '../support/served.js';
import { on, permit, serveWith } from './support.js';

const compute = (table, name) => on(table, 'add_computed_field', { name, definition: { function: name } });
const { as, server, rows } = await serveWith(
  `create table shops (id int primary key, owner int);
  create table items (id int primary key, shop_id int references shops, amount int not null);
  create table logs (shop_id int);
  insert into shops values (1, 1), (2, 2);
  insert into items values (1, 1, 5), (2, 2, 0), (3, 1, 2), (4, 1, 50);
  create function unit(items) returns int language sql stable as 'select 100 / $1.amount';
  create function peers(items) returns setof items language sql stable as 'select * from items where id < 100 / $1.amount';
  create function shops_of(logs) returns setof shops language sql stable as 'select * from shops where id = $1.shop_id';
  create function refuse(code text) returns setof shops language plpgsql stable
    as $$ begin raise exception 'Not today' using errcode = code; end $$;`,
  [
    compute('items', 'unit'),
    compute('items', 'peers'),
    compute('logs', 'shops_of'),
    { type: 'pg_track_function', args: { function: 'refuse' } },
    permit('shops', 'select', 'owner', { columns: '*', filter: {} }),
    permit('items', 'select', 'owner', {
      columns: '*',
      computed_fields: ['unit'],
      filter: { _or: [{ shop: { owner: 'X-Hasura-User-Id' } }, { shop: { owner: 99 } }] },
    }),
  ],
);
const [admin, owner] = [as('admin'), as('owner', { 'user-id': 1 })];

test.each([
  ['{ unit: asc }', [4, 1, 3]],
  ['{ peers_aggregate: { count: asc } }', [4, 1, 3]],
])('a walk by %s never calls the function on a hidden row', async (order, ids) => {
  const nodes = await walkConnection(owner, 'items_connection', `order_by: ${order}`, 'id', { size: 1 });
  expect(nodes.map(({ id }) => id)).toEqual(ids);
});

test('each of several updates returns the row as that update left it', async () => {
  const updates = [10, 25].map((amount) => `{ where: { id: { _eq: 1 } }, _set: { amount: ${amount} } }`);
  expect(
    await admin.data(`mutation { all: update_items_many(updates: [${updates}]) { returning { amount unit } } }`),
  ).toEqual({
    all: [{ returning: [{ amount: 10, unit: 10 }] }, { returning: [{ amount: 25, unit: 4 }] }],
  });
});

test.each([
  'delete_items_by_pk(id: 4) { peers { id } }',
  'insert_logs_one(object: { shop_id: 1 }) { shops_of { id } }',
])('rows computed from a row that cannot be found again are refused, and nothing is written: %s', async (field) => {
  expect(await admin.error(`mutation { ${field} }`)).toMatchObject({
    code: 'BAD_USER_INPUT',
    message: expect.stringContaining('read it in a query'),
  });
  expect(await rows('select id from items where id = 4 union all table logs')).toEqual([{ id: 4 }]);
});

test('a query function speaks to the caller with an error of class 22, and with no other', async () => {
  const raising = (code) => owner.error(`{ refuse(args: { code: "${code}" }) { id } }`);
  expect(await raising('22000')).toMatchObject({
    message: 'Not today',
    code: 'BAD_USER_INPUT',
    hasuraCode: 'data-exception',
  });
  expect((await raising('P0001')).message).not.toContain('Not today');
});

test('a number that would be rounded in a rule is refused', async () => {
  const call = JSON.stringify(permit('shops', 'select', 'other', { columns: '*', filter: { owner: 0 } }));
  const body = call.replace(':0', ':9007199254740993');
  const response = await fetch(`${server.url}/v1/metadata`, { method: 'POST', body });
  expect([response.status, await response.json()]).toMatchObject([
    400,
    { error: expect.stringContaining('9007199254740993') },
  ]);
});
