import { ApolloServer } from '@apollo/server';
import { makeExecutableSchema } from '@graphql-tools/schema';
import { count, eq } from 'drizzle-orm';
import { bigint, boolean, integer, jsonb, numeric, pgEnum, primaryKey, text, timestamp } from 'drizzle-orm/pg-core';
import { describe, expect, it } from 'vitest';
import { generateSchema } from '../../src/engine/index.js';
import { createDatabase } from '../support/database.js';
import { pgSchema, pgTable, pgView } from '../support/drizzle.js';
import { walkConnection } from './support/served.js';

const stage = pgEnum('growth_stage', ['seed', 'sprout', 'tree']);
const gardens = pgTable('garden', { id: integer().primaryKey(), ownerName: text().notNull() });
const plants = pgTable('plant', {
  id: integer().primaryKey(),
  gardenId: integer()
    .notNull()
    .references(() => gardens.id),
  growthStage: stage(),
  seedCount: bigint({ mode: 'number' }),
  height: numeric('heightInCm'),
  isEdible: boolean(),
  sownAt: timestamp({ precision: 6 }),
  colours: text().array(),
  notes: jsonb(),
});
const visits = pgSchema('diary').table(
  'visit',
  { gardenId: integer().references(() => gardens.id), dayNumber: integer() },
  (table) => [primaryKey({ columns: [table.gardenId, table.dayNumber] })],
);
const gardenSizes = pgView('garden_size').as((query) =>
  query
    .select({ gardenId: plants.gardenId, plantCount: count().as('plant_count') })
    .from(plants)
    .groupBy(plants.gardenId),
);
const tables = { stage, gardens, plants, visits, gardenSizes };

const SCRIPT = `
  create type growth_stage as enum ('seed', 'sprout', 'tree');
  create table garden (id int primary key, owner_name text not null);
  create table plant (
    id int primary key, garden_id int not null references garden, growth_stage growth_stage, seed_count bigint,
    "heightInCm" numeric, is_edible boolean, sown_at timestamp(6), colours text[], notes jsonb
  );
  create schema diary;
  create table diary.visit (garden_id int references garden, day_number int, primary key (garden_id, day_number));
  create view garden_size as select garden_id, count(*) plant_count from plant group by 1;
  insert into garden values (1, 'Aino'), (2, 'Inti');
  insert into diary.visit values (2, 5);
  insert into plant select n, n % 2 + 1, (enum_range(null::growth_stage))[n % 4], 9007199254740990 + n, n * 1.10, n % 3 = 0,
    timestamp '2021-05-01' + n % 4 * interval '1 microsecond', array['red', 'a "' || n % 2], jsonb_build_object('row', n % 3)
  from generate_series(1, 9) n;
`;
const casing = 'snake_case';
const { db, record, rows } = await createDatabase(SCRIPT, { casing });

function clientOf({ typeDefs, resolvers, plugin }, ownTypeDefs = [], ownResolvers = {}) {
  const schema = makeExecutableSchema({ typeDefs: [typeDefs, ownTypeDefs], resolvers: [resolvers, ownResolvers] });
  const server = new ApolloServer({ schema, plugins: [plugin] });
  const run = async (query, variables, contextValue) =>
    JSON.parse(
      JSON.stringify((await server.executeOperation({ query, variables }, { contextValue })).body.singleResult),
    );
  const data = async (...request) => {
    const reply = await run(...request);
    expect(reply.errors).toBeUndefined();
    return reply.data;
  };
  return { schema, run, data };
}

describe('alone', () => {
  const api = clientOf(generateSchema({ db, tables }));

  it('serves columns under their names in SQL, with the values that serve gives', async () => {
    const fields =
      'growth_stage seed_count heightInCm is_edible sown_at colours row: notes(path: "row") garden { owner_name }';
    expect((await api.data(`{ plant_by_pk(id: 3) { ${fields} } }`)).plant_by_pk).toEqual({
      growth_stage: 'tree',
      seed_count: '9007199254740993',
      heightInCm: '3.30',
      is_edible: true,
      sown_at: '2021-05-01T00:00:00.000003',
      colours: ['red', 'a "1'],
      row: 0,
      garden: { owner_name: 'Inti' },
    });
  });

  it.each([
    ['growth_stage: { _in: ["seed", "tree"] }', `growth_stage in ('seed', 'tree')`],
    ['seed_count: { _eq: 9007199254740993 }', 'id = 3'],
    ['is_edible: { _eq: true }', 'is_edible'],
    ['is_edible: { _in: [false] }', 'not is_edible'],
    ['sown_at: { _gt: "2021-05-01T00:00:00.000002" }', 'id % 4 = 3'],
    ['colours: { _contains: ["a \\"1"] }', 'id % 2 = 1'],
    ['notes: { _contains: { row: 1 }, _has_keys_any: ["row"] }', 'id % 3 = 1'],
    ['notes: { _in: [{ row: 1 }] }', 'id % 3 = 1'],
    ['garden: { diary_visit_aggregate: { count: { predicate: { _gt: 0 } } } }', 'garden_id = 2'],
  ])('filters by %s', async (where, condition) => {
    expect((await api.data(`{ plant(where: { ${where} }) { id } }`)).plant).toEqual(
      await rows(`select id from plant where ${condition} order by id`),
    );
  });

  it('walks a connection', async () => {
    const order = 'order_by: [{ garden: { owner_name: desc } }, { growth_stage: asc }, { sown_at: desc }]';
    expect(await walkConnection(api, 'plant_connection', order, 'id', { size: 2 })).toEqual(
      await rows('select id from plant order by garden_id desc, growth_stage, sown_at desc, id desc'),
    );
  });

  it('serves views, and tables of other schemas', async () => {
    expect(
      await api.data(`{
        garden_size(where: { plant_count: { _gt: 4 } }) { garden_id plant_count }
        diary_visit_by_pk(garden_id: 2, day_number: 5) { garden { id } }
      }`),
    ).toEqual({ garden_size: [{ garden_id: 2, plant_count: 5 }], diary_visit_by_pk: { garden: { id: 2 } } });
  });
});

describe('merged with hand-written types and resolvers', () => {
  const { data } = clientOf(
    generateSchema({ db, tables }),
    'extend type Query { gardensOf(owner: String!): [garden!]! } extend type garden { sign: String! }',
    {
      Query: {
        gardensOf: (_, { owner }) =>
          db
            .select({ id: gardens.id, owner_name: gardens.ownerName })
            .from(gardens)
            .where(eq(gardens.ownerName, owner)),
      },
      garden: { sign: (garden) => `${garden.owner_name}'s` },
    },
  );

  it('gives a hand-written field the whole row, in the one statement', async () => {
    const { result, statements } = await record(() => data('{ plant(limit: 2) { garden { sign } } }'));
    expect(result).toEqual({ plant: [{ garden: { sign: "Inti's" } }, { garden: { sign: "Aino's" } }] });
    expect(statements).toHaveLength(1);
  });

  it("loads relationships under a hand-written field's rows", async () => {
    expect(await data('{ gardensOf(owner: "Aino") { sign plant { id } } }')).toEqual({
      gardensOf: [{ sign: "Aino's", plant: await rows('select id from plant where garden_id = 1 order by id') }],
    });
  });
});

it('takes the database from the context, with the casing as an option', async () => {
  const { data } = clientOf(generateSchema({ db: (context) => context.db, tables, casing }));
  expect(await data('{ garden(limit: 1) { owner_name } }', {}, { db })).toEqual({ garden: [{ owner_name: 'Aino' }] });
});

it('leaves out relationships to tables that it was not given, and mutations unless asked', () => {
  const { schema } = clientOf(generateSchema({ db, tables: { plants } }));
  expect(schema.getType('plant').getFields()).not.toHaveProperty('garden');
  expect(schema.getMutationType()).toBeUndefined();
  expect(
    clientOf(generateSchema({ db, tables, readOnly: false }))
      .schema.getMutationType()
      .getFields(),
  ).toHaveProperty('insert_plant');
});

it('holds lists to the node limit', async () => {
  const { run } = clientOf(generateSchema({ db, tables, limits: { nodes: 10 } }));
  expect((await run('{ plant { id } }')).errors).toBeUndefined();
  expect((await run('{ garden { plant { id } } }')).errors).toMatchObject([
    { extensions: { reason: 'TOO_MANY_NODES' } },
  ]);
});

it('keeps digits of a number in the query, and takes a column named constructor', async () => {
  await rows(`create table car as select 0.12345678901234567891 id, '' constructor`);
  const cars = pgTable('car', { id: numeric().primaryKey(), maker: text('constructor') });
  const { data } = clientOf(generateSchema({ db, tables: { cars } }));
  const query =
    'query ($where: car_bool_exp) { car(where: $where) { id } car_by_pk(id: 0.12345678901234567891) { id } }';
  const car = { id: '0.12345678901234567891' };
  expect(await data(query, { where: { id: { _gt: 0 } } })).toEqual({ car: [car], car_by_pk: car });
});

it('says when it was given no tables', () => {
  expect(() => generateSchema({ db, tables: { stage } })).toThrow(
    '"tables" holds no Drizzle PostgreSQL table or view.',
  );
});
