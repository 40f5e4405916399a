import { setImmediate as nextTurn } from 'node:timers/promises';

/** Long work, which yields wherever it can be paused. */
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
    if (performance.now() < until) continue;
    await nextTurn();
    until = performance.now() + SLICE_MS;
  }
}
