import { connect } from 'node:net';
import { drizzle } from 'drizzle-orm/node-postgres';
import { withReplicas } from 'drizzle-orm/pg-core';
import pg from 'pg';
import { type Connection, type Db, StartupError } from './connection.js';

export interface PostgresOptions {
  readonly url: string;
  readonly replicaUrls: readonly string[];
  readonly poolSize: number;
  readonly poolTimeoutMs: number;
  readonly statementTimeoutMs: number;
  readonly onError: (error: Error) => void;
}

const CANCEL_REQUEST = 80_877_102;
/** How long a cancelled statement has to end before its connection is given up as dead. */
const CANCEL_GRACE_MS = 2000;

export async function openPostgres(options: PostgresOptions): Promise<Connection> {
  const pools: pg.Pool[] = [];
  const close = async (): Promise<void> => void (await Promise.all(pools.map((pool) => pool.end())));
  for (const [index, url] of [options.url, ...options.replicaUrls].entries()) {
    const setting = index === 0 ? 'DATABASE_URL' : 'DATABASE_REPLICA_URLS';
    try {
      if (!/^postgres(ql)?:\/\//.test(url)) throw new Error('the URL must begin with postgres://');
      const pool = createPool(url, options);
      pools.push(pool);
      await pool.query('select 1');
    } catch (error) {
      await close();
      const { message, code } = error as NodeJS.ErrnoException;
      throw new StartupError(`Cannot connect to ${describe(url)}: ${message || code}. Check ${setting}.`);
    }
  }

  const [primaryPool, ...replicaPools] = pools as [pg.Pool, ...pg.Pool[]];
  const [primary, ...replicas] = pools.map((pool): Db => drizzle(pool)) as [Db, ...Db[]];
  return {
    db: replicas.length > 0 ? withReplicas(primary, replicas as [Db]) : primary,
    primary,
    description: describe(options.url),
    transaction(intent, work) {
      const replica = intent === 'read' ? replicaPools[Math.floor(Math.random() * replicaPools.length)] : undefined;
      return inTransaction(replica ?? primaryPool, work);
    },
    // With no parameters, a script goes as one simple query, and PostgreSQL runs that as one transaction.
    runScript: async (script) => void (await primaryPool.query(script)),
    close,
  };
}

function createPool(connectionString: string, options: PostgresOptions): pg.Pool {
  const pool = new pg.Pool({
    connectionString,
    max: options.poolSize,
    connectionTimeoutMillis: options.poolTimeoutMs,
    idleTimeoutMillis: 60_000,
    keepAlive: true,
    fallback_application_name: 'edgewise',
    Client: clientWithTimeout(options.statementTimeoutMs),
  } as pg.PoolConfig);
  pool.on('error', options.onError);
  // The pool listens only while a client is idle, and an unheard error ends the process. The query fails by itself.
  pool.on('connect', (client) => client.on('error', () => {}));
  return pool;
}

/** Cancels slow statements from this side. PgBouncer refuses or drops a session's `statement_timeout`, but passes a cancel on. */
function clientWithTimeout(timeoutMs: number): typeof pg.Client {
  if (timeoutMs === 0) return pg.Client;
  return class extends pg.Client {
    declare readonly processID: number;
    declare readonly secretKey: number;
    #timer: NodeJS.Timeout | undefined;

    constructor(config?: string | pg.ClientConfig) {
      super(config);
      for (const event of ['drain', 'end'] as const) this.on(event as 'end', () => this.#disarm());
    }

    override query(...args: unknown[]): never {
      this.#timer ??= setTimeout(() => this.#cancel(), timeoutMs).unref();
      return Reflect.apply(pg.Client.prototype.query, this, args) as never;
    }

    #cancel(): void {
      const request = Buffer.alloc(16);
      for (const [at, value] of [16, CANCEL_REQUEST, this.processID, this.secretKey].entries())
        request.writeInt32BE(value, at * 4);
      const socket = this.host.startsWith('/')
        ? connect(`${this.host}/.s.PGSQL.${this.port}`)
        : connect(this.port, this.host);
      socket.on('error', () => {}).setTimeout(CANCEL_GRACE_MS, () => socket.destroy());
      socket.write(request);
      this.#timer = setTimeout(() => this.connection.stream.destroy(), CANCEL_GRACE_MS).unref();
    }

    #disarm(): void {
      clearTimeout(this.#timer);
      this.#timer = undefined;
    }
  };
}

/** Drizzle's own `transaction` keeps the client if BEGIN fails, and returns a broken one to the pool. */
async function inTransaction<T>(pool: pg.Pool, work: (tx: Db) => Promise<T>): Promise<T> {
  const client = await pool.connect();
  // A resolver that outlives its request must not reach the connection once it serves someone else.
  let isOpen = true;
  const query = (...args: unknown[]): unknown =>
    isOpen ? Reflect.apply(client.query, client, args) : Promise.reject(new Error('The transaction has ended.'));
  try {
    await client.query('begin');
    const result = await work(drizzle({ client: { query } as pg.PoolClient }));
    isOpen = false;
    const { command } = await client.query('commit');
    if (command !== 'COMMIT') throw new Error('The transaction was rolled back, since one of its statements failed.');
    client.release();
    return result;
  } catch (error) {
    isOpen = false;
    client.release(
      await client.query('rollback').then(
        () => false,
        () => true,
      ),
    );
    throw error;
  }
}

function describe(url: string): string {
  if (!URL.canParse(url) || !url.startsWith('postgres')) return 'the database';
  const { host, pathname } = new URL(url);
  return `PostgreSQL at ${host}${pathname}`;
}
