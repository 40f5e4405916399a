import pg from 'pg';
import { driverErrorOf } from '../../connections/core.js';
import { TimedClient } from './timed-client.js';

export interface PoolOptions {
  readonly poolSize: number;
  readonly poolTimeoutMs: number;
  readonly statementTimeoutMs: number;
}

type PooledClient = TimedClient & Pick<pg.PoolClient, 'release'>;

/** Whether every connection stayed busy. pg-pool has no code for that. */
export function isAllBusy(error: unknown): boolean {
  return driverErrorOf(error).message === 'timeout exceeded when trying to connect';
}

/** Connections to one server. Unlike `pg.Pool.query`, it keeps a connection whose statement has failed. */
export class Pool {
  readonly #open: () => pg.Pool;
  #pool: pg.Pool;
  readonly #clients = new Set<TimedClient>();
  /** A function for each caller that waits for a connection, which fails it. */
  readonly #waiters = new Set<(error: unknown) => void>();

  constructor(connectionString: string, options: PoolOptions, onError: (error: Error) => void) {
    this.#open = () =>
      new pg.Pool({
        connectionString,
        max: options.poolSize,
        connectionTimeoutMillis: options.poolTimeoutMs,
        idleTimeoutMillis: 60_000,
        // An unresponsive database never acknowledges a disconnect, which would keep the process from exiting.
        allowExitOnIdle: true,
        keepAlive: true,
        keepAliveInitialDelayMillis: 10_000,
        fallback_application_name: 'edgewise',
        Client: TimedClient,
        statementTimeoutMs: options.statementTimeoutMs,
      } as pg.PoolConfig)
        .on('error', onError)
        .on('connect', (client) => this.#clients.add(client as PooledClient))
        .on('remove', (client) => this.#clients.delete(client as PooledClient));
    this.#pool = this.#open();
  }

  get counts(): { busy: number; idle: number; waiting: number } {
    const { totalCount, idleCount, waitingCount } = this.#pool;
    return { busy: totalCount - idleCount, idle: idleCount, waiting: waitingCount };
  }

  /** `onLost` is called if no connection could be made, or if this one broke. */
  async use<T>(work: (client: TimedClient) => Promise<T>, signal?: AbortSignal, onLost?: () => void): Promise<T> {
    let client: PooledClient | undefined;
    try {
      client = await this.#take(signal);
      while (client.isSpent) {
        client.release(true);
        client = undefined;
        client = await this.#take(signal);
      }
      if (client.isBehindPooler === undefined) await client.setUp();
      return await work(client);
    } catch (error) {
      if (client ? client.isBroken : !isAllBusy(error)) onLost?.();
      throw error;
    } finally {
      client?.release(client.isSpent);
    }
  }

  /** Marks every connection to be replaced before its next use. */
  renew(): void {
    for (const client of this.#clients) client.giveUp();
  }

  /** Fails all that waits for a server which no longer answers, whether it has a connection yet or not. */
  cutOff(): void {
    if (this.#pool.ending) return;
    // pg-pool would go on dialling for the callers that have left, and those attempts would fill it.
    void this.#pool.end();
    this.#pool = this.#open();
    for (const fail of this.#waiters)
      fail(new Error('The connection was given up, since the database does not answer.'));
    for (const client of this.#clients) client.connection.stream.destroy();
  }

  /** Cancels any statements that are still running, since nobody is waiting for them. */
  async close(): Promise<void> {
    const ended = this.#pool.end();
    const interrupt = (): void => {
      for (const client of this.#clients) client.interrupt();
    };
    // Repeated, because an open transaction may start another statement.
    const again = setInterval(interrupt, 100);
    interrupt();
    await ended.finally(() => clearInterval(again));
  }

  #take(signal: AbortSignal | undefined): Promise<PooledClient> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      let hasFailed = false;
      const fail = (error: unknown): void => {
        hasFailed = true;
        this.#waiters.delete(fail);
        reject(error);
      };
      const leave = (): void => fail(signal?.reason);
      // Most callers get an idle connection at once, and keeping track of those would slow every statement down.
      const mayWait = this.#pool.idleCount <= this.#pool.waitingCount;
      if (mayWait) {
        this.#waiters.add(fail);
        signal?.addEventListener('abort', leave);
      }
      this.#pool.connect((error, client) => {
        if (mayWait) {
          this.#waiters.delete(fail);
          signal?.removeEventListener('abort', leave);
        }
        if (!client) return reject(error);
        if (!hasFailed && !signal?.aborted) return resolve(client as PooledClient);
        client.release();
        leave();
      });
    });
  }
}
