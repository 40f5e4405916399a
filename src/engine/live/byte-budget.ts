/** Limits how much text long-running operations keep in memory. */
export class ByteBudget {
  readonly #parent: ByteBudget | undefined;
  #left: number;

  /** What is taken from this budget is taken from its parent too. */
  constructor(bytes: number, parent?: ByteBudget) {
    this.#left = bytes;
    this.#parent = parent;
  }

  /** Reserves the bytes, or returns false if too few are left. */
  take(bytes: number): boolean {
    if (bytes > this.#left || this.#parent?.take(bytes) === false) return false;
    this.#left -= bytes;
    return true;
  }

  giveBack(bytes: number): void {
    this.#left += bytes;
    this.#parent?.giveBack(bytes);
  }
}
