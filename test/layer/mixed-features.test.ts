import { desc, eq, sql } from 'drizzle-orm';
import { alias, integer, pgTable, unique } from 'drizzle-orm/pg-core';
import { describe, expect, it } from 'vitest';
import { createDatabase } from '../support/database.js';
import { relations, relationsOption } from '../support/drizzle.js';
import { connections, globalId, PAGING } from '../support/graphql.js';
import { apiOf, walkEdges } from './api.js';

const database = await createDatabase(`
  create table beds (id int primary key, dug int not null, filled int not null);
  create table seeds (id int primary key, sown int not null);
  create table plantings (id int primary key, bed_id int references beds, seed_id int references seeds, unique (bed_id, seed_id));
  insert into beds values (1, 10, 40), (2, 20, 25);
  insert into seeds values (1, 15), (2, 20), (3, 30);
  insert into plantings values (7, 1, 2), (8, 2, 1)`);

const beds = pgTable('beds', { id: integer().primaryKey(), dug: integer().notNull(), filled: integer().notNull() });
const seeds = pgTable('seeds', { id: integer().primaryKey(), sown: integer().notNull() });
const plantings = pgTable(
  'plantings',
  {
    id: integer().primaryKey(),
    bedId: integer('bed_id').references(() => beds.id),
    seedId: integer('seed_id').references(() => seeds.id),
  },
  (t) => [unique().on(t.bedId, t.seedId)],
);

const around = (args, selection) => `{ events(${args}) ${selection} }`;
const find = (data) => data.events;

it("gives a mutation's edge the cursor that its union gives it", async () => {
  const run = apiOf(database, {
    types: { Bed: beds, Seed: seeds },
    typeDefs: [
      `type Query { events(${PAGING}): EventConnection! } type Mutation { sow: Sown! } type Sown { edge: EventEdge! }
      union Event = Bed | Seed type Bed { dug: Int! } type Seed { sown: Int! }`,
      connections('Event'),
    ],
    resolvers: (layer) => ({
      Query: {
        events: layer.union([
          layer.connection(beds, { orderBy: [desc(beds.dug)] }),
          layer.connection(seeds, { orderBy: [desc(seeds.sown)] }),
        ]),
      },
      Mutation: { sow: () => ({ id: 2 }) },
      Sown: { edge: layer.edge(seeds) },
    }),
  });
  const edge = 'cursor node { ... on Seed { sown } }';
  const listed = (await walkEdges(run, { around, find, edge })).find(({ node }) => node.sown === 20);
  expect(await run.data(`mutation { sow { edge { ${edge} } } }`)).toEqual({ sow: { edge: listed } });
});

it('makes one table two members of a union, by aliases', async () => {
  const [dug, filled] = [alias(beds, 'dug'), alias(beds, 'filled')];
  const run = apiOf(database, {
    types: { Dug: dug, Filled: filled },
    typeDefs: [
      `type Query { events(${PAGING}): EventConnection! } union Event = Dug | Filled type Dug { id: Int! } type Filled { id: Int! }`,
      connections('Event'),
    ],
    resolvers: (layer) => ({
      Query: {
        events: layer.union([
          layer.connection(dug, { orderBy: [dug.dug] }),
          layer.connection(filled, { orderBy: [filled.filled] }),
        ]),
      },
    }),
  });
  const edges = await walkEdges(run, {
    around,
    find,
    edge: 'node { type: __typename ... on Dug { id } ... on Filled { id } }',
  });
  expect(edges.map(({ node }) => node)).toEqual(
    await database.rows(
      `select type, id from (select 'Dug' as type, id, dug from beds union all select 'Filled', id, filled from beds) e order by dug`,
    ),
  );
});

it('looks a row up by the global ids of the rows that it points to', async () => {
  const run = apiOf(database, {
    types: { Bed: beds, Seed: seeds },
    typeDefs: `interface Node { id: ID! } type Bed implements Node { id: ID! } type Seed implements Node { id: ID! }
      type Planting { id: Int! } type Query { planting(bedId: ID!, seedId: ID!): Planting }`,
    resolvers: (layer) => ({ Query: { planting: layer.one(plantings) } }),
  });
  const read = async (bed, seed) =>
    (await run.data(`{ planting(bedId: "${bed}", seedId: "${seed}") { id } }`)).planting;
  expect(await read(globalId('Bed:2'), globalId('Seed:1'))).toEqual({ id: 8 });
  expect(await read(globalId('Seed:2'), globalId('Bed:1'))).toBeNull();
});

it('refuses a computed field that would repeat its row', async () => {
  const run = apiOf(database, {
    typeDefs: 'type Query { beds: [Bed!]! } type Bed { each: Int }',
    resolvers: (layer) => ({
      Query: { beds: layer.list(beds) },
      Bed: { each: layer.sql(sql`generate_series(1, ${beds.id})`) },
    }),
  });
  expect(await run('{ beds { each } }')).toMatchObject({
    data: null,
    errors: [{ extensions: { reason: 'DATABASE_ERROR' } }],
  });
});

describe('a field that a relation implies', () => {
  const declared = {
    beds: relations(beds, ({ many }) => ({ seeds: many(plantings) })),
    plantings: relations(plantings, ({ one }) => ({
      bed: one(beds, { fields: [plantings.bedId], references: [beds.id] }),
      seed: one(seeds, { fields: [plantings.seedId], references: [seeds.id] }),
    })),
  };
  const api = (field, types) =>
    apiOf(database, {
      types,
      relations: relationsOption(declared),
      typeDefs: `type Query { bed: Bed } type Bed { ${field}: [Seed!]! } type Seed { id: Int! }`,
      resolvers: (layer) => ({ Query: { bed: layer.one(beds, { where: () => eq(beds.id, 1) }) } }),
    });

  it('has to say whether its type is the bridge or lies beyond it', async () => {
    expect(() => api('seeds')).toThrow(/Bed.seeds: Seed could stand for "plantings" or for "seeds"/);
    expect(await api('seeds', { Seed: seeds }).data('{ bed { seeds { id } } }')).toEqual({
      bed: { seeds: [{ id: 2 }] },
    });
  });

  it('cannot have an argument that nothing would read', () => {
    expect(() => api('seeds(sown: Int)', { Seed: seeds })).toThrow(/Bed.seeds: Nothing reads the argument "sown"/);
  });
});
