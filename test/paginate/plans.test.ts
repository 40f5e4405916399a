import { asc, desc } from 'drizzle-orm';
import { integer, pgTable } from 'drizzle-orm/pg-core';
import { describe, expect, it } from 'vitest';
import { articles, grid } from '../../src/db/tables.js';
import { encodeCursor, paginate } from '../../src/index.js';
import { articleOrders } from '../../src/resolvers/orders.js';
import { blogScript, createDatabase } from '../support/database.js';
import { explain } from '../support/explain.js';

const ARTICLES = 50_000;
const { db, pool, record } = await createDatabase(`${blogScript(ARTICLES, 40)};
  insert into grid select i, j, k from generate_series(49, 51) i, generate_series(1, 100) j, generate_series(1, 100) k;
  insert into grid select 100, 100, generate_series(1, 100);
  -- Each status fills one stretch of ids, so filtering along the primary key looks cheap and is not.
  create table jobs (id int primary key, status int not null, owner int);
  insert into jobs select i, case when i <= 60000 then 1 when i <= 99900 then 2 else 3 end, nullif(i / 40000, 1)
  from generate_series(1, 100000) i;
  create index on jobs (status desc, id);
  create index on jobs (owner, status desc, id);
  -- ANALYZE then reads every row. A random sample would give different plans from run to run.
  alter table jobs alter status set statistics 400;
  analyze`);
const jobs = pgTable('jobs', { id: integer().primaryKey(), status: integer().notNull(), owner: integer() });

async function expectOnePage(source, options) {
  const { statements } = await record(() => paginate(db, source, options));
  expect(statements).toHaveLength(1);
  const plan = await explain(pool, statements[0]);
  expect(plan.types).not.toContain('Seq Scan');
  expect(plan.rowsRead).toBeLessThanOrEqual(70);
  expect(plan.buffers).toBeLessThanOrEqual(150);
}

async function expectFlat(source, orderBy, offset) {
  const { endCursor } = (await paginate(db, source, { orderBy, first: 1, offset })).pageInfo;
  await expectOnePage(source, { orderBy, first: 20, after: endCursor });
  await expectOnePage(source, { orderBy, last: 20, before: endCursor });
}

describe.each(['NEWEST', 'OLDEST', 'TITLE', 'TOP_RATED', 'RATING_DESC'])('articles by %s', (name) => {
  const orderBy = articleOrders[name];

  it.each([0, 5000, 9990, 9999, 17_900, 30_000, 39_995, 45_000, ARTICLES - 1])(
    'reads one page at row %i',
    async (offset) => {
      await expectFlat(articles, orderBy, offset);
    },
  );

  it('reads one page for the last one', () => expectOnePage(articles, { orderBy, last: 20 }));

  it('reads one page between two close cursors', async () => {
    const { startCursor, endCursor } = (await paginate(db, articles, { orderBy, first: 4, offset: 20_000 })).pageInfo;
    await expectOnePage(articles, { orderBy, first: 20, after: startCursor, before: endCursor });
  });
});

it.each([50, 110, 20_000, 39_995, 40_005, 79_995, 99_990])(
  'reads one page of skewed data at row %i',
  async (offset) => {
    await expectFlat(jobs, [desc(jobs.status), asc(jobs.id)], offset);
    await expectFlat(jobs, [jobs.owner, desc(jobs.status), asc(jobs.id)], offset);
  },
);

describe('the grid, from (50, 98, 60)', () => {
  const cursor = encodeCursor(grid, { key0: 50, key1: 98, key2: 60 });

  it.each([
    [{ direction: 'next', cursor }, [50, 98, 61], [50, 99, 60]],
    [{ direction: 'previous', cursor }, [50, 97, 60], [50, 98, 59]],
    [{ direction: 'previous' }, [100, 100, 1], [100, 100, 100]],
  ])('%o', async (options, from, to) => {
    const { result, statements } = await record(() => paginate(db, grid, { ...options, limit: 100 }));
    expect(result.nodes).toHaveLength(100);
    expect([result.nodes[0], result.nodes[99]].map(Object.values)).toEqual([from, to]);
    expect((await explain(pool, statements[0])).rowsRead).toBeLessThanOrEqual(250);
  });
});
