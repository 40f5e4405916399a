import { ApolloServer } from '@apollo/server';
import { makeExecutableSchema } from '@graphql-tools/schema';
import { integer, pgTable, serial, text } from 'drizzle-orm/pg-core';
import { graphql } from 'graphql';
import { beforeEach, describe, expect, test } from 'vitest';
import { generateSchema } from '../../../src/engine/index.js';
import { createDatabase } from '../../support/database.js';

const teams = pgTable('teams', { id: serial().primaryKey(), name: text().notNull().unique() });
const players = pgTable('players', { id: serial().primaryKey(), team_id: integer().references(() => teams.id) });
const tables = { teams, players };

const { db, pool, rows } = await createDatabase(`
  create table teams (id serial primary key, name text not null unique);
  create table players (id serial primary key, team_id int references teams deferrable initially deferred)`);
beforeEach(() => pool.query(`truncate teams, players restart identity; insert into teams (name) values ('red')`));

const names = async () => (await rows('select name from teams order by name')).map((row) => row.name);
const add = (name, rest = '') => `${name}: insert_teams_one(object: { name: "${name}", ${rest} }) { name }`;
const STRAY = 'insert_players_one(object: { team_id: 99 }) { id }';

function apolloFor(options) {
  const { typeDefs, resolvers, plugin } = generateSchema({ tables, readOnly: false, ...options });
  const server = new ApolloServer({ typeDefs, resolvers, plugins: [plugin] });
  return async (query, contextValue) => (await server.executeOperation({ query }, { contextValue })).body.singleResult;
}

test('there are no mutations unless they are asked for', () => {
  expect(makeExecutableSchema(generateSchema({ db, tables })).getMutationType()).toBeUndefined();
});

describe('with its plugin', () => {
  const run = apolloFor({ db });

  test('an operation has committed when it answers', async () => {
    const { data } = await run(`mutation { ${add('blue')} ${add('green', 'players: { data: [{}, {}] }')} }`);
    expect(data).toEqual({ blue: { name: 'blue' }, green: { name: 'green' } });
    expect(await names()).toEqual(['blue', 'green', 'red']);
    expect(await rows(`select from players join teams t on t.id = team_id and name = 'green'`)).toHaveLength(2);
  });

  test.each([add('red'), STRAY])('%s undoes the other fields, and gives the connection back', async (field) => {
    const { data, errors } = await run(`mutation { ${add('blue')} ${field} ${add('green')} }`);
    expect({ data, errors }).toMatchObject({
      data: null,
      errors: [{ extensions: { reason: 'CONSTRAINT_VIOLATION' } }],
    });
    expect(await names()).toEqual(['red']);
    expect(pool.idleCount).toBe(pool.totalCount);
  });

  test('concurrent operations on one context object fail apart', async () => {
    const context = {};
    const fields = (index) => `${add(`t${index}`)} ${index % 2 ? add('red') : ''}`;
    await Promise.all([0, 1, 2, 3, 4, 5].map((index) => run(`mutation { ${fields(index)} }`, context)));
    expect(await names()).toEqual(['red', 't0', 't2', 't4']);
  });

  test("inside the application's own transaction, a failure leaves that one usable", async () => {
    const runInside = apolloFor({ db: (context) => context.tx });
    await db.transaction(async (tx) => {
      expect((await runInside(`mutation { ${add('blue')} ${add('red')} }`, { tx })).data).toBeNull();
      await runInside(`mutation { ${add('green')} }`, { tx });
      expect(await names()).toEqual(['red']);
    });
    expect(await names()).toEqual(['green', 'red']);
  });
});

describe('without its plugin', () => {
  const schema = makeExecutableSchema(generateSchema({ db, tables, readOnly: false }));
  const run = (source) => graphql({ schema, source });

  test('one field writes all of its levels, or none', async () => {
    expect(await run(`mutation { ${add('blue', 'players: { data: [{ id: 1 }] }')} }`)).toEqual({
      data: { blue: { name: 'blue' } },
    });
    for (const field of [add('green', 'players: { data: [{ id: 1 }] }'), STRAY]) {
      const { data, errors } = await run(`mutation { ${field} }`);
      expect([Object.values(data), errors[0].extensions.reason]).toEqual([[null], 'CONSTRAINT_VIOLATION']);
    }
    expect(await names()).toEqual(['blue', 'red']);
    expect(await rows('select from players')).toHaveLength(1);
  });

  test('several fields are refused before any writes', async () => {
    expect((await run(`mutation { ${add('blue')} ${add('green')} }`)).errors[0].message).toContain('plugin');
    expect(await names()).toEqual(['red']);
  });
});

const other = await createDatabase('create table events (id int primary key)');

test('two APIs in one server each write to their own database', async () => {
  const events = pgTable('events', { id: integer().primaryKey() });
  await pool.query('create table if not exists events (id int primary key)');
  const apis = [
    generateSchema({ db, tables, readOnly: false }),
    generateSchema({ db: other.db, tables: { events }, readOnly: false }),
  ];
  const server = new ApolloServer({
    typeDefs: apis.map((api) => api.typeDefs),
    resolvers: apis.map((api) => api.resolvers),
    plugins: apis.map((api) => api.plugin),
  });
  await server.executeOperation({ query: `mutation { ${add('blue')} insert_events_one(object: { id: 1 }) { id } }` });
  expect([await names(), await rows('table events'), await other.rows('table events')]).toEqual([
    ['blue', 'red'],
    [],
    [{ id: 1 }],
  ]);
});

test('an aggregate is plain data, which a cache can copy', async () => {
  const { typeDefs, resolvers } = generateSchema({ db, tables });
  const read = resolvers.Query.teams_aggregate;
  const cached = async (...call) => JSON.parse(JSON.stringify(await read(...call)));
  const schema = makeExecutableSchema({ typeDefs, resolvers: [resolvers, { Query: { teams_aggregate: cached } }] });
  const source = '{ teams_aggregate { aggregate { count names: count(columns: name, distinct: true) } } }';
  expect(await graphql({ schema, source })).toEqual({
    data: { teams_aggregate: { aggregate: { count: 1, names: 1 } } },
  });
});
