import { setImmediate as nextTurn } from 'node:timers/promises';
import type { FormattedExecutionResult } from 'graphql';
import { replyTooLarge } from '../../connections/core.js';
import type { ByteBudget } from './byte-budget.js';
import { BATCH_SIZE } from './read-batches.js';

export type LiveResult = FormattedExecutionResult;

export interface LiveQuery {
  /** Identifies everything that the result depends on, including the session. Equal keys share one poll. */
  readonly key: string;
  /** The polls of one cohort run at the same moment, so that their statements can be batched. */
  readonly cohort: string;
  /** Equal for queries that differ only in their variables. */
  readonly document: string;
  /** Never rejects: a failure is returned as a result with errors. */
  run(): Promise<LiveResult>;
  /** Called when the last subscriber has left. */
  stop(): void;
}

interface Poll {
  readonly query: LiveQuery;
  readonly listeners: Set<(result: LiveResult) => void>;
  /** As JSON, which takes a fraction of the memory. */
  latest?: string;
  /** What it has taken from the memory budget. */
  held: number;
  /** When it may run next. */
  readyAt: number;
}

interface Cohort {
  readonly polls: Set<Poll>;
  readonly timer: NodeJS.Timeout;
}

/** A short delay, so that subscribers who arrive together get their first results from one statement. */
const GATHER_MS = 5;

/** Runs each distinct live query once a tick, however many subscribe to it. */
export class LiveQueries {
  readonly #polls = new Map<string, Poll>();
  readonly #cohorts = new Map<string, Cohort>();
  readonly #newcomers: Poll[] = [];
  readonly #intervalMs: number;
  readonly #memory: ByteBudget;

  /** Each query's latest result is kept within `memory`. */
  constructor(intervalMs: number, memory: ByteBudget) {
    this.#memory = memory;
    this.#intervalMs = intervalMs;
  }

  get counts(): { polls: number; subscribers: number } {
    const polls = [...this.#polls.values()];
    return { polls: polls.length, subscribers: polls.reduce((sum, { listeners }) => sum + listeners.size, 0) };
  }

  /**
   * Yields the current result, and again whenever it changes. Only the newest result is buffered, so a slow reader
   * skips intermediate results instead of accumulating them.
   */
  watch(query: LiveQuery): AsyncIterableIterator<LiveResult> {
    const poll = this.#polls.get(query.key) ?? this.#start(query);
    let unread: LiveResult | undefined = poll.latest === undefined ? undefined : JSON.parse(poll.latest);
    let isDone = false;
    let wake = (): void => {};
    const listener = (result: LiveResult): void => {
      unread = result;
      wake();
    };
    poll.listeners.add(listener);

    const iterator: AsyncIterableIterator<LiveResult> = {
      [Symbol.asyncIterator]: () => iterator,
      async next() {
        if (!isDone && !unread) {
          await new Promise<void>((resolve) => {
            wake = resolve;
          });
        }
        const value = unread;
        unread = undefined;
        return isDone || !value ? { done: true, value: undefined } : { done: false, value };
      },
      return: async () => {
        isDone = true;
        wake();
        if (poll.listeners.delete(listener) && poll.listeners.size === 0) this.#stop(poll);
        return { done: true, value: undefined };
      },
    };
    return iterator;
  }

  #start(query: LiveQuery): Poll {
    const poll: Poll = { query, listeners: new Set(), held: 0, readyAt: 0 };
    this.#polls.set(query.key, poll);
    if (!this.#cohorts.has(query.cohort)) {
      const polls = new Set<Poll>();
      const timer = setInterval(() => void this.#runAll([...polls]), this.#intervalMs);
      this.#cohorts.set(query.cohort, { polls, timer });
    }
    this.#cohorts.get(query.cohort)?.polls.add(poll);
    if (this.#newcomers.push(poll) === 1) setTimeout(() => void this.#runAll(this.#newcomers.splice(0)), GATHER_MS);
    return poll;
  }

  #stop({ query, held }: Poll): void {
    const { polls, timer } = this.#cohorts.get(query.cohort) as Cohort;
    polls.delete(this.#polls.get(query.key) as Poll);
    this.#polls.delete(query.key);
    if (polls.size === 0) {
      clearInterval(timer);
      this.#cohorts.delete(query.cohort);
    }
    this.#memory.giveBack(held);
    query.stop();
  }

  /** Runs one batch at a time, and yields to other requests in between. */
  async #runAll(polls: Poll[]): Promise<void> {
    polls.sort(({ query: a }, { query: b }) => Number(a.document > b.document) - Number(a.document < b.document));
    for (let at = 0; at < polls.length; at += BATCH_SIZE) {
      for (const poll of polls.slice(at, at + BATCH_SIZE))
        if (poll.listeners.size > 0 && poll.readyAt <= performance.now()) void this.#run(poll);
      // The batch is sent during the first of these two turns.
      await nextTurn();
      await nextTurn();
    }
  }

  async #run(poll: Poll): Promise<void> {
    const started = performance.now();
    poll.readyAt = Number.POSITIVE_INFINITY;
    const result = await poll.query.run();
    // After a query that took longer than the interval, wait half an interval before running it again.
    const now = performance.now();
    poll.readyAt = now - started > this.#intervalMs ? now + this.#intervalMs / 2 : 0;
    if (poll.listeners.size > 0) this.#tell(poll, result);
  }

  #tell(poll: Poll, result: LiveResult): void {
    // Clients end a subscription at its first error, so a temporary outage is not reported to them.
    const isOutage = result.errors?.some(({ extensions }) =>
      /^(DATABASE_UNAVAILABLE|SERVER_BUSY)$/.test(String(extensions?.reason)),
    );
    if (isOutage && poll.latest !== undefined) return;
    // Without `extensions`, which may hold timings.
    const text = JSON.stringify({ data: result.data, errors: result.errors });
    if (text === poll.latest) return;
    this.#memory.giveBack(poll.held);
    poll.held = this.#memory.take(text.length) ? text.length : 0;
    const told = poll.held > 0 ? result : { errors: [replyTooLarge().toJSON()] };
    poll.latest = poll.held > 0 ? text : JSON.stringify(told);
    for (const listener of poll.listeners) listener(told);
  }
}
