import { HttpError } from '../http/reply.js';

/** Lets work run in the order of its arrival, as long as the sizes of what runs fit a budget. */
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
      // A later turn of the event loop, so that small requests get theirs in between.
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
