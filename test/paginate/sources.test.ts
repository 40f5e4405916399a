import { count, desc, eq, gt, max, sql } from 'drizzle-orm';
import { drizzle } from 'drizzle-orm/node-postgres';
import { alias, integer, pgTable, pgView, primaryKey, text, uniqueIndex } from 'drizzle-orm/pg-core';
import { describe, expect, it } from 'vitest';
import { articles, authors, grid } from '../../src/db/tables.js';
import { paginate } from '../../src/index.js';
import { blogScript, createDatabase } from '../support/database.js';
import { pgSchema } from '../support/drizzle.js';
import { ids, walk } from '../support/walk.js';

const { db, pool, rows } = await createDatabase(`${blogScript(60, 3)};
  create schema "Odd schema";
  create table "Odd schema"."order" (shop_id int, line_no int, item_name text, primary key (shop_id, line_no));
  insert into "Odd schema"."order" select i % 3, i, nullif('n' || i % 4, 'n0') from generate_series(1, 20) i;
  create view "Odd schema".rated as select id, rating from articles;
  create view good as select id, title from articles where rating > 2;
  create table loose (a int, b numeric);
  insert into loose values (1, 1), (2, 2.0), (3, 2.00), (4, null), (5, null)`);

async function expectWalks(handle, source, options, expected) {
  expect(await walk(handle, source, { ...options, first: 4 })).toStrictEqual(expected);
  expect(await walk(handle, source, { ...options, last: 4 })).toStrictEqual(expected);
}

it('pages a composite key in another schema, under casing', async () => {
  const lines = pgSchema('Odd schema').table(
    'order',
    { shopId: integer(), lineNo: integer(), itemName: text() },
    (t) => [primaryKey({ columns: [t.shopId, t.lineNo] })],
  );
  const cased = drizzle({ client: pool, casing: 'snake_case' });
  const expected = await cased
    .select()
    .from(lines)
    .orderBy(desc(lines.itemName), desc(lines.shopId), desc(lines.lineNo));
  await expectWalks(cased, lines, { orderBy: [desc(lines.itemName)] }, expected);
});

it('pages an aliased table', async () => {
  const a = alias(articles, 'a');
  const expected = await db.select().from(a).where(gt(a.id, 30)).orderBy(a.rating, a.id);
  await expectWalks(db, a, { orderBy: [a.rating], where: gt(a.id, 30) }, expected);
});

it('pages views, declared or built', async () => {
  const rated = pgSchema('Odd schema').view('rated', { id: integer(), rating: integer() }).existing();
  await expectWalks(
    db,
    rated,
    { orderBy: [rated.rating], key: [rated.id] },
    await rows('select id, rating from articles order by 2, 1'),
  );
  const good = pgView('good').as((qb) => qb.select({ id: articles.id, title: articles.title }).from(articles));
  await expectWalks(
    db,
    good,
    { orderBy: [desc(good.title)], key: [good.id] },
    await rows('select * from good order by 2 desc'),
  );
});

it('pages a subquery with a join, GROUP BY, parameters and a nested selection', async () => {
  const stats = db
    .select({
      author: { id: authors.id, name: authors.name },
      total: count(articles.id).as('total'),
      latest: max(articles.publishedAt).as('latest'),
    })
    .from(authors)
    .leftJoin(articles, sql`${articles.authorId} = ${authors.id} and ${articles.rating} > ${2}`)
    .groupBy(authors.id)
    .as('stats');
  const expected = await db.select().from(stats).orderBy(desc(stats.total), stats.latest, stats.author.id);
  await expectWalks(db, stats, { orderBy: [desc(stats.total), stats.latest], key: [stats.author.id] }, expected);
});

it.each([
  [sql`${articles.rating} desc nulls last`, 'rating desc nulls last, id desc'],
  [sql`${desc(articles.rating)} NULLS LAST`, 'rating desc nulls last, id desc'],
  [desc(sql`${articles.id} % ${7}`), 'id % 7 desc, id desc'],
  [sql`${articles.rating} is null`, 'rating is null, id'],
  [{ by: sql`lower(${articles.title}) collate "C"`, type: 'text', notNull: true }, 'lower(title) collate "C", id'],
])('reads an order written as SQL (%#)', async (term, written) => {
  const expected = ids(await rows(`select id from articles order by ${written}`));
  expect(ids(await walk(db, articles, { orderBy: [term], last: 7 }))).toEqual(expected);
});

it('keeps an OR in the filter apart from the seek', async () => {
  const where = sql`${articles.id} < 5 or ${articles.id} > 55`;
  expect(ids(await walk(db, articles, { where, first: 2 }))).toEqual([1, 2, 3, 4, 56, 57, 58, 59, 60]);
});

describe('keys', () => {
  const loose = pgTable('loose', { a: integer(), b: text() });

  it('takes a unique constraint, NULLs and all', async () => {
    await rows('insert into grid values (2, null, 1), (null, 1, 1), (2, 2, null)');
    await expectWalks(db, grid, {}, await rows('select * from grid order by 1, 2, 3'));
  });

  it('takes a unique index', async () => {
    const indexed = pgTable('loose', { a: integer('a') }, (t) => [uniqueIndex().on(t.a)]);
    await expectWalks(db, indexed, {}, await rows('select a from loose order by a'));
  });

  it('asks for one where there is none', async () => {
    await expect(paginate(db, loose)).rejects.toThrow('Pass "key"');
  });

  it.each([{ first: 2 }, { first: 4 }, { last: 1 }])('refuses to end %o between equal keys', async (size) => {
    await expect(paginate(db, loose, { key: [loose.b], ...size })).rejects.toThrow('equal keys');
  });

  it('allows equal keys within a page', async () => {
    expect(await walk(db, loose, { key: [loose.b], first: 3 })).toHaveLength(5);
  });

  it('refuses a column of another table', async () => {
    await expect(paginate(db, articles, { orderBy: [authors.name] })).rejects.toThrow('not a column of "articles"');
  });
});

it('shows no SQL or parameter in a database error, and keeps the cause', async () => {
  const missing = pgTable('missing', { id: integer().primaryKey() });
  const error = await paginate(db, missing, { where: eq(missing.id, 4711) }).catch((thrown) => thrown);
  expect(JSON.stringify(error) + error.stack).not.toMatch(/select|4711/);
  expect(error.extensions).toEqual({ code: 'INTERNAL_SERVER_ERROR', reason: 'DATABASE_ERROR' });
  expect((error.cause.cause ?? error.cause).code).toBe('42P01');
});

describe('prepare', () => {
  it('outlives a change of a column’s type', async () => {
    const client = await pool.connect();
    const one = drizzle({ client });
    const table = pgTable('changing', { id: integer().primaryKey(), code: text().unique() });
    const read = async (code) =>
      ids((await paginate(one, table, { prepare: true, where: eq(table.code, code) })).nodes);
    await client.query(
      "create table changing (id int primary key, code int unique); insert into changing values (1, '5')",
    );
    for (let use = 0; use < 4; use++) expect(await read('5')).toEqual([1]);
    expect((await client.query('select name from pg_prepared_statements')).rowCount).toBe(1);
    await client.query("alter table changing alter code type text using 'x'");
    expect(await read('x')).toEqual([1]);
    client.release(true);
  });

  it('leaves a bounded number of statements on a connection', async () => {
    const client = await pool.connect();
    for (let first = 1; first <= 250; first++) {
      for (let use = 0; use < 3; use++)
        await paginate(drizzle({ client }), authors, { prepare: true, first, maxPageSize: 250 });
    }
    const { rowCount } = await client.query('select name from pg_prepared_statements');
    client.release(true);
    expect(rowCount).toBeGreaterThan(100);
    expect(rowCount).toBeLessThanOrEqual(200);
  });
});
