import * as p from 'drizzle-orm/pg-core';
import { drizzle } from 'drizzle-orm/postgres-js';
import postgres from 'postgres';
import { afterAll, describe, expect, it } from 'vitest';
import { SORTABLE_TYPES, TYPES_SCRIPT } from '../paginate/sortable-types.js';
import { createDatabase } from '../support/database.js';
import { connections } from '../support/graphql.js';
import { apiOf } from './api.js';

const decoded = (type) => (name) =>
  p.customType({ dataType: () => type, fromDriver: (value) => ({ decoded: value }) })(name);
const withOptions = (column, options) => (name) => column(name, options);
const arrayOf = (column) => (name) => column(name).array();

const OTHER_TYPES = [
  ['smallint', p.smallserial, ['1']],
  ['integer', p.serial, ['1']],
  ['bigint', withOptions(p.bigserial, { mode: 'bigint' }), ['9007199254740993']],
  ['bigint', withOptions(p.bigserial, { mode: 'number' }), ['7']],
  ['bigint', withOptions(p.bigint, { mode: 'bigint' }), ['-9223372036854775808']],
  ['numeric', p.numeric, ['1.10', '12345678901234567890.000000000000000000001', 'NaN']],
  ['numeric', withOptions(p.numeric, { mode: 'bigint' }), ['12345678901234567890123']],
  ['date', p.date, ['2024-02-29', 'infinity']],
  ['timestamp', withOptions(p.timestamp, { mode: 'string' }), ['2024-01-02 03:04:05.000001']],
  ['timestamptz', withOptions(p.timestamp, { mode: 'string', withTimezone: true }), ['2024-01-02 03:04:05.000001Z']],
  ['json', p.json, ['{"b": 1, "a": [1e2, null]}', '"12"', 'null', 'false', '"\\u0000"']],
  ['cidr', p.cidr, ['10.0.0.0/8']],
  ['macaddr', p.macaddr, ['08:00:2b:01:02:03']],
  ['macaddr8', p.macaddr8, ['08:00:2b:01:02:03:04:05']],
  ['point', p.point, ['(1.5,-2)']],
  ['point', withOptions(p.point, { mode: 'xy' }), ['(1.5,-2)']],
  ['line', p.line, ['{1,2,3}']],
  ['line', withOptions(p.line, { mode: 'abc' }), ['{1,2,3}']],
  ['bit(3)', withOptions(p.bit, { dimensions: 3 }), ['101']],
  // The extensions' types reach Drizzle as text, so text columns stand in for them.
  ['text', withOptions(p.vector, { dimensions: 2 }), ['[1,2.5]']],
  ['text', withOptions(p.halfvec, { dimensions: 2 }), ['[1,2.5]']],
  ['text', withOptions(p.sparsevec, { dimensions: 2 }), ['{1:1}/2']],
  ['text', withOptions(p.geometry, { type: 'point' }), ['0101000000000000000000F03F0000000000000040']],
  ['text[]', arrayOf(p.text), ['{a,"b,\\"c",NULL,"NULL",""}']],
  ['int[][]', arrayOf(arrayOf(p.integer)), ['{{1,2},{3,4}}']],
  ['bigint[]', arrayOf(withOptions(p.bigint, { mode: 'bigint' })), ['{9007199254740993}']],
  ['numeric[]', arrayOf(p.numeric), ['{1.10,12345678901234567890.1}']],
  ['boolean[]', arrayOf(p.boolean), ['{t,f}']],
  ['jsonb[]', arrayOf(p.jsonb), ['{"{\\"a\\": 1}",2}']],
  ['timestamptz[]', arrayOf(withOptions(p.timestamp, { withTimezone: true })), ['{"2024-01-02 03:04:05.678Z"}']],
  ['elsewhere.mood[]', arrayOf(p.pgSchema('elsewhere').enum('mood', ['sad', 'happy'])), ['{sad,happy}']],
  ['integer[]', arrayOf(decoded('integer')), ['{1,2}']],
  ...[
    ['integer', '7'],
    ['bigint', '9007199254740993'],
    ['boolean', 'true'],
    ['char(3)', 'a'],
    ['jsonb', '{"a": 1}'],
    ['bytea', '\\x00ff'],
    ['timestamptz', '2024-01-02 03:04:05.000001Z'],
    ['inet', '10.0.0.1'],
    ['tsvector', 'a b'],
  ].map(([type, value]) => [type, decoded(type), [value]]),
].map(([type, column, values]) => ({ type, column, values }));

const TYPES = [...SORTABLE_TYPES, ...OTHER_TYPES];
const WIDE = Array.from({ length: 1500 }, (_, index) =>
  index % 100 === 0 ? TYPES[index / 100] : { type: 'smallint', column: p.smallint, values: [String(index)] },
);

/** A table with a column for each type, and rows enough for all values and a NULL. */
function tableOf(name, types) {
  const literal = (text) => (text === undefined ? 'null' : `'${text.slice(0, 200).replaceAll("'", "''")}'`);
  const rows = Array.from({ length: 13 }, (_, id) => `(${id}, 1, ${types.map(({ values }) => literal(values[id]))})`);
  return {
    script: `create table ${name} (id int primary key, owner int, ${types.map(({ type }, at) => `c${at} ${type}`)});
      insert into ${name} values ${rows};`,
    table: p.pgTable(name, {
      id: p.integer().primaryKey(),
      owner: p.integer().references(() => owners.id),
      ...Object.fromEntries(types.map(({ column }, at) => [`c${at}`, column(`c${at}`)])),
    }),
  };
}

const owners = p.pgTable('owners', { id: p.integer().primaryKey() });
const [typed, wide] = [tableOf('typed', TYPES), tableOf('wide', WIDE)];
const database = await createDatabase(
  `${TYPES_SCRIPT} create table owners as select 1 id; ${typed.script} ${wide.script}`,
);
const client = postgres(database.url, { max: 1 });
afterAll(() => client.end());

describe.each([
  ['pg', database.db],
  ['postgres.js', drizzle({ client })],
])('with %s, a nested row has the values of db.select()', (_, db) => {
  it.each([
    ['for every column type', typed.table],
    ['in a table of 1,500 columns', wide.table],
  ])('%s', async (_, table) => {
    let seen = [];
    const run = apiOf(database, {
      db,
      typeDefs: [
        'type Query { owner: Owner!, own: Owner! } type Row { seen: Int! }',
        'type Owner { rows: RowConnection! }',
        connections('Row'),
      ],
      resolvers: (layer) => ({
        Query: { owner: layer.one(owners), own: () => ({ id: 1 }) },
        Owner: { rows: layer.connection(table) },
        Row: { seen: (row) => seen.push(row) },
      }),
    });
    const expected = await db.select().from(table).orderBy(table.id);
    for (const root of ['owner', 'own']) {
      seen = [];
      await run.data(`{ ${root} { rows { edges { cursor node { seen } } pageInfo { hasNextPage } } } }`);
      expect(seen).toStrictEqual(expected);
    }
  });
});
