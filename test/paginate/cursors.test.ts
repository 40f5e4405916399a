import { crc32 } from 'node:zlib';
import { desc, eq, sql } from 'drizzle-orm';
import { bigint, doublePrecision, pgEnum, pgTable } from 'drizzle-orm/pg-core';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { articles, authors, grid } from '../../src/db/tables.js';
import { decodeCursor, encodeCursor, paginate } from '../../src/index.js';
import { blogScript, createDatabase } from '../support/database.js';
import { ids, refusal, walk } from '../support/walk.js';

const { db, rows, record } = await createDatabase(`${blogScript(50)};
  create type size as enum ('s', 'm');
  create table things (id bigint primary key, size size, weight float8);
  insert into things values (9007199254740993, 's', 0.1)`);
const things = pgTable('things', {
  id: bigint({ mode: 'bigint' }).primaryKey(),
  size: pgEnum('size', ['s', 'm'])(),
  weight: doublePrecision(),
});
const newest = { orderBy: [desc(articles.publishedAt)] };
const invalid = refusal('INVALID_CURSOR');

/** What anyone who reads docs/cursors.md can make. */
function withValues(cursor, json) {
  const bytes = Buffer.concat([Buffer.from(cursor, 'base64url').subarray(0, 11), Buffer.from(json)]);
  bytes.writeUInt32BE(crc32(bytes.subarray(5)), 1);
  return bytes.toString('base64url');
}

describe('format 1', () => {
  const values = { publishedAt: '2024-01-01T00:01:00.000137Z', id: 13 };

  it.each([
    [undefined, 'AZoFVi4qVT2U8yVbIjIwMjQtMDEtMDFUMDA6MDE6MDAuMDAwMTM3WiIsIjEzIl0'],
    ['a secret', 'gdP8-JlhHnmky6HEfp6ii_ylqcy0KgHuByBfTR9wrO0cuyoHkeYgmawelfQiv2a_8bRvy2mo0Q0V77XGbYK61Q'],
  ])('is pinned, with secret %s', async (secret, cursor) => {
    const options = { ...newest, secret };
    expect(encodeCursor(articles, values, options)).toBe(cursor);
    expect(decodeCursor(articles, cursor, options)).toEqual(values);
    expect((await paginate(db, articles, { ...options, where: eq(articles.id, 13) })).pageInfo.endCursor).toBe(cursor);
    expect(ids((await paginate(db, articles, { ...options, first: 2, after: cursor })).nodes)).toEqual([12, 11]);
  });

  it('is pinned for NULLs, expressions and a key from a unique constraint', () => {
    expect(encodeCursor(grid, { key0: 50, key1: null, key2: 60 })).toBe('AUSQqlPLaYg7535bIjUwIixudWxsLCI2MCJd');
    const orderBy = [sql`length(${authors.name}) + ${1}`];
    expect(encodeCursor(authors, { 0: 16, id: 1 }, { orderBy })).toBe('AUsomdUEJcVaxA5bIjE2IiwiMSJd');
  });
});

describe('encodeCursor', () => {
  it.each([new Date('2024-01-01T00:01:00Z'), '2024-01-01 05:31:00+05:30', '2024-01-01 00:01:00.000+00'])(
    'makes the row’s own cursor from %s',
    async (publishedAt) => {
      const page = await paginate(db, articles, { ...newest, where: eq(articles.id, 10) });
      expect(encodeCursor(articles, { publishedAt, id: 10 }, newest)).toBe(page.pageInfo.endCursor);
    },
  );

  it('agrees with the database on bigint, enum and float', async () => {
    const options = { orderBy: [things.size, things.weight] };
    const { cursor, node } = (await paginate(db, things, options)).edges[0];
    expect(encodeCursor(things, node, options)).toBe(cursor);
    expect(decodeCursor(things, cursor, options)).toEqual(node);
  });

  it.each([
    { id: 1 },
    { id: 1.5, publishedAt: new Date() },
    { id: 1, publishedAt: null },
    { id: 1, publishedAt: '2023-02-29' },
  ])('refuses %o', (values) => {
    expect(() => encodeCursor(articles, values, newest)).toThrow(/value for "(id|publishedAt)"/);
  });
});

it('survives the deletion of its row', async () => {
  await rows("insert into authors values (900, 'a'), (901, 'b')");
  const { endCursor } = (await paginate(db, authors, { where: eq(authors.id, 900) })).pageInfo;
  await rows('delete from authors where id = 900');
  expect(ids((await paginate(db, authors, { after: endCursor })).nodes)).toEqual([901]);
});

it('is refused by another table with the same columns', async () => {
  await expect(paginate(db, authors, { after: encodeCursor(articles, { id: 1 }) })).rejects.toMatchObject(invalid);
});

it.each([
  '["2024-02-30T00:00:00Z","1"]',
  '["2024-01-01T00:00:00Z","2147483648"]',
  '["2024-01-01T00:00:00Z",1]',
  '["2024-01-01T00:00:00Z"]',
  '["now","1"]',
  '[null,"1"]',
  '{"length":2}',
  '[',
])('checks the values %s before the query', async (json) => {
  const after = withValues(encodeCursor(articles, { publishedAt: new Date(0), id: 1 }, newest), json);
  const { result, statements } = await record(() =>
    paginate(db, articles, { ...newest, after }).catch((error) => error),
  );
  expect(result).toMatchObject(invalid);
  expect(statements).toEqual([]);
});

it('blames the cursor for a value that only PostgreSQL can refuse, and the filter for its own', async () => {
  const orderBy = [things.size];
  const good = encodeCursor(things, { size: 's', id: 1n }, { orderBy });
  await expect(
    paginate(db, things, { orderBy, after: good, before: withValues(good, '["xl","1"]') }),
  ).rejects.toMatchObject({
    extensions: { reason: 'INVALID_CURSOR', argument: 'before' },
  });
  await expect(paginate(db, things, { orderBy, after: good, where: eq(things.size, 'xl') })).rejects.toMatchObject(
    refusal('INVALID_VALUE'),
  );
});

it('gives a page or INVALID_CURSOR for any mutated cursor', async () => {
  const options = { orderBy: [sql`${articles.rating} * 1.5`, articles.title, articles.publishedAt] };
  const { endCursor } = (await paginate(db, articles, options)).pageInfo;
  const json = Buffer.from(endCursor, 'base64url').subarray(11).toString();
  const splice = (text, [at, length, insert]) =>
    text.slice(0, at % text.length) + insert + text.slice((at % text.length) + length);
  const edit = fc.tuple(
    fc.nat(),
    fc.nat(3),
    fc.oneof(fc.string({ maxLength: 2 }), fc.constantFrom('9', '\\u0000', '\\ud800')),
  );
  const outcomes = new Set();
  const property = fc.asyncProperty(edit, fc.boolean(), async (change, isForged) => {
    const after = isForged ? withValues(endCursor, splice(json, change)) : splice(endCursor, change);
    const outcome = await paginate(db, articles, { ...options, after }).then(
      () => 'page',
      (error) => error.extensions?.reason,
    );
    outcomes.add(outcome);
    if (!isForged && after !== endCursor) expect(outcome).toBe('INVALID_CURSOR');
  });
  await fc.assert(property, { seed: 3, numRuns: 600 });
  expect(outcomes).toEqual(new Set(['page', 'INVALID_CURSOR']));
});

describe('with a secret', () => {
  const orderBy = [articles.title];
  const endCursor = async (secret) => (await paginate(db, articles, { orderBy, secret })).pageInfo.endCursor;

  it('walks, and hides the sort values', async () => {
    const expected = ids(await rows('select id from articles order by title, id'));
    expect(ids(await walk(db, articles, { orderBy, secret: 'one', last: 7 }))).toEqual(expected);
    expect(Buffer.from(await endCursor(undefined), 'base64url').toString()).toContain('Article');
    expect(Buffer.from(await endCursor('one'), 'base64url').toString()).not.toContain('Article');
  });

  it('opens with any secret of a rotation, and seals with the first', async () => {
    const page = await paginate(db, articles, { orderBy, secret: ['two', 'one'], after: await endCursor('one') });
    expect(page).toEqual(await paginate(db, articles, { orderBy, secret: 'two', after: await endCursor('two') }));
  });

  it('refuses a plain, foreign or altered cursor', async () => {
    const sealed = await endCursor('one');
    const altered = `${sealed.slice(0, 30)}${sealed[30] === 'A' ? 'B' : 'A'}${sealed.slice(31)}`;
    for (const after of [await endCursor(undefined), await endCursor('two'), altered, sealed.slice(0, 8)]) {
      await expect(paginate(db, articles, { orderBy, secret: 'one', after })).rejects.toMatchObject(invalid);
    }
    await expect(paginate(db, articles, { orderBy, after: sealed })).rejects.toMatchObject(invalid);
  });

  it.each([[''], [[]]])('refuses the secret %o', async (secret) => {
    await expect(paginate(db, articles, { secret })).rejects.toThrow('"secret" must be');
  });
});
