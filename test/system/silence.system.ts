import { once } from 'node:events';
import { createServer } from 'node:http';
import { afterAll, expect, test } from 'vitest';
import { serveDatabase } from '../engine/support/served.js';
import { eventually, startRelay } from '../server/faults.js';
import { createDatabase } from '../support/database.js';

const { url, rows } = await createDatabase(
  'create table items (id int primary key, name text); insert into items values (1)',
);
const handler = createServer();
await once(handler.listen(0, '127.0.0.1'), 'listening');
afterAll(() => handler.close().closeAllConnections());

/** Starts a mutation that locks the row and then waits for its handler. PostgreSQL allows it 2.3 s of silence. */
async function startMutation(name) {
  const relay = await startRelay(url);
  const served = await serveDatabase(relay.url, { args: ['--statement-timeout-ms=300'] });
  await served.change('create_action', {
    name,
    definition: { handler: `http://127.0.0.1:${handler.address().port}`, output_type: 'Int' },
  });
  const reply = served.run(`mutation { update_items(where: {}, _set: { name: "${name}" }) { affected_rows } ${name} }`);
  const [, response] = await once(handler, 'request');
  return { relay, reply, response };
}

test('a transaction that waits for a handler is kept', async () => {
  const { reply, response } = await startMutation('kept');
  setTimeout(() => response.end('7'), 3500);
  expect((await reply).data).toEqual({ update_items: { affected_rows: 1 }, kept: 7 });
});

test('a transaction whose connection falls silent loses its locks', async () => {
  const { relay, reply, response } = await startMutation('lost');
  const unlocked = () => rows('select name from items for update skip locked');
  expect(await unlocked()).toEqual([]);
  relay.isSilent = true;
  await eventually(unlocked).toEqual([{ name: 'kept' }]);
  response.end('7');
  expect(await reply).toMatchObject({ data: null, errors: [{ extensions: { reason: 'DATABASE_UNAVAILABLE' } }] });
});
