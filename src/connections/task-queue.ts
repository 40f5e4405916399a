/** Runs tasks one at a time, in the order in which they were added. One that fails does not stop the next. */
export class SerialQueue {
  #last: Promise<void> = Promise.resolve();

  add<T>(task: () => Promise<T>): Promise<T> {
    const result = this.#last.then(task);
    // Keeps nothing of the result while the queue is idle.
    this.#last = result.then(forget, forget);
    return result;
  }
}

function forget(): void {}
