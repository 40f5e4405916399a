import { HttpError } from '../http/reply.js';

/** Runs work in arrival order, while keeping the total size of the running work within a budget. */
export class Admission {
  readonly #maxWaiting: number;
  readonly #waiting: { readonly size: number; start(): void }[] = [];
  readonly #budget: number;
  #used = 0;

  constructor(budget: number, maxWaiting: number) {
    this.#budget = budget;
    this.#maxWaiting = maxWaiting;
  }

  async run<T>(size: number, work: () => Promise<T>): Promise<T> {
    if (this.#waiting.reduce((sum, each) => sum + each.size, size) > this.#maxWaiting) {
      throw new HttpError(503, 'SERVER_BUSY', 'Too many large requests are waiting. Try again.', {
        'retry-after': '1',
      });
    }
    await new Promise<void>((start) => {
      this.#waiting.push({ size, start });
      this.#admit();
    });
    try {
      return await work();
    } finally {
      this.#used -= size;
      // Deferred to a later event loop turn, so that small requests can run in between.
      setImmediate(() => this.#admit());
    }
  }

  #admit(): void {
    for (let next = this.#waiting[0]; next; next = this.#waiting[0]) {
      if (this.#used > 0 && this.#used + next.size > this.#budget) return;
      this.#used += next.size;
      this.#waiting.shift();
      next.start();
    }
  }
}
