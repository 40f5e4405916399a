import type pg from 'pg';
import type { Log } from '../process/log.js';
import { StatementFailure } from '../process/statement-failure.js';
import { allowCommit, type PoolState, type Requester } from './connection.js';
import { Pool, type PoolOptions } from './pool.js';
import { CANCEL_GRACE_MS, type TimedClient } from './timed-client.js';
import { faultOfUrl } from './url.js';

export interface ServerOptions extends PoolOptions {
  readonly log: Log;
}

export type Query = (config: pg.QueryConfig, values?: unknown[]) => Promise<pg.QueryResult>;

type ServerState = 'writable' | 'read-only' | 'down';

const PROBE_LIMITS = { poolSize: 1, poolTimeoutMs: 2000, statementTimeoutMs: 2000 };
const HEARTBEAT_MS = 500;
const LONGEST_SILENCE_MS = 10_000;
const READ_ONLY_TRANSACTION = '25006';
/** SQLSTATEs for a prepared statement that does not exist, or already exists. */
const LOST_NAME = /^(26000|42P05)$/;

/** One PostgreSQL server: its statements, its transactions and whether it answers. */
export class DatabaseServer {
  isUp = true;
  readonly #name: string;
  readonly #options: ServerOptions;
  readonly #pool: Pool;
  /** A separate pool for health checks, so that a busy server is not mistaken for a dead one. */
  readonly #probePool: Pool;
  #check: Promise<ServerState> | undefined;
  #losesNames = false;
  #hasOwnTimeout = true;

  constructor(name: string, url: string, options: ServerOptions) {
    const fault = faultOfUrl(url);
    if (fault) throw new Error(fault);
    this.#name = name;
    this.#options = options;
    const onError = (err: Error): void =>
      options.log.warn({ err, database: name }, 'An idle database connection was lost');
    this.#pool = new Pool(url, options, onError);
    this.#probePool = new Pool(url, PROBE_LIMITS, () => {});
  }

  get poolState(): PoolState {
    return { database: this.#name, isUp: this.isUp, ...this.#pool.counts };
  }

  async open(): Promise<void> {
    const { rows } = await this.query({ text: 'show statement_timeout' });
    this.#hasOwnTimeout = rows[0].statement_timeout !== '0';
  }

  /** `onLost` is called if the failure was the connection's, and not the statement's. */
  query(
    config: pg.QueryConfig,
    values?: unknown[],
    requester?: Requester,
    onLost?: () => void,
  ): Promise<pg.QueryResult> {
    const signal = requester?.signal;
    return this.#pool.use((client) => this.#run(client, config, values, signal), signal, onLost);
  }

  /** Drizzle's own `transaction` keeps the client if BEGIN fails, and returns a broken one to the pool. */
  async transaction<T>(
    intent: 'read' | 'write',
    work: (query: Query) => Promise<T>,
    requester?: Requester,
    onLost?: () => void,
  ): Promise<T> {
    const signal = requester?.signal;
    let hasBegun = false;
    const attempt = async (client: TimedClient, needsWrites: boolean): Promise<[T] | undefined> => {
      let isOpen = true;
      // Prevents the idle-in-transaction timeout while we wait for something else, such as an action's handler.
      const heartbeat = setInterval(() => isOpen && client.pingIfIdle(), HEARTBEAT_MS);
      const query: Query = (config, values) => {
        // A resolver that outlives its request must not reach the connection once it serves someone else.
        if (!isOpen) return Promise.reject(new Error('The transaction has ended.'));
        // A pooler may have lost a prepared statement, and a transaction cannot retry after that error.
        return this.#run(client, client.isBehindPooler ? { ...config, name: undefined } : config, values, signal);
      };
      try {
        const results = (await query({ text: this.#begin() })) as unknown as pg.QueryResult[];
        if (needsWrites && results.at(-1)?.rows[0].transaction_read_only === 'on') {
          this.#pool.renew();
          await client.run({ text: 'rollback' });
          return undefined;
        }
        hasBegun = true;
        const result = await work(query);
        isOpen = false;
        if (intent === 'write') allowCommit(requester);
        const { command } = await client.run({ text: 'commit' }).catch(failureOf('commit'));
        if (command !== 'COMMIT')
          throw new Error('The transaction was rolled back, since one of its statements failed.');
        return [result];
      } catch (error) {
        isOpen = false;
        await client.run({ text: 'rollback' }).catch(() => client.giveUp());
        throw error;
      } finally {
        clearInterval(heartbeat);
      }
    };
    // After a failover the pool's connections lead to a standby, and a new one may lead to the new primary.
    for (let needsWrites = intent === 'write'; ; needsWrites = false) {
      const done = await this.#pool
        .use((client) => attempt(client, needsWrites), signal, onLost)
        .catch((error: Error) => (hasBegun ? Promise.reject(error) : failureOf('begin')(error)));
      if (done) return done[0];
    }
  }

  /** Checks whether the server is up and writable. Concurrent callers share one check. */
  check(): Promise<ServerState> {
    this.#check ??= this.#findState().finally(() => {
      this.#check = undefined;
    });
    return this.#check;
  }

  async close(): Promise<void> {
    await Promise.all([this.#pool.close(), this.#probePool.close()]);
  }

  /**
   * `set local` leaves nothing behind in a pooler's session. These timeouts are backstops, a little longer than ours.
   */
  #begin(): string {
    const { statementTimeoutMs } = this.#options;
    const silence = Math.min(statementTimeoutMs || LONGEST_SILENCE_MS, LONGEST_SILENCE_MS) + CANCEL_GRACE_MS;
    const backstop = Math.min(statementTimeoutMs + CANCEL_GRACE_MS, 2 ** 31 - 1);
    return [
      'begin',
      `set local idle_in_transaction_session_timeout = ${silence}`,
      ...(statementTimeoutMs === 0 || this.#hasOwnTimeout ? [] : [`set local statement_timeout = ${backstop}`]),
      'show transaction_read_only',
    ].join('; ');
  }

  async #run(
    client: TimedClient,
    config: pg.QueryConfig,
    values: unknown[] | undefined,
    signal: AbortSignal | undefined,
  ): Promise<pg.QueryResult> {
    try {
      return await client.run(this.#losesNames ? { ...config, name: undefined } : config, values, signal);
    } catch (error) {
      const { code = '' } = error as pg.DatabaseError;
      if (code === READ_ONLY_TRANSACTION && this.#name === 'primary') this.#pool.renew();
      if (config.name && LOST_NAME.test(code)) {
        if (client.isBehindPooler) this.#losesNames = true;
        else client.giveUp();
      }
      throw error;
    }
  }

  async #findState(): Promise<ServerState> {
    const probe = (): Promise<ServerState> =>
      this.#probePool
        .use((client) => client.run({ text: 'show transaction_read_only' }))
        .then(
          ({ rows }) => (rows[0].transaction_read_only === 'on' ? 'read-only' : 'writable'),
          () => 'down',
        );
    let state = await probe();
    if (state === 'read-only' && this.#name === 'primary') {
      this.#probePool.renew();
      state = await probe();
      if (state === 'writable') this.#pool.renew();
    }
    const isUp = state !== 'down';
    if (isUp !== this.isUp) {
      const details = { database: this.#name };
      if (isUp) this.#options.log.info(details, 'A database answers again');
      else this.#options.log.warn(details, 'A database does not answer');
      // A replica's reads can be retried elsewhere, so abort them. A write on the primary might still succeed.
      if (isUp || this.#name === 'primary') this.#pool.renew();
      else this.#pool.cutOff();
    }
    this.isUp = isUp;
    return state;
  }
}

/** Wraps an error the way Drizzle does, so that callers handle only one kind of database error. */
function failureOf(statement: string): (cause: Error) => never {
  return (cause) => {
    throw new StatementFailure(statement, cause);
  };
}
