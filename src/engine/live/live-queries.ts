import { setTimeout as sleep } from 'node:timers/promises';
import type { FormattedExecutionResult } from 'graphql';

export type Result = FormattedExecutionResult;

interface Poll {
  readonly listeners: Set<(result: Result) => void>;
  readonly stop: AbortController;
  latest?: Result;
}

/** Runs each distinct live query once a tick, however many subscribe to it. */
export class LiveQueries {
  readonly #polls = new Map<string, Poll>();
  readonly #intervalMs: number;

  constructor(intervalMs: number) {
    this.#intervalMs = intervalMs;
  }

  /**
   * Gives the result now, and again when it changes. `key` must hold all that the result depends on, the session
   * too. Only the newest result waits for a reader, so a slow one skips states and holds no memory.
   */
  watch(key: string, run: () => Promise<Result>): AsyncIterableIterator<Result> {
    const poll = this.#polls.get(key) ?? this.#start(key, run);
    let unread = poll.latest;
    let isDone = false;
    let wake = (): void => {};
    const listener = (result: Result): void => {
      unread = result;
      wake();
    };
    poll.listeners.add(listener);

    const iterator: AsyncIterableIterator<Result> = {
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

  #start(key: string, run: () => Promise<Result>): Poll {
    const poll: Poll = { listeners: new Set(), stop: new AbortController() };
    this.#polls.set(key, poll);
    void this.#repeat(poll, run);
    return poll;
  }

  async #repeat(poll: Poll, run: () => Promise<Result>): Promise<void> {
    let last: string | undefined;
    for (let isWanted = true; isWanted; ) {
      const started = performance.now();
      const result = await run().catch(() => undefined);
      // Clients end a subscription at its first error, so they hear nothing of an outage that they can sit out.
      const isOutage =
        !result ||
        (last !== undefined && result.errors?.some((error) => error.extensions?.reason === 'DATABASE_UNAVAILABLE'));
      // Without `extensions`, which may hold timings.
      const text = isOutage ? last : JSON.stringify([result.data, result.errors]);
      if (result && text !== last) {
        last = text;
        poll.latest = result;
        for (const listener of poll.listeners) listener(result);
      }
      // A slow query still leaves the database half an interval of rest.
      const rest = Math.max(this.#intervalMs - (performance.now() - started), this.#intervalMs / 2);
      isWanted = await sleep(rest, true, { signal: poll.stop.signal }).catch(() => false);
    }
  }
}
