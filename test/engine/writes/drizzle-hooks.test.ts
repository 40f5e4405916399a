import { ApolloServer } from '@apollo/server';
import { makeExecutableSchema } from '@graphql-tools/schema';
import { MapperKind, mapSchema } from '@graphql-tools/utils';
import { sql } from 'drizzle-orm';
import { customType, integer, pgTable, text, timestamp } from 'drizzle-orm/pg-core';
import { beforeEach, expect, it } from 'vitest';
import { generateSchema } from '../../../src/engine/index.js';
import { createDatabase } from '../../support/database.js';

const typed = (type, toDriver, fromDriver) => customType({ dataType: () => type, toDriver, fromDriver });
const reversed = (word) => [...word].reverse().join('');
const mirrored = typed('text', reversed, reversed);
let serial = 0;

const vaults = pgTable('vaults', {
  code: mirrored().primaryKey(),
  aliases: mirrored().array(),
  digest: typed('text', (word) => sql`md5(${word})`)(),
  blob: typed(
    'bytea',
    (word) => Buffer.from(reversed(word)),
    (bytes) => reversed(new TextDecoder().decode(bytes)),
  )(),
  cents: typed(
    'integer',
    (euros) => euros * 100,
    (cents) => cents / 100,
  )(),
  place: typed(
    'text',
    ({ x, y }) => `${x}/${y}`,
    (stored) => ({ x: stored.split('/')[0], y: stored.split('/')[1] }),
  )(),
  packed: typed(
    'text',
    (value) => btoa(JSON.stringify(value)),
    (stored) => JSON.parse(atob(stored)),
  )(),
  boxed: typed(
    'jsonb',
    (value) => JSON.stringify({ box: value }),
    ({ box }) => box,
  )(),
  ticket: integer().$defaultFn(() => ++serial),
  touched: timestamp().$onUpdate(() => new Date(serial < 10 ? 0 : 1000)),
  note: text(),
});
const coins = pgTable('coins', { id: integer().primaryKey(), code: mirrored().references(() => vaults.code) });

const dropped = [];
/** The versions of Drizzle that have no query cache ignore it. */
class RecordingCache {
  strategy = () => 'explicit';
  onMutate = async ({ tables }) => void dropped.push(...tables);
}

const { db, rows } = await createDatabase(
  `create table vaults (code text primary key, aliases text[], digest text, blob bytea, cents int, place text, packed text, boxed jsonb, ticket int, touched timestamp, note text);
  create table coins (id int primary key, code text references vaults)`,
  { cache: new RecordingCache() },
);

const reset = async () => {
  serial = 0;
  dropped.length = 0;
  await rows('truncate vaults, coins');
};
beforeEach(reset);

function apiWith(wrap = (resolve) => resolve) {
  const { plugin, ...definitions } = generateSchema({ db, tables: { vaults, coins }, readOnly: false });
  const schema = mapSchema(makeExecutableSchema(definitions), {
    [MapperKind.MUTATION_ROOT_FIELD]: (field) => ({ ...field, resolve: wrap(field.resolve) }),
  });
  const server = new ApolloServer({ schema, plugins: [plugin] });
  return async (query, variables) =>
    JSON.parse(JSON.stringify((await server.executeOperation({ query, variables })).body.singleResult));
}
const run = apiWith();
const VAULT = { code: 'abc', aliases: ['de', 'fg'], digest: 'word', blob: 'hi', cents: 3 };

it.each([
  [
    'an insert',
    () =>
      db.insert(vaults).values([
        { ...VAULT, code: 'xy' },
        { code: 'z', ticket: null },
      ]),
    'insert_vaults(objects: [{ code: "xy", aliases: ["de", "fg"], digest: "word", blob: "hi", cents: 3 }, { code: "z", ticket: null }])',
  ],
  [
    'an update',
    () => db.update(vaults).set({ digest: 'new', cents: 4 }),
    'update_vaults(where: { digest: { _in: ["word"] } }, _set: { digest: "new", cents: 4 })',
  ],
  [
    'an upsert',
    () =>
      db
        .insert(vaults)
        .values({ code: 'abc' })
        .onConflictDoUpdate({ target: vaults.code, set: { note: null } }),
    'insert_vaults(objects: { code: "abc" }, on_conflict: { constraint: vaults_pkey, update_columns: [note] })',
  ],
  ['a delete', () => db.delete(vaults), 'delete_vaults(where: { code: { _eq: "abc" } })'],
])('%s stores what Drizzle stores, and drops its cache', async (_, byDrizzle, mutation) => {
  const outcomes = [];
  for (const write of [
    byDrizzle,
    async () => expect((await run(`mutation { ${mutation} { affected_rows } }`)).errors).toBeUndefined(),
  ]) {
    await reset();
    await db.insert(vaults).values(VAULT);
    serial = 10;
    await write();
    outcomes.push({ dropped: [...dropped], rows: await rows('select * from vaults order by code') });
  }
  expect(outcomes[1]).toEqual(outcomes[0]);
});

it("reads the app's values where they fit, also through relationships", async () => {
  const reply = await run(
    'mutation ($vault: vaults_insert_input!) { vault: insert_vaults_one(object: $vault) { code aliases blob cents place coins { code } } }',
    { vault: { ...VAULT, place: '1/2', coins: { data: [{ id: 1 }] } } },
  );
  const [{ code, aliases, blob, cents, place }] = await db.select().from(vaults);
  expect(place).toEqual({ x: '1', y: '2' });
  expect(reply).toEqual({ data: { vault: { code, aliases, blob, cents, place: '1/2', coins: [{ code: 'abc' }] } } });
});

it('writes a serialized object back as it was read, and appends nothing to an encoded one', async () => {
  await rows(`insert into vaults (code, packed, boxed) values ('a', '${btoa('{"n":1}')}', '{"box":{"n":1}}')`);
  const [{ packed, boxed }] = (await run('{ vaults { packed boxed } }')).data.vaults;
  await run('mutation ($set: vaults_set_input) { update_vaults(where: {}, _set: $set) { affected_rows } }', {
    set: { packed, boxed, note: 'b' },
  });
  const { errors } = await run('mutation { update_vaults(where: {}, _append: { boxed: { m: 2 } }) { affected_rows } }');
  expect(errors[0].message).toContain('stored encoded');
  expect(await db.select().from(vaults)).toMatchObject([{ packed: { n: 1 }, boxed: { n: 1 }, note: 'b' }]);
});

it('undoes a write whose guard reads rows that were not selected', async () => {
  const guarded = apiWith((resolve) => async (...call) => {
    const response = await resolve(...call);
    return response.returning.some(({ id }) => id === 1) ? new Error('Forbidden.') : response;
  });
  const { errors } = await guarded('mutation { insert_coins(objects: { id: 1 }) { affected_rows } }');
  expect(errors[0].message).toContain('"returning" was read');
  expect(await rows('select from coins')).toEqual([]);
});

it.each([
  ['copies', (context) => ({ ...context })],
  ['replaces', () => ({})],
])('keeps one transaction when a wrapper %s the context', async (_, change) => {
  const wrapped = apiWith((resolve) => (parent, args, context, info) => resolve(parent, args, change(context), info));
  const insert = (...ids) =>
    wrapped(`mutation { ${ids.map((id, at) => `c${at}: insert_coins_one(object: { id: ${id} }) { id }`)} }`);
  expect((await insert(1, 1)).data).toBeNull();
  expect((await insert(2, 3)).errors).toBeUndefined();
  expect(await rows('select id from coins order by id')).toEqual([{ id: 2 }, { id: 3 }]);
});
