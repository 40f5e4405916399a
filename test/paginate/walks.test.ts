import { sql } from 'drizzle-orm';
import { drizzle } from 'drizzle-orm/node-postgres';
import { date, integer, pgTable, timestamp } from 'drizzle-orm/pg-core';
import fc from 'fast-check';
import pg from 'pg';
import { describe, expect, it } from 'vitest';
import { paginate } from '../../src/index.js';
import { createDatabase, openPool } from '../support/database.js';
import { isDrizzle1 } from '../support/drizzle.js';
import { ids, walk } from '../support/walk.js';
import { SORTABLE_TYPES, TYPES_SCRIPT } from './sortable-types.js';

const { db, url, rows } = await createDatabase(TYPES_SCRIPT);

let tables = 0;
async function createTable(columns, cells) {
  const name = `t${tables++}`;
  const definitions = columns.map(({ type, notNull }, i) => `c${i} ${type} ${notNull ? 'not null' : ''}`);
  await rows(`create table ${name} (id integer primary key, ${definitions})`);
  const tuples = cells.map(
    (row, id) => `(${id}, ${row.map((cell) => (cell === null ? 'null' : pg.escapeLiteral(cell)))})`,
  );
  if (tuples.length > 0) await rows(`insert into ${name} values ${tuples}`);
  const built = columns.map(({ column, notNull }, i) => [
    `c${i}`,
    notNull ? column(`c${i}`).notNull() : column(`c${i}`),
  ]);
  return { name, table: pgTable(name, { id: integer('id').primaryKey(), ...Object.fromEntries(built) }) };
}

const term = fc.record({
  kind: fc.constantFrom(...SORTABLE_TYPES),
  notNull: fc.boolean(),
  direction: fc.constantFrom('asc', 'desc'),
  nulls: fc.constantFrom(undefined, 'first', 'last'),
  asExpression: fc.boolean(),
});

it('walks any table under any order as ORDER BY does, both ways', async () => {
  const picks = fc.array(fc.array(fc.nat(), { minLength: 4, maxLength: 4 }), { maxLength: 30, size: 'max' });
  const property = fc.asyncProperty(
    fc.array(term, { minLength: 1, maxLength: 4 }),
    picks,
    fc.integer({ min: 1, max: 6 }),
    async (terms, picked, size) => {
      const columns = terms.map(({ kind, notNull }) => ({ ...kind, notNull }));
      const cells = picked.map((row) =>
        columns.map(({ values, notNull }, i) =>
          !notNull && row[i] % 4 === 0 ? null : values[(row[i] >> 2) % values.length],
        ),
      );
      const { name, table } = await createTable(columns, cells);
      const orderBy = terms.map(({ direction, nulls, asExpression }, i) => ({
        by: asExpression ? sql`coalesce(${table[`c${i}`]})` : table[`c${i}`],
        direction,
        nulls,
      }));
      const written = terms.map(({ direction, nulls }, i) => `c${i} ${direction} ${nulls ? `nulls ${nulls}` : ''}`);
      const expected = ids(await rows(`select id from ${name} order by ${written}, id ${terms.at(-1).direction}`));

      expect(ids(await walk(db, table, { orderBy, first: size }))).toEqual(expected);
      expect(ids(await walk(db, table, { orderBy, last: size }))).toEqual(expected);
    },
  );
  await fc.assert(property, { seed: 20_261_221, numRuns: 150 });
});

describe('under other session settings', () => {
  const sessions = [
    '-c DateStyle=SQL,DMY -c IntervalStyle=sql_standard -c TimeZone=Asia/Kolkata -c extra_float_digits=-3 -c bytea_output=escape',
    '-c DateStyle=Postgres,MDY -c IntervalStyle=postgres_verbose -c TimeZone=Europe/Berlin',
  ].map((options) => drizzle({ client: openPool(url, { options }) }));

  // Drizzle 1.0 refuses to make a Date of another style's text, so there these columns are read as text.
  const asText = {
    date: (n) => date(n),
    timestamp: (n) => timestamp(n, { mode: 'string' }),
    timestamptz: (n) => timestamp(n, { mode: 'string', withTimezone: true }),
  };
  const kinds = SORTABLE_TYPES.map((kind) => ({ ...kind, column: (isDrizzle1 && asText[kind.type]) || kind.column }));

  it.each(kinds)('a cursor of $type keeps its place', async (kind) => {
    const cells = [...kind.values, ...kind.values, null].map((value) => [value]);
    const { name, table } = await createTable([kind], cells);
    const expected = ids(await rows(`select id from ${name} order by c0, id`));
    for (const by of [table.c0, sql`coalesce(${table.c0})`]) {
      const seen = [];
      let after = null;
      for (let step = 0; step <= expected.length; step++) {
        const page = await paginate([db, ...sessions][step % 3], table, { orderBy: [by], first: 1, after });
        seen.push(...ids(page.nodes));
        after = page.pageInfo.endCursor;
      }
      expect(seen).toEqual(expected);
    }
  });

  it.each(kinds.filter(({ type }) => type !== 'moment'))('a cursor of $type is the same string', async (kind) => {
    const { table } = await createTable(
      [kind],
      kind.values.map((value) => [value]),
    );
    const cursors = async (session) =>
      (await paginate(session, table, { orderBy: [table.c0] })).edges.map((e) => e.cursor);
    for (const session of sessions) expect(await cursors(session)).toEqual(await cursors(db));
  });
});

it.each(SORTABLE_TYPES)('gives $type the values that db.select() gives', async (kind) => {
  const { table } = await createTable(
    [kind],
    [...kind.values, null].map((value) => [value]),
  );
  expect((await paginate(db, table)).nodes).toStrictEqual(await db.select().from(table).orderBy(table.id));
});
