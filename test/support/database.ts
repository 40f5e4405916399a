import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { drizzle } from 'drizzle-orm/node-postgres';
import { withReplicas } from 'drizzle-orm/pg-core';
import pg from 'pg';
import { afterAll, inject } from 'vitest';

async function administer(statement) {
  const client = new pg.Client(inject('databaseUrl')).on('error', () => {});
  await client.connect();
  await client.query(statement).finally(() => client.end());
}

/**
 * A pool that ends with its file or `describe`. `end` resolves before the sockets have closed, so dropping the
 * database can still terminate one, and a pool with no listener would throw that error outside any test.
 */
export function openPool(url, config = {}) {
  const pool = new pg.Pool({ connectionString: url, ...config }).on('error', () => {});
  afterAll(() => pool.end());
  return pool;
}

async function onServer(script) {
  const name = `edgewise_${randomBytes(6).toString('hex')}`;
  await administer(`create database ${name}`);
  const url = Object.assign(new URL(inject('databaseUrl')), { pathname: name }).href;
  // These hooks run in reverse, so the pools end first.
  afterAll(() => administer(`drop database ${name} with (force)`));
  const pool = openPool(url, { max: 4 });
  await pool.query(script);
  return { url, pool };
}

/** Each gives `connect`, which makes a Drizzle handle, a `pool` for plain SQL, and a `url`. */
export const DRIVERS = {
  async 'node-postgres'(script) {
    const { url, pool } = await onServer(script);
    return { url, pool, connect: (config) => drizzle({ client: pool, ...config }) };
  },

  async 'postgres-js'(script) {
    const [{ default: postgres }, { drizzle }] = await Promise.all([
      import('postgres'),
      import('drizzle-orm/postgres-js'),
    ]);
    const { url, pool } = await onServer(script);
    const client = postgres(url, { max: 4, onnotice() {} });
    afterAll(() => client.end());
    return { url, pool, connect: (config) => drizzle({ client, ...config }) };
  },

  async pglite(script) {
    const [{ PGlite }, { citext }, { drizzle }] = await Promise.all([
      import('@electric-sql/pglite'),
      import('@electric-sql/pglite/contrib/citext'),
      import('drizzle-orm/pglite'),
    ]);
    const client = await PGlite.create({ extensions: { citext } });
    afterAll(() => client.close());
    await client.exec(script);
    const query = async (text, values) => (values ? client.query(text, values) : (await client.exec(text)).at(-1));
    // Without one, a driver would try its default host and port.
    const url = Object.assign(new URL(inject('databaseUrl')), { pathname: 'pglite_has_no_url' }).href;
    return { url, pool: { query }, connect: (config) => drizzle({ client, ...config }) };
  },
};

/** The ways to hold a database. A transaction stays open until the file ends. */
const HANDLES = {
  plain: (connect) => connect(),
  replicas: (connect) => withReplicas(connect(), [connect(), connect()]),
  transaction: (connect) =>
    new Promise((opened, failed) => {
      const fileEnded = new Promise((resolve) => afterAll(() => resolve(undefined) ?? committed));
      const committed = connect()
        .transaction((tx) => opened(tx) ?? fileEnded)
        .catch(failed);
    }),
};

/**
 * An empty database for one test file. Call it at the top level: it is dropped when the file ends.
 * `npm run test:drivers` sets TEST_DRIVER and TEST_HANDLE, to run the same tests another way.
 */
export async function createDatabase(script = '', config = {}, driver = process.env.TEST_DRIVER ?? 'node-postgres') {
  const { url, pool, connect } = await DRIVERS[driver](script);
  const statements = [];
  const logger = { logQuery: (text, values) => statements.push({ text, values }) };
  return {
    db: await HANDLES[process.env.TEST_HANDLE ?? 'plain'](() => connect({ ...config, logger })),
    url,
    pool,
    /** Another Drizzle handle on the same database and driver. */
    connect,
    /** Plain SQL past Drizzle and Edgewise: the oracle. */
    rows: async (text, values) => (await pool.query(text, values)).rows,
    /** The statements that went through `db` while `work` ran, with its result. */
    async record(work) {
      const start = statements.length;
      const result = await work();
      return { result, statements: statements.splice(start) };
    },
  };
}

/** The benchmark's data at a chosen size, with a `grid` of `side` cubed rows. */
export function blogScript(articles, side = 2) {
  const script = readFileSync(new URL('./blog.sql', import.meta.url), 'utf8');
  return `set bench.articles = ${articles}; ${script.replaceAll('generate_series(1, 100)', `generate_series(1, ${side})`)}`;
}
