import { and, between, desc, eq, gt, inArray, isNull, not, or, sql } from 'drizzle-orm';
import { boolean, customType, integer, numeric, pgEnum, pgTable, text, timestamp, uuid } from 'drizzle-orm/pg-core';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { paginate } from '../../src/index.js';
import { apiOf } from '../layer/api.js';
import { createDatabase } from '../support/database.js';
import { connections, PAGING } from '../support/graphql.js';
import { ids, walk } from '../support/walk.js';
import { AS_READER, generatedApi, sessionOf } from './support.js';

const uuidOf = (n) => `00000000-0000-0000-0000-00000000000${n}`;
const momentOf = (n) => `2024-01-01 00:00:00.00000${n}+00`;
/** Few values for each column, so that ties are everywhere. No row has the last one. */
const VALUES = {
  owner: [1, 2, 3, 4, 5, 6, 7, 8, 99],
  rank: [1, 2, 3, 0],
  score: [1, 2, 3, 9],
  word: ['a', 'B', 'x and y', "it's, (", 'none'],
  nick: ['ann', 'ANN', 'Bob', 'none'],
  token: [1, 2, 3, 4].map(uuidOf),
  mood: ['sad', 'calm', 'glad', 'wild'],
  flag: [true, false, true],
  at: [1, 2, 3, 4].map(momentOf),
};
const COLUMNS = Object.keys(VALUES);
const NOT_NULL = ['owner', 'rank', 'at'];
const literal = (value) => (value === null ? 'null' : `'${String(value).replaceAll("'", "''")}'`);
const present = (name) => fc.constantFrom(...VALUES[name].slice(0, -1), ...(NOT_NULL.includes(name) ? [] : [null]));
const DATA = fc.sample(fc.tuple(...COLUMNS.map(present)), { seed: 1, numRuns: 60, unbiased: true });

const database = await createDatabase(`
  -- Compiling changes no rows, and takes seconds.
  do $$ begin execute format('alter database %I set jit = off', current_database()); end $$; set jit = off;
  create extension citext;
  create type mood as enum ('sad', 'calm', 'glad', 'wild');
  create table owners (id int primary key, name text not null, nick text);
  create table seed (
    id int not null, owner int not null, rank int not null, score int, word text, nick citext, token uuid, mood mood,
    flag bool, at timestamptz not null);
  create table follows (id int primary key, follower int not null, owner int, kind int);
  insert into owners select i, 'Owner ' || i * 5 % 3, nullif(i % 4, 0) from generate_series(1, 8) i;
  insert into seed values ${DATA.map((row, at) => `(${at + 1}, ${row.map(literal)})`)};
  insert into follows select i, i % 2 + 1, nullif(i * 7 / 3 % 9, 0), i % 3 from generate_series(1, 18) i;
  insert into follows select 100 + i, 3, i, 0 from generate_series(3, 700) i`);
const { db, rows, pool } = database;

const citext = customType({ dataType: () => 'citext' });
const mood = pgEnum('mood', VALUES.mood);
const ownersTable = () => pgTable('owners', { id: integer().primaryKey(), name: text().notNull(), nick: text() });
const owners = ownersTable();
const follows = pgTable('follows', {
  id: integer().primaryKey(),
  follower: integer().notNull(),
  owner: integer(),
  kind: integer(),
});
const itemsTable = (parents = owners) =>
  pgTable('items', {
    id: integer().primaryKey(),
    owner: integer()
      .notNull()
      .references(() => parents.id),
    rank: integer().notNull(),
    score: integer(),
    word: text(),
    nick: citext(),
    token: uuid(),
    mood: mood(),
    flag: boolean(),
    at: timestamp({ withTimezone: true, mode: 'string' }).notNull(),
  });

const column = fc.constantFrom(...COLUMNS, 'owner', 'rank');
const anyValue = (name) => fc.constantFrom(...VALUES[name]);
const many = Array.from({ length: 600 }, (_, at) => at + 2);
const followed = (follower) => db.select({ id: follows.owner }).from(follows).where(eq(follows.follower, follower));

/** A filter as plain SQL and for Drizzle, with the column that an index for it would begin with. */
const filter = (text, build, leads) => ({ text, build, leads, [fc.toStringMethod]: () => text.slice(0, 200) });
const equality = column.chain((name) =>
  anyValue(name).map((value) => filter(`i.${name} = ${literal(value)}`, (t) => eq(t[name], value), name)),
);
const list = column.chain((name) =>
  fc
    .array(fc.option(anyValue(name), { freq: 10 }), { minLength: 1, maxLength: 10, size: 'max' })
    .map((values) => filter(`i.${name} in (${values.map(literal)})`, (t) => inArray(t[name], values), name)),
);
const written = fc.constantFrom(
  filter('i.score is null', (t) => isNull(t.score), 'score'),
  filter('i.word is null', (t) => isNull(t.word), 'word'),
  filter('i.owner > 1', (t) => inArray(t.owner, many), 'owner'),
  filter('i.owner in (2, 3, 5)', (t) => sql`${t.owner} = any(${'{2,3,3,null,5}'})`, 'owner'),
  ...[1, 3, 4].map((n) =>
    filter(
      `i.owner in (select owner from follows where follower = ${n})`,
      (t) => inArray(t.owner, followed(n)),
      'owner',
    ),
  ),
  filter('i.rank = 2', (t) => sql`2 = ${t.rank}`, 'rank'),
  filter('i.flag', (t) => sql`${t.flag} = true`, 'flag'),
  filter('i.score > 1', (t) => gt(t.score, 1)),
  filter('i.rank = 1 or i.score = 2', (t) => or(eq(t.rank, 1), eq(t.score, 2)), 'rank'),
  filter('i.rank = 1 and i.flag or i.score = 2', (t) => sql`(${t.rank} = 1 and ${t.flag} OR ${t.score} = 2)`, 'rank'),
  filter('not (i.rank = 1 and i.score = 2)', (t) => not(and(eq(t.rank, 1), eq(t.score, 2))), 'rank'),
  filter('i.score between 2 and 3', (t) => between(t.score, 2, 3), 'score'),
  filter('i.score between 1 and i.rank', (t) => sql`${t.score} between 1 and ${t.rank} = true`, 'rank'),
  filter(
    '(i.flag and i.rank = 1 and i.score = 1) is not true',
    (t) => sql`case when ${t.flag} and ${t.rank} = 1 and ${t.score} = 1 then false else true end`,
    'rank',
  ),
  filter(`i.word = 'x and y'`, (t) => sql`${t.word} = 'x and y'`, 'word'),
  filter(`i.word = 'it''s, (' and i.rank = 1`, (t) => sql`${t.word} = 'it''s, (' and ${t.rank} = 1`, 'rank'),
  filter('i.word is not null', (t) => sql`${t.word} <> ' and "items"."rank" = 1 and '`, 'rank'),
  filter('i.flag', (t) => sql`${t.flag} /* and ${t.rank} = 1 and */`, 'rank'),
);
const filters = fc.array(fc.oneof(equality, list, written), { maxLength: 3 });
const term = fc.record({ name: column, descending: fc.boolean(), nullsFirst: fc.boolean() });
const order = fc.uniqueArray(term, { maxLength: 3, selector: ({ name }) => name });
const index = fc.record({
  leading: fc.shuffledSubarray([0, 1, 2, 3], { minLength: 2 }),
  descendingLead: fc.boolean(),
  reversed: fc.boolean(),
  otherNulls: fc.boolean(),
  terms: fc.constantFrom(4, 4, 1),
  partial: fc.constantFrom(false, false, true),
});
const place = fc.option(fc.nat(200), { freq: 3 });
const window = fc.record({
  backward: fc.boolean(),
  size: fc.integer({ min: 1, max: 5 }),
  offset: fc.constantFrom(0, 0, 1, 4),
  near: place,
  far: fc.oneof(fc.constant(null), place),
});
const scenario = fc.record({
  filters,
  order,
  sortsByFilter: fc.constantFrom(undefined, undefined, 0, 1),
  indexes: fc.array(index, { minLength: 1, maxLength: 3 }),
  partition: fc.constantFrom(undefined, undefined, undefined, 'owner', 'rank', 'at'),
  windows: fc.array(window, { minLength: 5, maxLength: 5 }),
});

const sortSql = ({ name, descending, nullsFirst }) =>
  `${name} ${descending ? 'desc' : 'asc'} nulls ${nullsFirst ? 'first' : 'last'}`;

/** Makes `items` afresh, with indexes that serve the scenario or narrowly miss it. */
async function setUp({ filters, order, sortsByFilter, indexes, partition }, link) {
  const held = filters[0]?.leads;
  const isAdded = sortsByFilter !== undefined && held && !order.some(({ name }) => name === held);
  const stated = isAdded
    ? order.toSpliced(sortsByFilter, 0, { name: held, descending: true, nullsFirst: false })
    : order;
  const descending = stated.at(-1)?.descending ?? false;
  const terms = [...stated, { name: 'id', descending, nullsFirst: descending }];
  const candidates = [link, ...filters.map(({ leads }) => leads)];
  const definitions = indexes.map(({ leading, descendingLead, reversed, otherNulls, terms: count, partial }) => {
    const prefix = [...new Set(leading.flatMap((at) => candidates[at] ?? []))];
    const sorted = terms
      .filter(({ name }) => !prefix.includes(name))
      .slice(0, count)
      .map(({ name, descending, nullsFirst }) => {
        const isMoved = otherNulls && [...NOT_NULL, 'id'].includes(name);
        return sortSql({
          name,
          descending: descending !== reversed,
          nullsFirst: (nullsFirst !== reversed) !== isMoved,
        });
      });
    const last = filters.at(-1)?.text.replaceAll('i.', '');
    const predicate = partial && last && !last.includes('select') ? `where ${last}` : '';
    return `create index on items (${[...prefix.map((name) => name + (descendingLead ? ' desc' : '')), ...sorted]}) ${predicate};`;
  });
  const cut = partition && literal(VALUES[partition][1]);
  const table = partition
    ? `partition by range (${partition});
      create table items_low partition of items for values from (minvalue) to (${cut});
      create table items_high partition of items for values from (${cut}) to (maxvalue)`
    : '; alter table items add primary key (id)';
  await pool.query(`drop table if exists items; create table items (like seed) ${table};
    insert into items table seed; ${definitions.join('')}`);
  const items = itemsTable();
  return {
    items,
    where: and(...filters.map(({ build }) => build(items))),
    orderBy: stated.map(({ name, descending, nullsFirst }) => ({
      by: items[name],
      direction: descending ? 'desc' : 'asc',
      nulls: nullsFirst ? 'first' : 'last',
    })),
    whereSql: filters.map(({ text }) => `(${text})`).join(' and ') || 'true',
    orderSql: terms.map((each) => `i.${sortSql(each)}`).join(', '),
    descending,
  };
}

/** Cuts windows at the cursors of `all` rows, whether the filter keeps them or not, and compares them with the oracle's. */
async function expectWindows(windows, oracle, all, read) {
  expect(all.edges.map(({ node }) => node.id)).toEqual(ids(oracle));
  const kept = oracle.flatMap(({ keep }, at) => (keep ? [at] : []));
  const whole = [false, true].map((backward) => ({ backward, size: 100, offset: 0, near: null, far: null }));
  for (const { backward, size, offset, ...places } of [...whole, ...windows]) {
    const [near, far] = [places.near, places.far].map((at) => (at === null ? undefined : at % oracle.length));
    const [after, before] = backward ? [far, near] : [near, far];
    const within = kept.filter((at) => at > (after ?? -1) && at < (before ?? Infinity));
    const travelled = backward ? within.toReversed() : within;
    const taken = travelled.slice(offset, offset + size).sort((a, b) => a - b);
    const page = await read({
      [backward ? 'last' : 'first']: size,
      offset,
      after: all.edges[after]?.cursor,
      before: all.edges[before]?.cursor,
    });
    expect(page.edges.map(({ node }) => node.id)).toEqual(taken.map((at) => oracle[at].id));
    expect(page.edges.map(({ cursor }) => cursor)).toEqual(taken.map((at) => all.edges[at].cursor));
    expect(page.totalCount).toBe(kept.length);
    const { hasNextPage, hasPreviousPage } = page.pageInfo;
    const [ahead, behind] = backward ? [hasPreviousPage, hasNextPage] : [hasNextPage, hasPreviousPage];
    if (far === undefined) expect(ahead).toBe(travelled.length > offset + size);
    if (offset === 0) expect(behind).toBe(kept.some((at) => (backward ? at >= near : at <= near)));
  }
}

const check = (numRuns, ...property) =>
  fc.assert(fc.asyncProperty(...property), { seed: 7, numRuns, unbiased: true, endOnFailure: true });
const PAGE = 'totalCount edges { cursor node { id } } pageInfo { hasNextPage hasPreviousPage }';
const argumentsOf = (args) =>
  Object.entries(args)
    .flatMap(([name, value]) => (value === undefined ? [] : `${name}: ${JSON.stringify(value)}`))
    .join(', ');

/** `Owner.items` under one owner, with the filter or without. */
function nestedReader(items, options, where) {
  const run = apiOf(database, {
    indexAdvice: false,
    typeDefs: [
      `type Query { owner(id: Int!): Owner } type Owner { items(${PAGING}): ItemConnection! } type Item { id: Int! }`,
      connections('Item'),
    ],
    resolvers: (layer) => ({
      Query: { owner: layer.one(owners, { where: ({ id }) => eq(owners.id, id) }) },
      Owner: { items: layer.connection(items, { ...options, where: (_, { all }) => (all ? undefined : where) }) },
    }),
  });
  return async (id, args, all) =>
    (await run.data(`{ owner(id: ${id}) { items(${argumentsOf(args)}) { ${PAGE} } } }`, { context: { all } })).owner
      .items;
}

describe('whatever the indexes, a page is the same as in plain SQL', () => {
  it('at the root', () =>
    check(150, scenario, async (given) => {
      const { items, where, orderBy, whereSql, orderSql } = await setUp(given);
      const oracle = await rows(`select id, ${whereSql} as keep from items i order by ${orderSql}`);
      const all = await paginate(db, items, { orderBy, first: 100 });
      await expectWindows(given.windows, oracle, all, (args) =>
        paginate(db, items, { where, orderBy, totalCount: true, ...args }),
      );
    }));

  it('under a parent, with cursors from all parents', () =>
    check(50, scenario, fc.integer({ min: 1, max: 8 }), async (given, id) => {
      const { items, where, orderBy, whereSql, orderSql } = await setUp(given, 'owner');
      const oracle = await rows(`select id, owner = ${id} and ${whereSql} as keep from items i order by ${orderSql}`);
      const all = await paginate(db, items, { orderBy, first: 100 });
      const read = nestedReader(items, { orderBy }, where);
      await expectWindows(given.windows, oracle, all, (args) => read(id, args));
    }));

  it('through a bridge that fans out and repeats pairs', () =>
    check(50, scenario, fc.constantFrom(1, 2, 3), fc.constantFrom([], [], [0], [0, 2]), async (given, id, kinds) => {
      const { items, where, orderBy, whereSql, orderSql, descending } = await setUp(given, 'owner');
      const oracle = await rows(`
        select i.id, ${whereSql} and kind in (${kinds.length > 0 ? kinds : '0, 1, 2'}) as keep
        from follows f join items i using (owner) where follower = ${id}
        order by ${orderSql}, f.id ${descending ? 'desc' : ''}`);
      const through = { table: follows, from: [[owners.id, follows.follower]], to: [[follows.owner, items.owner]] };
      const ofKind = kinds.length > 0 ? inArray(follows.kind, kinds) : undefined;
      const byId = descending ? desc(items.id) : items.id;
      const read = nestedReader(items, { orderBy: [...orderBy, byId], through }, and(where, ofKind));
      await expectWindows(given.windows, oracle, await read(id, { first: 100 }, true), (args) => read(id, args));
    }));

  it('in an order through a relationship', async () => {
    await pool.query(`drop table if exists items; create table items (like seed, primary key (id), foreign key (owner) references owners);
      insert into items table seed; create index on items (owner, id); create index on items (rank, id);
      create index on owners (name); create index on owners (nick); create index on owners (nick desc nulls last, id)`);
    const parents = ownersTable();
    const run = generatedApi(database, { mood, parents, items: itemsTable(parents) });
    const { __type } = await run.data('{ __type(name: "items") { fields { name type { ofType { name } } } } }');
    const relationship = __type.fields.find(({ type }) => type.ofType?.name === 'owners').name;
    const direction = fc.constantFrom('asc', 'desc', 'asc_nulls_first', 'desc_nulls_last');
    const where = fc.constantFrom(
      ['{}', 'true'],
      ['{ rank: { _eq: 2 } }', 'rank = 2'],
      ['{ owner: { _in: [1, 2, 2, 7] } }', 'owner in (1, 2, 7)'],
      [`{ ${relationship}: { name: { _neq: "Owner 1" } } }`, `name <> 'Owner 1'`],
    );
    const windows = fc.array(window, { minLength: 4, maxLength: 4 });
    const given = fc.tuple(fc.constantFrom('name', 'nick', 'id'), direction, fc.option(direction), where, windows);
    await check(30, given, async ([name, first, second, [where, whereSql], windows]) => {
      const orderBy = `[{ ${relationship}: { ${name}: ${first} } } ${second ? `{ score: ${second} }` : ''}]`;
      const orderSql = `o.${name} ${first}, ${second ? `score ${second},` : ''} i.id ${(second ?? first).split('_')[0]}`;
      const oracle = await rows(`select i.id, ${whereSql} as keep from items i join owners o on o.id = owner
        order by ${orderSql.replaceAll('_', ' ')}`);
      const read = async (args, where) =>
        (
          await run.data(
            `{ page: items_connection(${argumentsOf(args)}, order_by: ${orderBy}, where: ${where}) { ${PAGE} } }`,
          )
        ).page;
      await expectWindows(windows, oracle, await read({ first: 100 }, '{}'), (args) => read(args, where));
    });
  });
});

describe('a filter compares as PostgreSQL would, on a column of', () => {
  it.each([
    ['varchar(2)', text, ['ab', 'cd', 'ef'], ['abc', 'cd']],
    ['char(3)', text, ['ab', 'cd', 'ef'], ['ab ', 'ab', 'cd']],
    ['citext', text, ['ab', 'AB', 'cd'], ['Ab', 'aB', 'CD']],
    ['text collate blind', text, ['ab', 'AB', 'cd'], ['Ab', 'aB', 'CD']],
    ['numeric(4, 1)', numeric, ['1.1', '2', '3'], ['1.06', '2', '2.00', '12345']],
    ['positive', integer, [1, 2, 3], [-1, 2, 3]],
    [
      'timestamp(0)',
      () => timestamp({ mode: 'string' }),
      ['2024-01-01', '2024-01-02'],
      ['2024-01-01 00:00:00.1', '2024-01-02'],
    ],
  ])('%s', async (type, declare, stored, asked) => {
    await pool.query(`drop table if exists typed; drop domain if exists positive;
      create domain positive as int check (value > 0);
      create collation if not exists blind (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
      create table typed (id int primary key, value ${type} not null); create index on typed (value, id);
      insert into typed values ${[...stored, ...stored, ...stored].map((value, at) => `(${at}, ${literal(value)})`)}`);
    const typed = pgTable('typed', { id: integer().primaryKey(), value: declare().notNull() });
    for (const values of [asked, ...asked.map((value) => [value])])
      for (const orderBy of [[], [typed.value]]) {
        const sorted = `order by ${orderBy.length > 0 ? 'value,' : ''} id`;
        const expected = ids(await rows(`select id from typed where value in (${values.map(literal)}) ${sorted}`));
        for (const size of [{ first: 2 }, { last: 2 }])
          expect(ids(await walk(db, typed, { where: inArray(typed.value, values), orderBy, ...size }))).toEqual(
            expected,
          );
      }
  });
});

describe('after a migration that follows the first read', () => {
  async function library() {
    await pool.query(`drop table if exists books, shelves, shelved cascade;
      create table shelves (id int primary key, name text not null);
      create table books (id int primary key, shelf_id int not null constraint home references shelves, spare int not null, year int not null);
      create table shelved (shelf_id int not null, book_id int not null constraint book references books, spare int not null, id serial primary key);
      create index on shelves (name); create index on books (year, id);
      insert into shelves select i, 'Shelf ' || 9 - i from generate_series(1, 3) i;
      insert into books select i, i % 3 + 1, 1, i % 4 from generate_series(1, 9) i;
      insert into shelved select 1, i, 1 from generate_series(1, 6) i`);
    const shelves = pgTable('shelves', { id: integer().primaryKey(), name: text().notNull() });
    const shelfId = () => integer('shelf_id').references(() => shelves.id);
    const books = pgTable('books', { id: integer().primaryKey(), shelfId: shelfId().notNull() });
    const shelved = pgTable('shelved', {
      id: integer().primaryKey(),
      shelfId: shelfId(),
      bookId: integer('book_id').references(() => books.id),
    });
    return { shelves, books, shelved, session: await sessionOf(database, AS_READER) };
  }
  const hide = (table) =>
    `alter table ${table} enable row level security; create policy some_rows on ${table} using (id <> 2)`;

  it.each([
    ['a dropped foreign key', 'alter table shelved drop constraint book; delete from books where id = 2'],
    [
      'a foreign key that is no longer valid',
      `alter table shelved drop constraint book; delete from books where id = 2;
      alter table shelved add constraint book foreign key (book_id) references books not valid`,
    ],
    [
      'a foreign key that moved to another column',
      `alter table shelved drop constraint book, add constraint book foreign key (spare) references books;
      delete from books where id = 2`,
    ],
    [
      'a dropped NOT NULL',
      'alter table shelved alter book_id drop not null; update shelved set book_id = null where id = 2',
    ],
    ['row-level security', hide('books')],
  ])('a many-to-many count follows %s', async (_, migration) => {
    const { shelves, books, shelved, session } = await library();
    const run = apiOf(session, {
      typeDefs: [
        `type Query { shelf: Shelf } type Shelf { books(${PAGING}): BookConnection! } type Book { id: Int! }`,
        connections('Book'),
      ],
      resolvers: (layer) => ({
        Query: { shelf: layer.one(shelves) },
        Shelf: { books: layer.connection(books, { through: shelved }) },
      }),
    });
    const count = async () => (await run.data('{ shelf { books { totalCount } } }')).shelf.books.totalCount;
    expect(await count()).toBe(6);
    await pool.query(migration);
    expect(await count()).toBe(5);
  });

  it.each([
    ['a dropped foreign key', 'alter table books drop constraint home; delete from shelves where id = 2'],
    [
      'a dropped NOT NULL',
      'alter table books alter shelf_id drop not null; update books set shelf_id = null where id < 4',
    ],
    ['row-level security', hide('shelves')],
  ])('an order through a relationship follows %s', async (_, migration) => {
    const { shelves, books, session } = await library();
    const run = generatedApi(session, { shelves, books });
    const read = async (args) =>
      (
        await run.data(
          `{ page: books_connection(${argumentsOf(args)}, order_by: { shelf: { name: asc } }) { ${PAGE} } }`,
        )
      ).page;
    expect((await read({ first: 100 })).edges).toHaveLength(9);
    await pool.query(migration);
    const oracle = await session.pool.query(
      'select b.id, true as keep from books b left join shelves s on s.id = shelf_id order by name, b.id',
    );
    await expectWindows(fc.sample(window, { seed: 3, numRuns: 12 }), oracle.rows, await read({ first: 100 }), read);
  });

  it.each([
    ['NOT NULL', () => integer().notNull()],
    ['nullable', () => integer()],
  ])('a walk keeps the NULLs of a column that Drizzle declares %s', async (_, declare) => {
    await library();
    const books = pgTable('books', { id: integer().primaryKey(), year: declare() });
    const orderBy = [{ by: books.year, direction: 'desc', nulls: 'last' }, desc(books.id)];
    expect(await walk(db, books, { orderBy, first: 2 })).toHaveLength(9);
    await pool.query('alter table books alter year drop not null; update books set year = null where id < 4');
    const expected = ids(await rows('select id from books order by year desc nulls last, id desc'));
    expect(ids(await walk(db, books, { orderBy, first: 2 }))).toEqual(expected);
    expect(ids(await walk(db, books, { orderBy, last: 2 }))).toEqual(expected);
  });
});
