import { expect, test } from 'vitest';
import { openSocket } from '../engine/live/socket.js';
import { serveDatabase } from '../engine/support/served.js';
import { createDatabase } from '../support/database.js';
import { eventually, lockTable } from './faults.js';

const { url } = await createDatabase(`
  create table slow (id int primary key);
  create table quick (id int primary key);
  create view backend as select pg_backend_pid() as pid;
  create view broken as select 1 / (pg_backend_pid() * 0) as value;
  create view prepared as select statement from pg_prepared_statements;
  create view demote as select set_config('default_transaction_read_only', 'on', false) as setting`);
const [single, four] = await Promise.all([1, 4].map((size) => serveDatabase(url, { args: [`--pool-size=${size}`] })));

test('an SQL error costs no connection', async () => {
  const before = await single.data('{ backend { pid } }');
  expect((await single.error('{ broken { value } }')).reason).toBe('DATABASE_ERROR');
  expect(
    (await single.error('mutation { insert_quick(objects: [{ id: 1 }, { id: 1 }]) { affected_rows } }')).reason,
  ).toBe('CONSTRAINT_VIOLATION');
  expect(await single.data('{ backend { pid } }')).toEqual(before);
});

test('a write that meets a read-only connection goes to a new one', async () => {
  await single.data('{ demote { setting } }');
  expect(await single.data('mutation { insert_quick_one(object: { id: 1 }) { id } }')).toEqual({
    insert_quick_one: { id: 1 },
  });
});

test('when all names are taken, the least used statement gives way and is deallocated', async () => {
  const read = (limit) => `f${limit}: quick(limit: ${limit}) { id }`;
  const shapes = Array.from({ length: 70 }, (_, at) => at);
  for (const first of [1, 71, 141])
    for (const _ of [1, 2, 3]) await single.data(`{ ${shapes.map((at) => read(first + at))} }`);
  for (const _ of [1, 2, 3, 4, 5, 6]) await single.data(`{ ${read(999)} }`);
  const { prepared } = await single.data('{ prepared { statement } }');
  expect(prepared.filter(({ statement }) => statement.includes('limit 999'))).toHaveLength(1);
  expect(prepared.length).toBeLessThanOrEqual(200);
});

test('root fields run side by side', async () => {
  const lock = await lockTable(url, 'slow');
  const reply = four.data('{ a: slow { id } b: slow(limit: 1) { id } c: slow_aggregate { aggregate { count } } }');
  await lock.waitedOnBy(3);
  await lock.release();
  expect(await reply).toEqual({ a: [], b: [], c: { aggregate: { count: 0 } } });
});

test('live queries leave half of the pool to requests', async () => {
  const lock = await lockTable(url, 'slow');
  const { subscribe } = await openSocket(four.server);
  const lives = [1, 2, 3, 4, 5, 6].map((limit) => subscribe(`subscription { slow(limit: ${limit}) { id } }`));
  await lock.waitedOnBy(2);
  expect(await four.data('{ quick_by_pk(id: 0) { id } }')).toEqual({ quick_by_pk: null });
  await lock.waitedOnBy(2);
  await lock.release();
  await eventually(() => lives.map((each) => each.latest())).toEqual(Array(6).fill({ slow: [] }));
});

test('one request leaves a connection to the others', async () => {
  const lock = await lockTable(url, 'slow');
  const reply = four.data(`{ ${[1, 2, 3, 4, 5, 6].map((limit) => `f${limit}: slow(limit: ${limit}) { id }`)} }`);
  await lock.waitedOnBy(3);
  expect(await four.data('{ quick_by_pk(id: 0) { id } }')).toEqual({ quick_by_pk: null });
  await lock.release();
  expect(Object.values(await reply)).toEqual(Array(6).fill([]));
});
