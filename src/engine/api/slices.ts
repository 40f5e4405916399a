import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';

/** A long computation that yields wherever it can be paused. */
export type Work<T> = Generator<unknown, T>;

const SLICE_MS = 20;

export function runAtOnce<T>(work: Work<T>): T {
  for (;;) {
    const step = work.next();
    if (step.done) return step.value;
  }
}

/** Lets other requests through every few milliseconds. */
export async function runInSlices<T>(work: Work<T>): Promise<T> {
  for (let until = performance.now() + SLICE_MS; ; ) {
    const step = work.next();
    if (step.done) return step.value;
    const overrun = performance.now() - until;
    if (overrun < 0) continue;
    // A request needs several event loop turns. After a long step, pause long enough for it to finish before the next.
    await (overrun > SLICE_MS ? sleep(SLICE_MS) : nextTurn());
    until = performance.now() + SLICE_MS;
  }
}
