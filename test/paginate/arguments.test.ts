import { asc, desc, eq, gt } from 'drizzle-orm';
import fc from 'fast-check';
import { connectionFromArray, offsetToCursor } from 'graphql-relay';
import { describe, expect, it } from 'vitest';
import { articles, grid } from '../../src/db/tables.js';
import { encodeCursor, pages, paginate } from '../../src/index.js';
import { blogScript, createDatabase } from '../support/database.js';
import { ids, refusal, walk } from '../support/walk.js';

const { db, rows, record } = await createDatabase(blogScript(25));
const orderBy = [desc(articles.rating), asc(articles.id)];
const all = ids(await rows('select id from articles order by rating desc, id'));
const cursors = (await paginate(db, articles, { orderBy, first: 100 })).edges.map((edge) => edge.cursor);

const maybe = (max) => fc.option(fc.nat(max), { nil: undefined, freq: 2 });

it('slices as graphql-relay does, with exact flags, for every mix of arguments', async () => {
  const mix = fc.record({ first: maybe(27), last: maybe(27), after: maybe(24), before: maybe(24), offset: maybe(27) });
  const property = fc.asyncProperty(mix, async ({ first, last, after, before, offset = 0 }) => {
    const { result: page, statements } = await record(() =>
      paginate(db, articles, {
        orderBy,
        first,
        last,
        offset,
        after: cursors[after],
        before: cursors[before],
        totalCount: true,
      }),
    );
    const hasNoSize = first === undefined && last === undefined;
    if (hasNoSize && before !== undefined && after === undefined) last = 20;
    else if (hasNoSize) first = 20;
    const backward = first === undefined;

    const toCursor = (index) => (index === undefined ? undefined : offsetToCursor(index));
    const between = connectionFromArray(all, { after: toCursor(after), before: toCursor(before) }).edges.map(
      (e) => e.node,
    );
    const left = backward ? between.slice(0, Math.max(0, between.length - offset)) : between.slice(offset);
    const skipped = left.length < between.length;
    const expected = connectionFromArray(left, { first, last }).edges.map((edge) => edge.node);

    expect(ids(page.nodes)).toEqual(expected);
    expect(page.edges.map((edge) => edge.cursor)).toEqual(expected.map((id) => cursors[all.indexOf(id)]));
    expect(page.pageInfo).toEqual({
      hasPreviousPage: (last === undefined ? after !== undefined : left.length > last) || (skipped && !backward),
      hasNextPage: (first === undefined ? before !== undefined : left.length > first) || (skipped && backward),
      startCursor: page.edges[0]?.cursor ?? null,
      endCursor: page.edges.at(-1)?.cursor ?? null,
    });
    expect(page.totalCount).toBe(25);
    expect(statements).toHaveLength(1);
  });
  await fc.assert(property, { seed: 7, numRuns: 600 });
});

it('says that nothing lies behind a cursor whose rows the filter has taken', async () => {
  const at = (id) => encodeCursor(articles, { id });
  const where = gt(articles.id, 10);
  expect((await paginate(db, articles, { where, after: at(10) })).pageInfo.hasPreviousPage).toBe(false);
  expect((await paginate(db, articles, { where, after: at(11) })).pageInfo.hasPreviousPage).toBe(true);
  expect((await paginate(db, articles, { where, before: at(26) })).pageInfo.hasNextPage).toBe(false);
  expect((await paginate(db, articles, { where, before: at(25) })).pageInfo.hasNextPage).toBe(true);
});

it('reads direction, cursor and limit as the Relay arguments', async () => {
  const read = (options) => paginate(db, articles, { orderBy, ...options });
  const cursor = cursors[9];
  expect(await read({ direction: 'next', cursor, limit: 4 })).toEqual(await read({ after: cursor, first: 4 }));
  expect(await read({ direction: 'previous', cursor, limit: 4 })).toEqual(await read({ before: cursor, last: 4 }));
  expect(ids((await read({ direction: 'previous', limit: 4 })).nodes)).toEqual(all.slice(-4));
  expect(await read({ first: null, after: '', last: null, before: null, limit: null, cursor: '' })).toEqual(
    await read({}),
  );
});

describe('refuses, before any SQL', () => {
  it.each([
    [{ first: -1 }, 'INVALID_PAGE_SIZE', 'first'],
    [{ first: 101 }, 'INVALID_PAGE_SIZE', 'first'],
    [{ first: 6, maxPageSize: 5 }, 'INVALID_PAGE_SIZE', 'first'],
    [{ last: 1.5 }, 'INVALID_PAGE_SIZE', 'last'],
    [{ limit: '5' }, 'INVALID_PAGE_SIZE', 'limit'],
    [{ first: Number.NaN }, 'INVALID_PAGE_SIZE', 'first'],
    [{ offset: -1 }, 'INVALID_OFFSET', 'offset'],
    [{ direction: 'up' }, 'INVALID_DIRECTION', 'direction'],
    [{ first: 1, limit: 1 }, 'MIXED_PAGING_ARGUMENTS', 'limit'],
    [{ after: cursors[0], direction: 'next' }, 'MIXED_PAGING_ARGUMENTS', 'direction'],
    [{ after: 'nonsense' }, 'INVALID_CURSOR', 'after'],
    [{ before: 5 }, 'INVALID_CURSOR', 'before'],
    [{ cursor: cursors[0] }, 'INVALID_CURSOR', 'another order'],
    [{ where: eq(articles.title, 'a\0') }, 'INVALID_VALUE', 'NUL'],
  ])('%o', async (options, reason, word) => {
    const { result, statements } = await record(() => paginate(db, articles, options).catch((error) => error));
    expect(result).toMatchObject({ ...refusal(reason), message: expect.stringContaining(word) });
    expect(statements).toEqual([]);
  });
});

describe('pages', () => {
  it('applies an offset once, and stops at the far cursor', async () => {
    expect(ids(await walk(db, articles, { orderBy, first: 4, offset: 3, before: cursors[20] }))).toEqual(
      all.slice(3, 20),
    );
    expect(ids(await walk(db, articles, { orderBy, last: 4, after: cursors[5] }))).toEqual(all.slice(6));
  });

  it('refuses a size that could never advance', async () => {
    await expect(pages(db, grid, { first: 0 }).next()).rejects.toMatchObject(refusal('INVALID_PAGE_SIZE'));
  });
});
