/** Bounds the text that is held in memory for as long as something lasts. */
export class ByteBudget {
  readonly #parent: ByteBudget | undefined;
  #left: number;

  /** What is taken from this budget is taken from its parent too. */
  constructor(bytes: number, parent?: ByteBudget) {
    this.#left = bytes;
    this.#parent = parent;
  }

  /** Takes the bytes if they are there. */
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
