import { gt, sql } from 'drizzle-orm';
import { drizzle } from 'drizzle-orm/node-postgres';
import {
  alias,
  customType,
  date,
  doublePrecision,
  integer,
  numeric,
  pgTable,
  pgView,
  text,
  timestamp,
  uuid,
} from 'drizzle-orm/pg-core';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { encodeCursor, paginate } from '../../src/index.js';
import { createDatabase, openPool } from '../support/database.js';
import { explain } from '../support/explain.js';
import { ids, refusal, walk } from '../support/walk.js';

const { db, url, pool, rows, record } = await createDatabase(`create schema extensions;
  create extension citext schema extensions; create extension ltree schema extensions;
  create domain email as extensions.citext; create type extensions.mood as enum ('sad', 'fine', 'glad')`);

const connectWith = (options) => drizzle({ client: openPool(url, { options, max: 1 }) });

const sessions = [db, connectWith('-c search_path=public,extensions'), connectWith('-c TimeZone=Asia/Tokyo')];
const custom = (type) => (name) => customType({ dataType: () => type })(name);
const zoned = (name) => timestamp(name, { withTimezone: true });
const MOMENTS = "timestamp '2024-03-09' + n * interval '7 hours 1 microsecond'";
const WORDS = "(array['a', 'B', 'A', 'b', 'ab', 'Z'])[n % 6 + 1]";

/** A stored type, its value for the number `n`, and what an app may have declared for it. */
const KINDS = [
  ['extensions.citext', WORDS, [text, custom('citext'), custom('extensions.citext')]],
  ['email', WORDS, [text, custom('email')]],
  ['extensions.ltree', "'top.' || n % 3 || '.' || n", [text, custom('ltree')]],
  ['extensions.mood', "(array['sad', 'fine', 'glad'])[n % 3 + 1]", [text, custom('mood')]],
  ['numeric', 'n / 7.0', [doublePrecision, integer, numeric]],
  ['bigint', 'n * 3000000000', [integer, doublePrecision]],
  ['float8', 'n / 7.0', [numeric, integer]],
  ['timestamptz', MOMENTS, [timestamp, date, text]],
  ['timestamp', MOMENTS, [zoned, date]],
  ['text', WORDS, [uuid, text]],
];

let tables = 0;

it('walks as ORDER BY does, whatever was declared and wherever the search path leads', async () => {
  const term = fc.record({
    kind: fc.constantFrom(...KINDS),
    declared: fc.nat(),
    saysNotNull: fc.boolean(),
    hasNulls: fc.boolean(),
    direction: fc.constantFrom('asc', 'desc'),
    asExpression: fc.boolean(),
  });
  const property = fc.asyncProperty(
    fc.array(term, { minLength: 1, maxLength: 3 }),
    fc.nat(2),
    async (terms, session) => {
      const name = `t${tables++}`;
      const values = terms.map(
        ({ kind: [type, value], hasNulls }, i) =>
          `(select (${value})::${type} from (select id * ${i + 2} % 7) t(n) where n > ${hasNulls ? 0 : -1}) c${i}`,
      );
      await rows(
        `create table ${name} as select id, ${values} from generate_series(1, 16) id; alter table ${name} add primary key (id)`,
      );
      const columns = terms.map(({ kind: [, , builders], declared, saysNotNull }, i) => {
        const column = builders[declared % builders.length](`c${i}`);
        return [`c${i}`, saysNotNull ? column.notNull() : column];
      });
      const table = pgTable(name, { id: integer().primaryKey(), ...Object.fromEntries(columns) });
      const orderBy = terms.map(({ direction, asExpression }, i) => ({
        by: asExpression ? sql`coalesce(${table[`c${i}`]})` : table[`c${i}`],
        direction,
      }));
      const written = terms.map(({ direction }, i) => `c${i} ${direction}`);
      const expected = ids(await rows(`select id from ${name} order by ${written}, id ${terms.at(-1).direction}`));
      expect(ids(await walk(sessions[session], table, { orderBy, first: 3 }))).toEqual(expected);
      expect(ids(await walk(sessions[(session + 1) % 3], table, { orderBy, last: 3 }))).toEqual(expected);
    },
  );
  await fc.assert(property, { seed: 3, numRuns: 70 });
});

it("seeks in an extension type's index, in one statement, from a cursor that another process made", async () => {
  await rows(`create table paths as select id, ('n.' || id)::extensions.ltree path from generate_series(1, 20000) id;
    alter table paths add primary key (id), alter path set not null; create index on paths (path, id); analyze paths`);
  const paths = pgTable('paths', { id: integer().primaryKey(), path: custom('ltree')().notNull() });
  const orderBy = [paths.path];
  const after = encodeCursor(paths, { path: 'n.5000', id: 5000 }, { orderBy });
  const { result, statements } = await record(() => paginate(db, paths, { orderBy, after, first: 3 }));
  expect(ids(result.nodes)).toEqual([5001, 5002, 5003]);
  expect(statements).toHaveLength(1);
  expect((await explain(pool, statements[0])).rowsRead).toBeLessThan(12);
});

describe('after a migration', () => {
  const single = connectWith('-c TimeZone=UTC');

  it("a prepared filter takes its value in the column's new type", async () => {
    await rows(`create table calls as select id, timestamp '2024-03-04' + id * interval '1 hour' as at from generate_series(1, 20) id;
      alter table calls add primary key (id)`);
    const calls = pgTable('calls', { id: integer().primaryKey(), at: timestamp({ mode: 'string' }) });
    const where = gt(calls.at, '2024-03-04T15:30:00+05:00');
    const expectLikeDrizzle = async () => {
      const expected = ids(await single.select().from(calls).where(where).orderBy(calls.id));
      for (let run = 0; run < 5; run++)
        expect(ids((await paginate(single, calls, { where, prepare: true })).nodes)).toEqual(expected);
      return expected[0];
    };
    expect(await expectLikeDrizzle()).toBe(16);
    await single.$client.query('alter table calls alter at type timestamptz');
    expect(await expectLikeDrizzle()).toBe(11);
  });

  it.each([false, true])('a walk follows the new type (prepared: %s)', async (prepare) => {
    const name = `t${tables++}`;
    await rows(
      `create table ${name} as select id, ${WORDS} word from generate_series(1, 20) id, lateral (select id) t(n)`,
    );
    const table = pgTable(name, { id: integer().primaryKey(), word: text() });
    for (const type of ['text', 'extensions.citext', 'text']) {
      await rows(`alter table ${name} alter word type ${type}`);
      const found = await walk(single, table, { orderBy: [table.word], first: 3, prepare });
      expect(ids(found)).toEqual(ids(await rows(`select id from ${name} order by word, id`)));
    }
  });
});

describe('on a small table', async () => {
  await rows(`create table moods (id int primary key, mood extensions.mood not null);
    insert into moods values (1, 'glad'), (2, 'sad'), (3, 'fine'); create view mood_view as table moods`);
  const moods = pgTable('moods', { id: integer().primaryKey(), mood: text().notNull() });
  const logging = [0, -1].map((length) =>
    connectWith(`-c statement_timeout=500 -c log_parameter_max_length_on_error=${length}`),
  );

  it.each([0, 1])('a failure is blamed on its cause, whether or not PostgreSQL logs parameters (%i)', async (at) => {
    const pageAfter = (mood) => ({
      orderBy: [moods.mood],
      after: encodeCursor(moods, { mood, id: 1 }, { orderBy: [moods.mood] }),
    });
    await expect(paginate(logging[at], moods, pageAfter("it's $2 = '\n"))).rejects.toMatchObject(
      refusal('INVALID_CURSOR'),
    );
    const failure = (where) =>
      paginate(logging[at], moods, { ...pageAfter('sad'), where }).catch((error) => error.extensions.reason);
    expect(await failure(sql`${moods.id} / 0 = 1`)).toBe('DATABASE_ERROR');
    expect(await failure(sql`pg_sleep(5) is not null`)).toBe('STATEMENT_TIMEOUT');
  });

  it('a direction may come from sql.raw', async () => {
    const orderBy = [sql`${moods.mood} ${sql.raw('desc')} ${sql.raw('nulls last')}`];
    expect(ids(await walk(db, moods, { orderBy, first: 1 }))).toEqual([1, 3, 2]);
  });

  it('a view may have an alias', async () => {
    const view = alias(pgView('mood_view', { id: integer(), mood: text() }).existing(), 'v');
    expect(ids(await walk(db, view, { key: [view.id], orderBy: [view.mood], first: 1 }))).toEqual([2, 3, 1]);
  });
});
