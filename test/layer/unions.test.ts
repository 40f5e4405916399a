import { createHash } from 'node:crypto';
import { crc32 } from 'node:zlib';
import { desc, eq, gt, sql } from 'drizzle-orm';
import { bigint, char, integer, pgTable, primaryKey, text, uuid } from 'drizzle-orm/pg-core';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { connectionTypeDefs } from '../../src/index.js';
import { createDatabase } from '../support/database.js';
import { explain } from '../support/explain.js';
import { PAGING } from '../support/graphql.js';
import { apiOf, walkEdges } from './api.js';

const SHARED = 'bed_id int not null references beds, a int, b text, c int not null, name text not null';
const database = await createDatabase(`
  create table beds (id int primary key);
  create table ferns (id int primary key, ${SHARED});
  create table mosses (id uuid primary key, ${SHARED});
  create table reeds (n bigint, code text, ${SHARED}, primary key (n, code));
  create view plants as
    select 'Fern' as type, id::bigint as k1, null::uuid as k2, null as k3, bed_id, a, b, c, name from ferns
    union all select 'Moss', null, id, null, bed_id, a, b, c, name from mosses
    union all select 'Reed', n, null, code, bed_id, a, b, c, name from reeds;
  insert into beds values (1), (2), (3)`);
const { rows } = database;

const beds = pgTable('beds', { id: integer().primaryKey() });
const shared = () => ({
  bedId: integer('bed_id')
    .notNull()
    .references(() => beds.id),
  a: integer(),
  b: text(),
  c: integer().notNull(),
  name: text().notNull(),
});
const ferns = pgTable('ferns', { id: integer().primaryKey(), ...shared() });
const mosses = pgTable('mosses', { id: uuid().primaryKey(), ...shared() });
const reeds = pgTable('reeds', { n: bigint({ mode: 'bigint' }), code: text(), ...shared() }, (t) => [
  primaryKey({ columns: [t.n, t.code] }),
]);
const TABLES = { Fern: ferns, Moss: mosses, Reed: reeds };

/** Replaces all plants with `count` of each type, in beds 1 and 2, with few distinct values. */
function plant(count, seed = 0) {
  const pick = (type, column, range) => `abs(hashtext('${type}${column}${seed}' || n)) % ${range}`;
  const rest = (type) => `${pick(type, 'bed', 2)} + 1, nullif(${pick(type, 'a', 3)}, 0),
    (array['x', 'y'])[${pick(type, 'b', 3)}], ${pick(type, 'c', 2)}, '${type} ' || n from generate_series(1, ${count}) n`;
  return rows(`delete from ferns; delete from mosses; delete from reeds;
    insert into ferns select n * 3, ${rest('Fern')};
    insert into mosses select md5(n::text)::uuid, ${rest('Moss')};
    insert into reeds select 9007199254740990 + n / 2, 'r' || n % 2, ${rest('Reed')}`);
}

const FIELDS = `plants(${PAGING}): PlantConnection!, list(limit: Int, offset: Int): [Plant!]!, one: Plant`;
const typeDefs = [
  `type Query { ${FIELDS}, beds: [Bed!]!, bed(id: Int!): Bed, ownBeds: [Bed!]! }
   type Bed { id: Int!, ${FIELDS} }
   interface Plant { name: String! }
   ${Object.keys(TABLES).map((type) => `type ${type} implements Plant { name: String! }`)}`,
  connectionTypeDefs('Plant', { nearbyPages: true }),
];

/** An API whose unions have a member for each of `members`, with the options that `optionsOf` gives for its table. */
function garden(optionsOf = (t) => ({ orderBy: [t.a] }), { members = Object.keys(TABLES), union, ...options } = {}) {
  const resolvers = (layer) => {
    const of = (factory) => members.map((type) => factory(TABLES[type], optionsOf(TABLES[type])));
    const fields = () => ({
      plants: layer.union(of(layer.connection), union),
      list: layer.union(of(layer.list)),
      one: layer.union(of(layer.one)),
    });
    const ownBeds = () => [{ id: 1 }, { id: 2 }, { id: 3 }];
    return { Query: { ...fields(), beds: layer.list(beds), bed: layer.one(beds), ownBeds }, Bed: fields() };
  };
  return apiOf(database, { typeDefs, resolvers, types: TABLES, indexAdvice: false, ...options });
}

async function oracle({ order = 'a,', where = 'true', keys = 'asc', members = Object.keys(TABLES) } = {}) {
  const place = `array_position('{${members}}'::text[], type)`;
  return rows(`select name from plants where ${place} is not null and (${where})
               order by ${order} ${place}, k1 ${keys}, k2 ${keys}, k3 ${keys}`);
}

const AT_ROOT = { around: (args, selection) => `{ plants(${args}) ${selection} }`, find: (data) => data.plants };
const IN_BED = {
  around: (args, selection) => `{ bed(id: 2) { plants(${args}) ${selection} } }`,
  find: (data) => data.bed.plants,
};
const walk = async (run, place, size) =>
  (await walkEdges(run, { ...place, edge: 'node { name }', size })).map(({ node }) => node);

const term = fc.record({
  column: fc.constantFrom('a', 'b', 'c'),
  direction: fc.constantFrom('asc', 'desc'),
  nulls: fc.constantFrom(undefined, 'first', 'last'),
  asExpression: fc.boolean(),
});
const setting = fc.record({
  terms: fc.uniqueArray(term, { maxLength: 3, selector: ({ column }) => column }),
  members: fc.shuffledSubarray(Object.keys(TABLES), { minLength: 2 }),
  nested: fc.boolean(),
  seed: fc.nat(),
});

async function arrange({ terms, members, nested, seed }) {
  await plant(nested ? 7 : 4, seed);
  const orderBy = (table) =>
    terms.map(({ column, direction, nulls, asExpression }) => ({
      // Only one member sorts by an expression, which the others' columns have to meet.
      by: asExpression && table === ferns ? sql`coalesce(${table[column]})` : table[column],
      direction,
      nulls,
    }));
  const order = terms.map(({ column, direction, nulls }) => `${column} ${direction} ${nulls ? `nulls ${nulls}` : ''},`);
  const keys = terms.at(-1)?.direction;
  return {
    run: garden((table) => (terms.length > 0 ? { orderBy: orderBy(table) } : {}), { members }),
    place: nested ? IN_BED : AT_ROOT,
    expected: await oracle({ order: order.join(' '), where: nested ? 'bed_id = 2' : 'true', keys, members }),
  };
}

it('walks a union under any order as UNION ALL and ORDER BY do, both ways', async () => {
  const property = fc.asyncProperty(setting, fc.integer({ min: 1, max: 4 }), async (given, size) => {
    const { run, place, expected } = await arrange(given);
    expect(await walk(run, place, size)).toEqual(expected);
  });
  await fc.assert(property, { seed: 5, numRuns: 20 });
});

it('cuts the page, flags and count that any mix of arguments asks for', async () => {
  const maybe = (max) => fc.option(fc.nat(max), { freq: 2 });
  const request = fc.record({ first: maybe(5), last: maybe(5), after: maybe(99), before: maybe(99), offset: maybe(3) });
  const property = fc.asyncProperty(setting, fc.array(request, { minLength: 8 }), async (given, requests) => {
    const { run, place, expected } = await arrange(given);
    const read = async (args, selection) =>
      place.find(await run.data(place.around(args, selection), { statements: 1 }));
    const { edges } = await read('first: 99', '{ edges { cursor } }');
    fc.pre(expected.length > 0);
    for (const { after, before, ...sizes } of requests) {
      const [from, to] = [after, before].map((n) => (n === null ? null : n % expected.length));
      const args = { ...sizes, after: edges[from]?.cursor ?? null, before: edges[to]?.cursor ?? null };
      const written = Object.entries(args).map(([name, value]) => `${name}: ${JSON.stringify(value)}`);
      const page = await read(written, '{ nodes { name } totalCount pageInfo { hasNextPage hasPreviousPage } }');

      const first = sizes.first ?? (sizes.last === null && (to === null || from !== null) ? 20 : null);
      const last = sizes.last ?? (first === null ? 20 : null);
      const between = expected.slice(from === null ? 0 : from + 1, to ?? undefined);
      const skipped = Math.min(sizes.offset ?? 0, between.length);
      const rest = first === null ? between.slice(0, between.length - skipped) : between.slice(skipped);
      const head = rest.slice(0, first ?? undefined);
      expect(page, `${written}`).toEqual({
        nodes: last === null ? head : head.slice(Math.max(0, head.length - last)),
        totalCount: expected.length,
        pageInfo: {
          hasNextPage: first === null ? to !== null || skipped > 0 : rest.length > first,
          hasPreviousPage: (last === null ? from !== null : rest.length > last) || (first !== null && skipped > 0),
        },
      });
    }
  });
  await fc.assert(property, { seed: 6, numRuns: 12 });
});

describe('on fixed rows', () => {
  const WHOLE = 'plants { totalCount nodes { name } } list(limit: 3, offset: 2) { name } one { name }';
  async function whole(where) {
    const nodes = await oracle({ where });
    const [one = null] = await oracle({ where, order: 'type, a,' });
    return { plants: { totalCount: nodes.length, nodes }, list: nodes.slice(2, 5), one };
  }
  const perBed = (where = 'true') => Promise.all([1, 2, 3].map((id) => whole(`bed_id = ${id} and (${where})`)));

  it.each([
    ['beds', 1],
    ['ownBeds', 3],
  ])('gives each of %s its own connection, list and first row', async (field, statements) => {
    await plant(6);
    expect(await garden().data(`{ ${field} { ${WHOLE} } }`, { statements })).toEqual({ [field]: await perBed() });
  });

  it("keeps each member's filter and scope to itself, on every path", async () => {
    await plant(6);
    const types = { ...TABLES, Fern: { table: ferns, scope: ({ bedId }) => eq(ferns.bedId, bedId) } };
    const run = garden((t) => ({ orderBy: [t.a], where: () => (t === mosses ? gt(t.c, 0) : undefined) }), { types });
    for (const bedId of [1, 2, 3]) {
      const where = `case type when 'Fern' then bed_id = ${bedId} when 'Moss' then c > 0 else true end`;
      expect(await run.data(`{ ${WHOLE} beds { ${WHOLE} } ownBeds { ${WHOLE} } }`, { context: { bedId } })).toEqual({
        ...(await whole(where)),
        beds: await perBed(where),
        ownBeds: await perBed(where),
      });
    }
  });

  it('lets no hidden row set a flag', async () => {
    await plant(6);
    const { edges } = (await garden().data('{ plants { edges { cursor node { name } } } }')).plants;
    const scoped = Object.entries(TABLES).map(([type, t]) => [
      type,
      { table: t, scope: () => eq(t.name, edges[5].node.name) },
    ]);
    const run = garden(undefined, { types: Object.fromEntries(scoped) });
    for (const args of [`first: 1, after: "${edges[2].cursor}"`, `last: 1, before: "${edges[9].cursor}"`]) {
      expect(await run.data(`{ plants(${args}) { nodes { name } pageInfo { hasNextPage hasPreviousPage } } }`)).toEqual(
        {
          plants: { nodes: [edges[5].node], pageInfo: { hasNextPage: false, hasPreviousPage: false } },
        },
      );
    }
  });

  it('takes its page sizes and its largest count from its own options', async () => {
    await plant(6);
    const run = garden(undefined, { union: { defaultPageSize: 2, maxPageSize: 3, maxCount: 8 } });
    expect(await run.data('{ plants { totalCount nodes { name } } }')).toEqual({
      plants: { totalCount: 8, nodes: (await oracle()).slice(0, 2) },
    });
    expect((await run('{ plants(first: 4) { totalCount } }')).errors[0].extensions.reason).toBe('INVALID_PAGE_SIZE');
  });

  it('links to the pages nearby', async () => {
    await plant(6);
    const [run, expected] = [garden(), await oracle()];
    const read = async (after, selection) =>
      (await run.data(`{ plants(first: 4, after: ${JSON.stringify(after)}) { ${selection} } }`, { statements: 1 }))
        .plants;
    const { edges } = (await run.data('{ plants { edges { cursor } } }')).plants;
    const { nearbyPages } = await read(edges[7].cursor, 'nearbyPages(radius: 3) { distance after }');
    expect(nearbyPages.map(({ distance }) => distance)).toEqual([-2, -1, 1, 2]);
    for (const { distance, after } of nearbyPages) {
      expect((await read(after, 'nodes { name }')).nodes).toEqual(expected.slice(8 + distance * 4, 12 + distance * 4));
    }
  });
});

describe('cursors', () => {
  const STORED = 'AuFYCe_GRFIN7XVbIjIiLCI3IiwiOTAwNzE5OTI1NDc0MDk5MyIsInIiXQ';
  const endCursor = async (run) =>
    (await run.data('{ plants(first: 2) { pageInfo { endCursor } } }')).plants.pageInfo.endCursor;
  const refusalOf = async (run, cursor) =>
    (await run(`{ plants(after: "${cursor}") { nodes { name } } }`)).errors?.[0].extensions.reason;

  /** The cursor of `garden()` with these values, made as docs/cursors.md says. */
  function cursorOf(values) {
    const fingerprint = (json) => createHash('sha256').update(JSON.stringify(json)).digest().subarray(0, 6);
    const members = Object.entries({ ferns: ['a', 'id'], mosses: ['a', 'id'], reeds: ['a', 'n', 'code'] }).map(
      ([table, columns]) => [
        ...fingerprint([[table], columns.map((column) => [`"${table}"."${column}"`, false, false])]),
      ],
    );
    const body = Buffer.concat([fingerprint(members), Buffer.from(JSON.stringify(values))]);
    const header = Buffer.of(0x02, 0, 0, 0, 0);
    header.writeUInt32BE(crc32(body), 1);
    return Buffer.concat([header, body]).toString('base64url');
  }

  it('keeps the stored format', async () => {
    await plant(0);
    await rows(`insert into ferns values (1, 1, 7, 'x', 0, 'before'), (2, 1, 8, 'x', 0, 'after');
                insert into reeds values (9007199254740993, 'r', 1, 7, 'x', 0, 'at')`);
    expect(cursorOf(['2', '7', '9007199254740993', 'r'])).toBe(STORED);
    expect(await endCursor(garden())).toBe(STORED);
    expect(await garden().data(`{ plants(after: "${STORED}") { nodes { name } } }`)).toEqual({
      plants: { nodes: [{ name: 'after' }] },
    });
  });

  it('refuses one of other members or another order', async () => {
    for (const run of [
      garden(undefined, { members: ['Moss', 'Fern', 'Reed'] }),
      garden(undefined, { members: ['Fern', 'Reed'] }),
      garden((t) => ({ orderBy: [desc(t.a)] })),
    ]) {
      expect(await refusalOf(run, STORED)).toBe('INVALID_CURSOR');
    }
  });

  it.each([
    [[]],
    [['3', '1', '1']],
    [['-1', '1', '1']],
    [[null, '1', '1']],
    [['0', 'x', '1']],
    [['1', '1', '1']],
    [['2', '1', '1']],
  ])('refuses the values %j', async (values) =>
    expect(await refusalOf(garden(), cursorOf(values))).toBe('INVALID_CURSOR'),
  );

  it('seals them under a secret', async () => {
    await plant(3);
    const run = garden(undefined, { secret: 'a secret of sufficient length' });
    expect(await walk(run, AT_ROOT, 2)).toEqual(await oracle());
    const sealed = await endCursor(run);
    expect(Buffer.from(sealed, 'base64url')[0]).toBe(0x81);
    expect(await refusalOf(run, STORED)).toBe('INVALID_CURSOR');
    expect(await refusalOf(garden(), sealed)).toBe('INVALID_CURSOR');
  });
});

describe('bind', () => {
  const pair = (fern, moss) => (layer) => [
    layer.connection(ferns, { orderBy: fern }),
    layer.connection(mosses, { orderBy: moss }),
  ];

  it.each([
    [
      'orders of two lengths',
      pair([ferns.a], [mosses.a, mosses.b]),
      /number of terms is 1 in member 1 and 2 in member 2/,
    ],
    ['orders in two directions', pair([ferns.a], [desc(mosses.a)]), /term 1 is ascending .* and descending/],
    [
      'NULLs at both ends',
      pair([ferns.a], [{ by: mosses.a, nulls: 'first' }]),
      /NULLs last in member 1 and .* NULLs first in member 2/,
    ],
    ['orders of two types', pair([ferns.a], [mosses.b]), /int4 in member 1 and text in member 2/],
    ['members of two kinds', (layer) => [layer.connection(ferns), layer.list(mosses)], /all of one kind/],
    ['a member that is no factory', (layer) => [layer.connection(ferns), () => []], /all of one kind/],
    [
      'a member of no possible type',
      (layer) => [layer.connection(ferns), layer.connection(beds)],
      /type of Plant must stand for "beds"/,
    ],
    ['no members', () => [], /takes a list/],
  ])('refuses %s', (_, members, message) => {
    const resolvers = (layer) => ({ Query: { plants: layer.union(members(layer)) } });
    expect(() => apiOf(database, { typeDefs, resolvers, types: TABLES })).toThrow(message);
  });

  it('refuses an aggregate', () => {
    const resolvers = (layer) => ({
      Query: { plants: layer.union([layer.connection(ferns), layer.connection(mosses)]) },
      PlantConnection: { sum: layer.sql(sql`sum(${ferns.a})`) },
    });
    const extended = [...typeDefs, 'extend type PlantConnection { sum: Int }'];
    expect(() => apiOf(database, { typeDefs: extended, resolvers, types: TABLES })).toThrow(
      /PlantConnection.sum is an aggregate/,
    );
  });
});

it('refuses to merge char with text, which compare trailing spaces differently', async () => {
  await rows(`create table codes (id int primary key, name char(3) not null); insert into codes values (1, 'a')`);
  const codes = pgTable('codes', { id: integer().primaryKey(), name: char({ length: 3 }).notNull() });
  const resolvers = (layer) => ({
    Query: { plants: layer.union([ferns, codes].map((t) => layer.connection(t, { orderBy: [t.name] }))) },
  });
  const read = async () => {
    const run = apiOf(database, { typeDefs, resolvers, types: { Fern: ferns, Moss: codes }, indexAdvice: false });
    const { errors = [] } = await run('{ plants { nodes { name } } }');
    return errors[0]?.message ?? 'It was accepted.';
  };
  expect(await read().catch(({ message }) => message)).toMatch(/member/);
});

it('reads a few rows of each member at any depth', async () => {
  await plant(5000);
  for (const [table, key] of Object.entries({ ferns: 'id', mosses: 'id', reeds: 'n, code' })) {
    await rows(`create index on ${table} (a, ${key}); create index on ${table} (bed_id, a, ${key}); analyze ${table}`);
  }
  const run = garden();
  for (const [{ around, find }, total] of [
    [AT_ROOT, 15_000],
    [IN_BED, 7000],
  ]) {
    for (const share of [0.15, 0.5, 0.85]) {
      const deep = await run.data(around(`first: 1, offset: ${total * share}`, '{ pageInfo { endCursor } }'));
      const cursor = find(deep).pageInfo.endCursor;
      for (const args of [`first: 10, after: "${cursor}"`, `last: 10, before: "${cursor}"`]) {
        const reply = await run(around(args, '{ nodes { name } pageInfo { hasNextPage hasPreviousPage } }'));
        expect(find(reply.data).nodes).toHaveLength(10);
        expect((await explain(database.pool, reply.statements[0])).rowsRead).toBeLessThan(120);
      }
    }
  }
});
