/** Runs a limited number of tasks at a time, in the order in which they were added. A failure stops no other task. */
export class TaskQueue {
  readonly #waiting: (() => void)[] = [];
  #free: number;

  constructor(concurrency = 1) {
    this.#free = concurrency;
  }

  async add<T>(task: () => Promise<T>): Promise<T> {
    if (this.#free > 0) this.#free--;
    else await new Promise<void>((start) => this.#waiting.push(start));
    try {
      return await task();
    } finally {
      const next = this.#waiting.shift();
      if (next) next();
      else this.#free++;
    }
  }
}
