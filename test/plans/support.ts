import { makeExecutableSchema } from '@graphql-tools/schema';
import { drizzle } from 'drizzle-orm/node-postgres';
import pg from 'pg';
import { onTestFinished } from 'vitest';
import { generateSchema } from '../../src/engine/index.js';
import { clientOf } from '../support/graphql.js';

/** A client of the API that is generated from these tables. */
export function generatedApi(database, tables, options = {}) {
  const { typeDefs, resolvers, plugin } = generateSchema({ db: database.db, tables, indexAdvice: false, ...options });
  return clientOf(database, { plugin }, makeExecutableSchema({ typeDefs, resolvers }));
}

/** One connection for the length of a test, for what belongs to a session: a role, settings, named statements. */
export async function sessionOf({ url }, setup = '') {
  const client = new pg.Client(url);
  await client.connect();
  onTestFinished(() => client.end());
  await client.query(setup);
  const statements = [];
  return {
    db: drizzle({ client, logger: { logQuery: (text, values) => statements.push({ text, values }) } }),
    pool: client,
    async record(work) {
      const start = statements.length;
      return { result: await work(), statements: statements.splice(start) };
    },
    named: async () => (await client.query('select name, statement from pg_prepared_statements')).rows,
  };
}

/** A built-in role that may read every table, and is subject to row-level security. */
export const AS_READER = 'set role pg_read_all_data';
