import { sql } from 'drizzle-orm';
import { customType, integer, pgTable } from 'drizzle-orm/pg-core';
import pg from 'pg';
import { describe, expect, it } from 'vitest';
import { paginate } from '../../src/index.js';
import { SORTABLE_TYPES, TYPES_SCRIPT } from '../paginate/sortable-types.js';
import { createDatabase, DRIVERS } from '../support/database.js';
import { ids, walk } from '../support/walk.js';

/** A custom type hands on whatever the driver made of the value, so it shows where the drivers differ. */
const raw = (type) => customType({ dataType: () => type });

const kinds = SORTABLE_TYPES.map(({ type, column, values }, index) => {
  const name = `t${index}`;
  const rows = [...values.map(pg.escapeLiteral), 'null'].map((value, id) => `(${id}, ${value})`);
  return {
    type,
    name,
    script: `create table ${name} (id integer primary key, value ${type}); insert into ${name} values ${rows};`,
    table: pgTable(name, { id: integer('id').primaryKey(), value: column('value') }),
    custom: pgTable(name, { id: integer('id').primaryKey(), value: raw(type)('value') }),
  };
});

/** A value of each built-in type, for an array of it. */
// biome-ignore format: a table
const ELEMENTS = {
  bool: 't', bytea: '\\x00ff', name: 'a', int8: '9007199254740993', int2: '1', int4: '1', text: 'a "b", {c}', oid: '1',
  json: '{"a": [1]}', xml: 'a', point: '(1,2)', lseg: '[(1,2),(3,4)]', path: '[(1,2),(3,4)]', polygon: '((1,2),(3,4))',
  line: '{1,2,3}', cidr: '10.0.0.0/8', float4: '0.1', float8: '0.1', circle: '<(1,2),3>', macaddr8: '0123456789abcdef',
  money: '1', macaddr: '0123456789ab', inet: '::1', bpchar: 'a', varchar: 'a', time: '12:00', interval: '1 day',
  timetz: '12:00Z', bit: '1', varbit: '10', uuid: '00000000-0000-0000-0000-000000000000', tsvector: 'a', tsquery: 'a',
  jsonb: '"a"', int4range: '[1,2)', numrange: '[1,2)', tsrange: 'empty', tstzrange: 'empty', daterange: 'empty',
  int8range: '[1,2)', numeric: '1.0', date: '2024-01-02', timestamp: '2024-01-02', timestamptz: '2024-01-02Z',
};
const elements = Object.entries(ELEMENTS);
const arrays = pgTable('arrays', {
  id: integer('id').primaryKey(),
  ...Object.fromEntries(elements.map(([type]) => [type, raw(`${type}[]`)(type)])),
});

const script = `${TYPES_SCRIPT} ${kinds.map((kind) => kind.script).join('\n')}
  create table arrays as
  select 1 id, ${elements.map(([type, value]) => `array[${pg.escapeLiteral(value)}::${type}] as "${type}"`)};`;
const databases = [];
for (const driver of Object.keys(DRIVERS)) databases.push({ driver, ...(await createDatabase(script, {}, driver)) });

const ways = databases.flatMap(({ driver, db, rows }) => [
  { way: driver, rows, use: (work) => work(db) },
  { way: `${driver} in a transaction`, rows, use: (work) => db.transaction(work) },
]);

describe.each(ways)('$way', ({ rows, use }) => {
  it.each(kinds)('gives $type the values that db.select() gives', ({ table, custom }) =>
    use(async (db) => {
      for (const source of [table, custom])
        expect((await paginate(db, source)).nodes).toStrictEqual(await db.select().from(source).orderBy(source.id));
    }),
  );

  it('gives arrays the values that db.select() gives', () =>
    use(async (db) => expect((await paginate(db, arrays)).nodes).toStrictEqual(await db.select().from(arrays))));

  it.each(kinds)('walks $type as ORDER BY does, both ways', async ({ name, table }) => {
    const expected = ids(await rows(`select id from ${name} order by value, id`));
    await use(async (db) => {
      expect(ids(await walk(db, table, { orderBy: [table.value], first: 1 }))).toEqual(expected);
      expect(ids(await walk(db, table, { orderBy: [sql`coalesce(${table.value})`], last: 1 }))).toEqual(expected);
    });
  });
});

it.each(kinds)('makes the same cursors for $type on every driver', async ({ table }) => {
  const cursors = async ({ db }) => {
    const { edges } = await db.transaction(async (tx) => {
      await tx.execute(sql`set local timezone = 'UTC'`);
      return paginate(tx, table, { orderBy: [table.value] });
    });
    return edges.map((edge) => edge.cursor);
  };
  const [first, ...others] = await Promise.all(databases.map(cursors));
  for (const other of others) expect(other).toEqual(first);
});
