import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { drizzle } from 'drizzle-orm/node-postgres';
import pg from 'pg';
import { afterAll, inject } from 'vitest';

async function administer(statement) {
  const client = new pg.Client(inject('databaseUrl'));
  await client.connect();
  await client.query(statement).finally(() => client.end());
}

/** An empty database for one test file. Call it at the top level: it is dropped when the file ends. */
export async function createDatabase(script = '', config = {}) {
  const name = `edgewise_${randomBytes(6).toString('hex')}`;
  await administer(`create database ${name}`);
  const url = Object.assign(new URL(inject('databaseUrl')), { pathname: name }).href;
  const pool = new pg.Pool({ connectionString: url, max: 4 }).on('error', () => {});
  afterAll(async () => {
    await pool.end();
    await administer(`drop database ${name} with (force)`);
  });
  await pool.query(script);

  const statements = [];
  const db = drizzle(pool, { ...config, logger: { logQuery: (text, values) => statements.push({ text, values }) } });
  return {
    db,
    url,
    pool,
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
