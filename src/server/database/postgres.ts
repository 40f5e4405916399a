import { drizzle } from 'drizzle-orm/node-postgres';
import { withReplicas } from 'drizzle-orm/pg-core';
import pg from 'pg';
import type { Db } from '../../db/database.js';
import { StartupError } from '../process/startup-error.js';
import { StatementFailure } from '../process/statement-failure.js';
import type { DatabaseConnection } from './connection.js';
import { TimedClient } from './timed-client.js';

interface PostgresOptions {
  readonly url: string;
  readonly replicaUrls: readonly string[];
  readonly poolSize: number;
  readonly poolTimeoutMs: number;
  readonly statementTimeoutMs: number;
  readonly onError: (error: Error) => void;
}

export interface PostgresConnection extends DatabaseConnection {
  /** Whether the primary and every replica answer, however busy the pools are. */
  answers(): Promise<boolean>;
}

/** The log keeps a failed statement's values out of PostgreSQL's message by them. Drizzle 1.0 has to be asked. */
const OPTIONS = { paramsInErrors: true };

const PROBE_LIMITS = { poolSize: 1, poolTimeoutMs: 2000, statementTimeoutMs: 2000 };

/**
 * Compiling a statement of a hundred subqueries takes PostgreSQL seconds, and gains a page nothing. Behind a pooler the
 * process ids differ, and the session is not ours to change.
 */
const JIT_OFF = `select set_config('jit', 'off', false) where pg_backend_pid() = $1`;

export async function openPostgres(options: PostgresOptions): Promise<PostgresConnection> {
  const servers: DatabaseServer[] = [];
  const close = async (): Promise<void> => void (await Promise.all(servers.map((server) => server.close())));
  for (const [index, url] of [options.url, ...options.replicaUrls].entries()) {
    try {
      const server = new DatabaseServer(url, options);
      servers.push(server);
      await server.open();
    } catch (error) {
      await close();
      const { message, code } = error as NodeJS.ErrnoException;
      const setting = index === 0 ? 'DATABASE_URL' : 'DATABASE_REPLICA_URLS';
      throw new StartupError(`Cannot connect to ${describe(url)}: ${message || code}. Check ${setting}.`);
    }
  }

  const [primaryServer, ...replicaServers] = servers as [DatabaseServer, ...DatabaseServer[]];
  const [primary, ...replicas] = servers.map(({ pool }): Db => drizzle({ client: pool, ...OPTIONS })) as [Db, ...Db[]];
  return {
    db: replicas.length > 0 ? withReplicas(primary, replicas as [Db]) : primary,
    primary,
    description: describe(options.url),
    transaction(intent, work) {
      const replica = intent === 'read' ? replicaServers[Math.floor(Math.random() * replicaServers.length)] : undefined;
      return (replica ?? primaryServer).transaction(work);
    },
    // With no parameters, a script goes as one simple query, and PostgreSQL runs that as one transaction.
    runScript: async (script) => void (await primaryServer.pool.query(script)),
    answers: async () => (await Promise.all(servers.map((server) => server.answers()))).every(Boolean),
    close,
  };
}

/** The connections to one PostgreSQL server. */
class DatabaseServer {
  readonly pool: pg.Pool;
  /** Apart from `pool`, so that a busy server is not taken for a dead one. */
  readonly #probePool: pg.Pool;
  readonly #clients = new Set<unknown>();
  #probe: Promise<boolean> | undefined;
  #isBehindPooler = false;

  constructor(url: string, options: PostgresOptions) {
    if (!/^postgres(ql)?:\/\//.test(url)) throw new Error('the URL must begin with postgres://');
    if (hasBareDelimiter(url)) throw new Error('a "/", "?" or "#" in the password must be percent-encoded');
    this.pool = this.#createPool(url, options);
    this.#probePool = this.#createPool(url, { ...options, ...PROBE_LIMITS });
  }

  async open(): Promise<void> {
    const client = await this.pool.connect();
    const { rows } = await client.query('select pg_backend_pid() as pid').finally(() => client.release());
    // A pooler greets its clients with a process id of its own making.
    this.#isBehindPooler = rows[0].pid !== (client as unknown as TimedClient).processID;
  }

  /** Callers that come during a probe share it. */
  answers(): Promise<boolean> {
    this.#probe ??= succeeds(this.#probePool.query('select 1')).finally(() => {
      this.#probe = undefined;
    });
    return this.#probe;
  }

  /** Drizzle's own `transaction` keeps the client if BEGIN fails, and returns a broken one to the pool. */
  async transaction<T>(work: (tx: Db) => Promise<T>): Promise<T> {
    const client = await this.pool.connect().catch(failureOf('begin'));
    let isOpen = true;
    const query = (config: pg.QueryConfig, values: unknown[]): Promise<unknown> => {
      // A resolver that outlives its request must not reach the connection once it serves someone else.
      if (!isOpen) return Promise.reject(new Error('The transaction has ended.'));
      // A pooler may have lost a named statement, and inside a transaction there is no second try.
      return client.query(this.#isBehindPooler ? { ...config, name: undefined } : config, values);
    };
    try {
      await client.query('begin').catch(failureOf('begin'));
      const result = await work(drizzle({ client: { query } as pg.PoolClient, ...OPTIONS }));
      isOpen = false;
      const { command } = await client.query('commit').catch(failureOf('commit'));
      if (command !== 'COMMIT') throw new Error('The transaction was rolled back, since one of its statements failed.');
      client.release();
      return result;
    } catch (error) {
      isOpen = false;
      client.release(!(await succeeds(client.query('rollback'))));
      throw error;
    }
  }

  /** Statements that still run have nobody left to answer, and are cancelled. */
  async close(): Promise<void> {
    const ended = Promise.all([this.pool.end(), this.#probePool.end()]);
    const interrupt = (): void => {
      for (const client of this.#clients) (client as TimedClient).interrupt();
    };
    // An open transaction can go on to its next statement.
    const again = setInterval(interrupt, 100);
    interrupt();
    await ended.finally(() => clearInterval(again));
  }

  #createPool(connectionString: string, options: PostgresOptions): pg.Pool {
    return new pg.Pool({
      connectionString,
      max: options.poolSize,
      connectionTimeoutMillis: options.poolTimeoutMs,
      idleTimeoutMillis: 60_000,
      // A database that no longer answers never confirms a goodbye, which would keep the process from ending.
      allowExitOnIdle: true,
      keepAlive: true,
      keepAliveInitialDelayMillis: 10_000,
      fallback_application_name: 'edgewise',
      Client: TimedClient,
      statementTimeoutMs: options.statementTimeoutMs,
    } as pg.PoolConfig)
      .on('error', options.onError)
      .on('connect', (client) => {
        this.#clients.add(client);
        client.query(JIT_OFF, [(client as unknown as TimedClient).processID]).catch(() => {});
      })
      .on('remove', (client) => this.#clients.delete(client));
  }
}

/** Fails as Drizzle's statements do, so that callers know one kind of database error. */
function failureOf(statement: string): (cause: Error) => never {
  return (cause) => {
    throw new StatementFailure(statement, cause);
  };
}

function succeeds(attempt: Promise<unknown>): Promise<boolean> {
  return attempt.then(
    () => true,
    () => false,
  );
}

/** Such a password ends the URL's authority early, and its parts would be shown as the host and the database. */
function hasBareDelimiter(url: string): boolean {
  return /^\w+:\/\/[^/?#@]*:[^/?#@]*[/?#][^=]*@/.test(url);
}

function describe(url: string): string {
  if (!URL.canParse(url) || !/^postgres(ql)?:\/\//.test(url) || hasBareDelimiter(url)) return 'the database';
  const { host, pathname } = new URL(url);
  return `PostgreSQL at ${host}${pathname}`;
}
