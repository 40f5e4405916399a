import { connect, type Socket } from 'node:net';
import pg from 'pg';
import { preparedNames, TaskQueue } from '../../connections/core.js';

const CANCEL_REQUEST = 80_877_102;
const ENDS_SESSION = /^(57P|25P0[34]|08(?!P01))/;
/** How long a cancelled statement has to end before its connection is given up as dead. */
export const CANCEL_GRACE_MS = 2000;
/** PostgreSQL ignores a cancel request that arrives before its statement, so the request is repeated. */
const CANCEL_AGAIN_MS = 250;

/**
 * JIT takes seconds to compile a statement with a hundred subqueries, and does not speed up reading a page. A pooler
 * reports a made-up process id, so the WHERE clause leaves its shared sessions unchanged.
 */
const JIT_OFF = `select set_config('jit', 'off', false) where pg_backend_pid() = $1`;

/**
 * Runs statements one at a time, and cancels slow ones from the client. `statement_timeout` is not enough: PgBouncer
 * rejects or drops that setting but forwards cancel requests, and an unresponsive database enforces no timeout.
 */
export class TimedClient extends pg.Client {
  declare readonly processID: number;
  declare readonly secretKey: number;
  /** Undefined until `setUp` has run. */
  isBehindPooler: boolean | undefined;
  /** Whether the connection is lost. */
  isBroken = false;
  #isGivenUp = false;
  readonly #timeoutMs: number;
  readonly #statements = new TaskQueue();
  #isRunning = false;
  #cancelling: Promise<void> | undefined;
  #timer: NodeJS.Timeout | undefined;
  #cancelAgain: NodeJS.Timeout | undefined;

  constructor(config: pg.ClientConfig & { statementTimeoutMs?: number } = {}) {
    super(config);
    this.#timeoutMs = config.statementTimeoutMs ?? 0;
    // The pool listens only to idle clients, and an unhandled error ends the process. The statement rejects anyway.
    this.on('error', () => {
      this.isBroken = true;
    });
  }

  /** Whether the connection must be discarded instead of reused. */
  get isSpent(): boolean {
    return this.isBroken || this.#isGivenUp;
  }

  giveUp(): void {
    this.#isGivenUp = true;
  }

  async setUp(): Promise<void> {
    this.isBehindPooler = (await this.run({ text: JIT_OFF }, [this.processID])).rowCount === 0;
  }

  /** The signal cancels the statement. */
  run(config: pg.QueryConfig, values?: unknown[], signal?: AbortSignal): Promise<pg.QueryResult> {
    return this.#statements.add(() => this.#run(config, values, signal));
  }

  /** Sends an empty statement, which PostgreSQL accepts even in a failed transaction. */
  pingIfIdle(): void {
    if (!this.#isRunning) this.run({ text: ';' }).catch(() => {});
  }

  /** Cancels the running statement, if there is one. */
  readonly interrupt = (): void => {
    if (!this.#isRunning || this.#cancelling) return;
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.connection.stream.destroy(), CANCEL_GRACE_MS);
    const cancel = (): void => {
      this.#cancelling = this.#sendCancel().then(() => {
        if (this.#isRunning) this.#cancelAgain = setTimeout(cancel, CANCEL_AGAIN_MS);
      });
    };
    cancel();
  };

  async #run(
    config: pg.QueryConfig,
    values: unknown[] | undefined,
    signal: AbortSignal | undefined,
  ): Promise<pg.QueryResult> {
    signal?.throwIfAborted();
    if (config.name) this.#makeRoomFor(config.name);
    this.#isRunning = true;
    signal?.addEventListener('abort', this.interrupt);
    if (this.#timeoutMs > 0) this.#timer = setTimeout(this.interrupt, this.#timeoutMs);
    try {
      return await this.query(config, values);
    } catch (error) {
      // The fatal error arrives before we see the connection close.
      if (ENDS_SESSION.test((error as pg.DatabaseError).code ?? '')) this.isBroken = true;
      throw error;
    } finally {
      this.#isRunning = false;
      signal?.removeEventListener('abort', this.interrupt);
      clearTimeout(this.#timer);
      clearTimeout(this.#cancelAgain);
      // A cancel request targets the connection, so one that is still in flight would hit the next statement.
      if (this.#cancelling) await this.#cancelling;
      this.#cancelling = undefined;
    }
  }

  /**
   * Closes prepared statements that the library has evicted. A Close message needs no round trip, and poolers track it.
   */
  #makeRoomFor(name: string): void {
    const { parsedStatements } = this.connection as unknown as { parsedStatements: Record<string, string> };
    if (name in parsedStatements) return;
    const inUse = preparedNames();
    for (const old of Object.keys(parsedStatements).filter((each) => !inUse.has(each))) {
      this.connection.close({ type: 'S', name: old }, true);
      Reflect.deleteProperty(parsedStatements, old);
    }
  }

  /** Resolves when the server closes the socket, which it does after handling the request. */
  #sendCancel(): Promise<void> {
    const request = Buffer.alloc(16);
    for (const [at, value] of [16, CANCEL_REQUEST, this.processID, this.secretKey].entries()) {
      request.writeInt32BE(value, at * 4);
    }
    // A host name can resolve to several servers, and only the one that we are connected to knows the key.
    const socket = this.host.startsWith('/')
      ? connect(`${this.host}/.s.PGSQL.${this.port}`)
      : connect(this.port, (this.connection.stream as Socket).remoteAddress ?? this.host);
    socket.on('error', () => {}).setTimeout(CANCEL_GRACE_MS, () => socket.destroy());
    socket.resume().write(request);
    return new Promise((resolve) => socket.on('close', () => resolve()));
  }
}
