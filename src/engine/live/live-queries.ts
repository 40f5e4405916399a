import { setTimeout as sleep } from 'node:timers/promises';
import type { FormattedExecutionResult } from 'graphql';
import { replyTooLarge } from '../../connections/core.js';
import type { ByteBudget } from './byte-budget.js';

export type LiveResult = FormattedExecutionResult;

interface Poll {
  readonly listeners: Set<(result: LiveResult) => void>;
  readonly stop: AbortController;
  /** As JSON, which takes a fraction of the memory. */
  latest?: string;
  /** What it has taken from the memory budget. */
  held: number;
}

const FAILED: LiveResult = {
  errors: [{ message: 'Internal server error.', extensions: { code: 'INTERNAL_SERVER_ERROR' } }],
};

/** Runs each distinct live query once a tick, however many subscribe to it. */
export class LiveQueries {
  readonly #polls = new Map<string, Poll>();
  readonly #intervalMs: number;

  readonly #memory: ByteBudget;

  /** Each query's latest result is kept within `memory`. */
  constructor(intervalMs: number, memory: ByteBudget) {
    this.#memory = memory;
    this.#intervalMs = intervalMs;
  }

  /**
   * Gives the result now, and again when it changes. `key` must hold all that the result depends on, the session
   * too. Only the newest result waits for a reader, so a slow one skips states and holds no memory.
   */
  watch(key: string, run: () => Promise<LiveResult>): AsyncIterableIterator<LiveResult> {
    const poll = this.#polls.get(key) ?? this.#start(key, run);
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
        if (poll.listeners.delete(listener) && poll.listeners.size === 0) {
          poll.stop.abort();
          this.#polls.delete(key);
        }
        return { done: true, value: undefined };
      },
    };
    return iterator;
  }

  #start(key: string, run: () => Promise<LiveResult>): Poll {
    const poll: Poll = { listeners: new Set(), stop: new AbortController(), held: 0 };
    this.#polls.set(key, poll);
    void this.#repeat(poll, run);
    return poll;
  }

  async #repeat(poll: Poll, run: () => Promise<LiveResult>): Promise<void> {
    for (let isWanted = true; isWanted; ) {
      const started = performance.now();
      this.#tell(poll, await run().catch(() => (poll.latest === undefined ? FAILED : undefined)));
      // A slow query still leaves the database half an interval of rest.
      const rest = Math.max(this.#intervalMs - (performance.now() - started), this.#intervalMs / 2);
      isWanted = await sleep(rest, true, { signal: poll.stop.signal }).catch(() => false);
    }
    this.#memory.giveBack(poll.held);
  }

  #tell(poll: Poll, result: LiveResult | undefined): void {
    // Clients end a subscription at its first error, so they hear nothing of an outage that they can sit out.
    const isOutage = result?.errors?.some((error) => error.extensions?.reason === 'DATABASE_UNAVAILABLE');
    if (!result || (isOutage && poll.latest !== undefined)) return;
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
