import { setImmediate as nextTurn } from 'node:timers/promises';
import type { FormattedExecutionResult } from 'graphql';
import { replyTooLarge } from '../../connections/core.js';
import type { ByteBudget } from './byte-budget.js';
import { BATCH_SIZE } from './read-batches.js';

export type LiveResult = FormattedExecutionResult;

export interface LiveQuery {
  /** Holds all that the result depends on, the session too. Subscribers with one key share a poll. */
  readonly key: string;
  /** The polls of one cohort run at the same moment, so that their statements can be batched. */
  readonly cohort: string;
  /** Equal for queries that differ only in their variables. */
  readonly document: string;
  /** Gives a failure as a result with errors. */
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

/** Lets subscribers who arrive together have their first results from one statement. */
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
   * Gives the result now, and again when it changes. Only the newest result waits for a reader, so a slow one skips
   * states and holds no memory.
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

  /** A batch at a time, with a turn for other requests in between. */
  async #runAll(polls: Poll[]): Promise<void> {
    polls.sort(({ query: a }, { query: b }) => Number(a.document > b.document) - Number(a.document < b.document));
    for (let at = 0; at < polls.length; at += BATCH_SIZE) {
      for (const poll of polls.slice(at, at + BATCH_SIZE))
        if (poll.listeners.size > 0 && poll.readyAt <= performance.now()) void this.#run(poll);
      // The batch leaves in the first of these.
      await nextTurn();
      await nextTurn();
    }
  }

  async #run(poll: Poll): Promise<void> {
    const started = performance.now();
    poll.readyAt = Number.POSITIVE_INFINITY;
    const result = await poll.query.run();
    // A slow query leaves the database half an interval of rest.
    const now = performance.now();
    poll.readyAt = now - started > this.#intervalMs ? now + this.#intervalMs / 2 : 0;
    if (poll.listeners.size > 0) this.#tell(poll, result);
  }

  #tell(poll: Poll, result: LiveResult): void {
    // Clients end a subscription at its first error, so they hear nothing of an outage that they can sit out.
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
