import { randomUUID } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { GraphQLError } from 'graphql';
import type { Log } from './log.js';
import type { Metrics } from './metrics.js';
import { isCommitFailure } from './statement-failure.js';

/** Where a server reports what it does. */
export interface Monitor {
  readonly log: Log;
  readonly metrics: Metrics | undefined;
}

/** The kinds of request, used as labels in logs and metrics. Paths are not used, since a client can send any. */
export type Route = 'graphql' | 'relay' | 'socket' | 'rest' | 'metadata' | 'healthz' | 'metrics' | 'other';

const WELL_FORMED_ID = /^[\w.:@+=/-]{1,128}$/;
/** nginx's status for a client that disconnected. */
const CLIENT_CLOSED_REQUEST = 499;

/** The caller's `x-request-id` if it is fit for a header and a log, and otherwise a new one. */
export function requestIdFrom(given: unknown): string {
  return typeof given === 'string' && WELL_FORMED_ID.test(given) ? given : randomUUID();
}

/** One request from its arrival to its reply: its id, its log, and whether it may go on. */
export class RequestState {
  readonly id: string;
  route: Route = 'other';
  operation: string | undefined;
  /** Set for a live query, which runs again and again. */
  repeats = false;
  /** Set once COMMIT is sent. From then on the caller must get the outcome, even after the timeout. */
  hasCommitted = false;
  readonly #monitor: Monitor;
  readonly #started = performance.now();
  readonly #stop = new AbortController();
  #log: Log | undefined;
  #timer: NodeJS.Timeout | undefined;
  #isAbandoned = false;
  #hasCountedTimeout = false;

  constructor(monitor: Monitor, id: string) {
    this.#monitor = monitor;
    this.id = id;
    // Every running statement adds a listener.
    setMaxListeners(0, this.#stop.signal);
  }

  get log(): Log {
    this.#log ??= this.#monitor.log.child({ requestId: this.id });
    return this.#log;
  }

  /** Aborted on timeout, or when the client disconnects. Its reason is the error to report. */
  get signal(): AbortSignal {
    return this.#stop.signal;
  }

  /**
   * The abort to report in place of this error, which is only its consequence. Nothing interrupts a COMMIT, so its
   * failure is always told: the mutation may have been written.
   */
  abortBehind(error: unknown): GraphQLError | undefined {
    return this.signal.aborted && !isCommitFailure(error) ? this.signal.reason : undefined;
  }

  /** 0 is no limit. */
  startTimeout(milliseconds: number, onTimeout?: (error: GraphQLError) => void): void {
    if (milliseconds === 0) return;
    this.#timer = setTimeout(() => {
      this.log.warn({ route: this.route, operation: this.operation }, 'A request reached its timeout');
      this.#abort('REQUEST_TIMEOUT', `The request reached its timeout of ${milliseconds} ms. Ask for less.`);
      onTimeout?.(this.signal.reason);
    }, milliseconds);
  }

  liftTimeout(): void {
    clearTimeout(this.#timer);
  }

  /** Nobody waits for the reply any more. */
  abandon(): void {
    this.#isAbandoned = true;
    this.#abort('REQUEST_ABANDONED', 'The caller has left.');
  }

  countError(reason: string): void {
    // A timeout is answered at once, and then fails whatever was still running.
    if (this.#isAbandoned || (reason === 'REQUEST_TIMEOUT' && this.#hasCountedTimeout)) return;
    this.#hasCountedTimeout ||= reason === 'REQUEST_TIMEOUT';
    this.#monitor.metrics?.countError(reason);
  }

  finish(replyStatus: number): void {
    this.liftTimeout();
    const { route, operation } = this;
    const status = this.#isAbandoned ? CLIENT_CLOSED_REQUEST : replyStatus;
    const milliseconds = performance.now() - this.#started;
    this.#monitor.metrics?.countRequest(route, status, milliseconds / 1000);
    if (this.#monitor.log.isLevelEnabled('debug'))
      this.log.debug({ route, operation, status, milliseconds: Number(milliseconds.toFixed(1)) }, 'A request ended');
  }

  #abort(reason: string, message: string): void {
    this.#stop.abort(new GraphQLError(message, { extensions: { code: 'INTERNAL_SERVER_ERROR', reason } }));
  }
}
