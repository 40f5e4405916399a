import { connect, type Socket } from 'node:net';
import pg from 'pg';
import { SerialQueue } from '../../connections/core.js';

type Callback = (error: unknown, result?: pg.QueryResult) => void;

const CANCEL_REQUEST = 80_877_102;
/** How long a cancelled statement has to end before its connection is given up as dead. */
const CANCEL_GRACE_MS = 2000;

/**
 * Runs statements one at a time, and cancels slow ones from this side. PgBouncer refuses or drops a session's
 * `statement_timeout` but passes a cancel on, and a database that has stopped answering enforces nothing.
 */
export class TimedClient extends pg.Client {
  declare readonly processID: number;
  declare readonly secretKey: number;
  readonly #timeoutMs: number;
  readonly #statements = new SerialQueue();
  #isRunning = false;
  #cancelling: Promise<void> | undefined;
  #timer: NodeJS.Timeout | undefined;

  constructor(config: pg.ClientConfig & { statementTimeoutMs?: number } = {}) {
    super(config);
    this.#timeoutMs = config.statementTimeoutMs ?? 0;
    // The pool listens only while a client is idle, and an unheard error ends the process. The statement fails by itself.
    this.on('error', () => {});
  }

  /** Drizzle takes the promise, and the pool passes a callback. */
  override query(...args: unknown[]): never {
    const callback = typeof args.at(-1) === 'function' ? (args.pop() as Callback) : undefined;
    const result = this.#statements.add(() => this.#run(args));
    if (callback) result.then((value) => callback(undefined, value), callback);
    return result as never;
  }

  /** Cancels the running statement, if there is one. */
  interrupt(): void {
    if (!this.#isRunning || this.#cancelling) return;
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.connection.stream.destroy(), CANCEL_GRACE_MS);
    this.#cancelling = this.#sendCancel();
  }

  async #run(args: unknown[]): Promise<pg.QueryResult> {
    this.#isRunning = true;
    if (this.#timeoutMs > 0) this.#timer = setTimeout(() => this.interrupt(), this.#timeoutMs);
    try {
      return await Reflect.apply(pg.Client.prototype.query, this, args);
    } finally {
      this.#isRunning = false;
      clearTimeout(this.#timer);
      // A cancel names a connection, so one that is still on its way would hit the next statement.
      if (this.#cancelling) await this.#cancelling;
      this.#cancelling = undefined;
    }
  }

  /** Resolves when the other side hangs up, which it does once it has acted. */
  #sendCancel(): Promise<void> {
    const request = Buffer.alloc(16);
    for (const [at, value] of [16, CANCEL_REQUEST, this.processID, this.secretKey].entries()) {
      request.writeInt32BE(value, at * 4);
    }
    // A host name can stand for several servers, and only this connection's own knows the key.
    const socket = this.host.startsWith('/')
      ? connect(`${this.host}/.s.PGSQL.${this.port}`)
      : connect(this.port, (this.connection.stream as Socket).remoteAddress ?? this.host);
    socket.on('error', () => {}).setTimeout(CANCEL_GRACE_MS, () => socket.destroy());
    socket.resume().write(request);
    return new Promise((resolve) => socket.on('close', () => resolve()));
  }
}
