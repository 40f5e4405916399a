import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { startPostgres } from '../../test/support/postgres-server.ts';
import { count, progress } from './report.ts';

const DATA = join(import.meta.dirname, '../.data');
const GENERATOR = join(import.meta.dirname, '../../test/support/blog.sql');
const SETTINGS = ['shared_buffers=1GB', 'max_wal_size=4GB'];
const SUMMARY = `
  select count(*)::int as articles, split_part(current_setting('server_version'), ' ', 1) as version from articles`;

export interface Database {
  readonly url: string;
  readonly articles: number;
  readonly version: string;
  select<Row>(text: string, values?: unknown[]): Promise<Row[]>;
  close(): Promise<void>;
}

/** BENCH_DATABASE_URL is only read. Without it, the data set is loaded once into a server of our own. */
export async function openDatabase(wanted: number | undefined): Promise<Database> {
  const given = process.env.BENCH_DATABASE_URL;
  const { url, stop } = given ? { url: given, stop: async () => {} } : await startOwn(wanted ?? 1_000_000);
  // `end` resolves before the socket has closed, so stopping the server can still break it.
  const pool = new pg.Pool({ connectionString: url, max: 1 }).on('error', () => {});
  const close = (): Promise<void> => pool.end().then(stop);
  try {
    const { articles, version } = (await pool.query(SUMMARY)).rows[0];
    if (wanted !== undefined && wanted !== articles)
      throw new Error(`This run needs ${count(wanted)} articles, but the database has ${count(articles)}.`);
    return { url, articles, version, close, select: async (text, values) => (await pool.query(text, values)).rows };
  } catch (error) {
    await close();
    throw error;
  }
}

async function startOwn(articles: number): Promise<{ url: string; stop(): Promise<void> }> {
  const server = await startPostgres({ folder: join(DATA, 'postgresql'), settings: SETTINGS });
  const address = server.url.replace(/\/postgres$/, '');
  const name = `blog_${articles}`;
  try {
    const found = await run(`${address}/postgres`, `select from pg_database where datname = '${name}'`);
    if (found === 0) await load(address, name, articles);
  } catch (error) {
    await server.stop();
    throw error;
  }
  return { url: `${address}/${name}`, stop: () => server.stop() };
}

/** The database gets its name last, so that an interrupted load is never taken for a whole one. */
async function load(address: string, name: string, articles: number): Promise<void> {
  progress(`Loading ${count(articles)} articles. Later runs will find them in bench/.data.`);
  await run(`${address}/postgres`, 'drop database if exists loading', 'create database loading');
  await run(
    `${address}/loading`,
    `set bench.articles = ${articles}`,
    'set bench.quiet = on',
    "set maintenance_work_mem = '512MB'",
    // Skips the checks of foreign keys, which would take most of the time.
    'set session_replication_role = replica',
    readFileSync(GENERATOR, 'utf8'),
    // Otherwise autovacuum and the checkpointer would do this during a measurement.
    'vacuum (freeze, analyze)',
    'checkpoint',
  );
  await run(`${address}/postgres`, `alter database loading rename to ${name}`);
}

/** Returns how many rows the last statement had. */
async function run(url: string, ...statements: string[]): Promise<number | null> {
  const client = new pg.Client(url);
  await client.connect();
  try {
    let rows: number | null = null;
    for (const statement of statements) rows = (await client.query(statement)).rowCount;
    return rows;
  } finally {
    await client.end();
  }
}
