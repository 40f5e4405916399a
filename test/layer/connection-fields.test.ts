import { ne } from 'drizzle-orm';
import { integer, pgTable } from 'drizzle-orm/pg-core';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { connectionTypeDefs, paginate } from '../../src/index.js';
import { createDatabase } from '../support/database.js';
import { explain } from '../support/explain.js';
import { PAGING } from '../support/graphql.js';
import { apiOf } from './api.js';

const database = await createDatabase(`
  create table trays (id int primary key);
  create table seeds (id int primary key, tray_id int not null references trays, size int);
  insert into trays values (1), (2), (3);
  insert into seeds select n, case when n <= 24 then 1 else 2 end, nullif(n % 4, 0) from generate_series(1, 10000) n;
  create index on seeds (size desc nulls last, id);
  analyze`);
const { db, rows } = database;

const trays = pgTable('trays', { id: integer().primaryKey() });
const seeds = pgTable('seeds', {
  id: integer().primaryKey(),
  trayId: integer('tray_id').references(() => trays.id),
  size: integer(),
});
const orderBy = [{ by: seeds.size, direction: 'desc', nulls: 'last' }, seeds.id];

const api = ({ field = {}, extra = () => () => '', ...options } = {}) =>
  apiOf(database, {
    types: { Seed: { table: seeds, scope: () => ne(seeds.id, 7) } },
    indexAdvice: false,
    ...options,
    typeDefs: [
      `type Query { seeds(${PAGING}): SeedConnection!, trays: [Tray!]!, tray(id: Int!): Tray }
       type Tray { seeds(${PAGING}): SeedConnection! }
       type Seed { id: Int! }
       extend type SeedConnection { extra: String }`,
      connectionTypeDefs('Seed', { nearbyPages: true }),
    ],
    resolvers: (layer) => ({
      Query: {
        seeds: layer.connection(seeds, { orderBy, ...field }),
        trays: layer.list(trays),
        tray: layer.one(trays),
      },
      Tray: { seeds: layer.connection(seeds, { orderBy }) },
      SeedConnection: { extra: extra(layer) },
    }),
  });
const rowsRead = async ({ statements: [statement] }) => (await explain(database.pool, statement)).rowsRead;

describe('maxCount', () => {
  it("stops each count at the field's limit, or else the layer's", async () => {
    const run = api({ maxCount: 30, field: { maxCount: 50 } });
    const counts = await rows(`select least(30, (select count(*) from seeds where tray_id = trays.id and id <> 7))::int
                               as "totalCount" from trays order by id`);
    expect(await run.data('{ seeds { totalCount } trays { seeds { totalCount } } }')).toEqual({
      seeds: { totalCount: 50 },
      trays: counts.map((seeds) => ({ seeds })),
    });
    expect(await rowsRead(await run('{ seeds { totalCount } }'))).toBeLessThanOrEqual(51);
  });

  it('holds for paginate, and cuts no page', async () => {
    const { totalCount, nodes } = await paginate(db, seeds, { first: 9, totalCount: true, maxCount: 5 });
    expect([totalCount, nodes.length]).toEqual([5, 9]);
  });

  it.each([-1, 1.5, '10'])('refuses %j', (maxCount) => expect(() => api({ maxCount })).toThrow(/maxCount/));
});

describe('nearbyPages', () => {
  const run = api();

  it('gives the pages with rows around any page, read either way', async () => {
    const read = async (args, selection) =>
      (await run.data(`{ tray(id: 1) { seeds(${args}) { ${selection} } } }`, { statements: 1 })).tray.seeds;
    const { edges } = await read('first: 99', 'edges { cursor node { id } }');
    const expected = await rows('select id from seeds where tray_id = 1 and id <> 7 order by size desc nulls last, id');
    expect(edges.map(({ node }) => node)).toEqual(expected);

    const request = fc.record({
      size: fc.integer({ min: 1, max: 7 }),
      radius: fc.nat(10),
      at: fc.option(fc.nat(edges.length - 1)),
      offset: fc.oneof(fc.constant(0), fc.nat(9)),
      backward: fc.boolean(),
    });
    const property = fc.asyncProperty(request, async ({ size, radius, at, offset, backward }) => {
      const cursor = JSON.stringify(edges[at]?.cursor ?? null);
      const args = backward ? `last: ${size}, before: ${cursor}` : `first: ${size}, after: ${cursor}`;
      const start = backward ? (at ?? edges.length) - offset - size : (at ?? -1) + 1 + offset;
      const pages = Array.from({ length: 2 * radius + 1 }, (_, index) => index - radius)
        .map((distance) => ({ distance, from: start + distance * size }))
        .filter(({ distance, from }) => distance !== 0 && from + size > 0 && from < edges.length)
        .map(({ distance, from }) => ({ distance, after: edges[from - 1]?.cursor ?? null }));
      // Past the end of the list there is no page to be near.
      fc.pre(backward ? start + size >= 0 : start <= edges.length);
      expect(await read(`${args}, offset: ${offset}`, `nearbyPages(radius: ${radius}) { distance after }`)).toEqual({
        nearbyPages: pages,
      });
    });
    await fc.assert(property, { seed: 8, numRuns: 100 });
  });

  it('has a radius of 2, and reads as few rows at any depth', async () => {
    for (const offset of [100, 4000, 9000]) {
      const { pageInfo } = (await run.data(`{ seeds(first: 1, offset: ${offset}) { pageInfo { endCursor } } }`)).seeds;
      const reply = await run(`{ seeds(first: 10, after: "${pageInfo.endCursor}") { nearbyPages { distance } } }`);
      expect(reply.data.seeds.nearbyPages.map(({ distance }) => distance)).toEqual([-2, -1, 1, 2]);
      expect(await rowsRead(reply)).toBeLessThan(120);
    }
  });

  it('refuses a radius out of range, and a page that is cut from both ends', async () => {
    const { endCursor } = (await run.data('{ seeds { pageInfo { endCursor } } }')).seeds.pageInfo;
    for (const [args, radius, reason] of [
      ['first: 2', 11, 'INVALID_VALUE'],
      ['first: 2', -1, 'INVALID_VALUE'],
      ['first: 2, last: 1', 1, 'MIXED_PAGING_ARGUMENTS'],
      [`after: "${endCursor}", before: "${endCursor}"`, 1, 'MIXED_PAGING_ARGUMENTS'],
    ]) {
      const { errors } = await run(`{ seeds(${args}) { nearbyPages(radius: ${radius}) { distance } } }`);
      expect(errors[0].extensions.reason).toBe(reason);
    }
  });
});

it.each([
  ['no parameters', () => () => 'plain', 'plain'],
  ['no parameters, and is async', () => async () => 'plain', 'plain'],
  ['no columns', (layer) => layer.field([], (_connection, _args, { word = 'plain' }) => word), 'plain'],
  ['a parameter', () => (connection) => connection.totalCount, '9999'],
  [
    'rest parameters',
    () =>
      (...call) =>
        call[0].totalCount,
    '9999',
  ],
])("counts for a connection's own field only if it can read the count: one with %s", async (_, extra, expected) => {
  const { data, statements } = await api({ extra })('{ seeds { extra } }');
  expect(data).toEqual({ seeds: { extra: expected } });
  expect(statements.map(({ text }) => text.includes('count('))).toEqual([expected === '9999']);
});
