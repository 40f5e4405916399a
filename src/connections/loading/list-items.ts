import { perExecution } from '../model/per-execution.js';

// When a non-null item fails at once, graphql-js stops listening to the list's earlier items. If one of those fails
// later, nobody hears its rejection, and Node ends the process. An item that looks like a promise never fails at once.

/** Whether the execution listens to every item by itself, as the compiled executor does. */
export const hearsEveryItem = perExecution<boolean>('hearsEveryItem');

/** Makes each item a thenable that gives itself. It stays the same object to a wrapper that filters the list. */
export function isolateItems<Item extends object>(items: Item[]): Item[] {
  for (const item of items) if (!('then' in item)) Object.defineProperty(item, 'then', THEN);
  return items;
}

/** Its `then` is hidden meanwhile, or a promise that is resolved with the item would unwrap it for ever. */
let beingGiven: object | undefined;

// A getter, which a wrapper cannot freeze.
const THEN = {
  get(this: object): unknown {
    return this === beingGiven ? undefined : giveItself;
  },
};

function giveItself(this: object, complete: (item: object) => unknown = (item) => item): Promise<unknown> {
  const outer = beingGiven;
  beingGiven = this;
  const completed = new Promise((resolve) => resolve(complete(this)));
  beingGiven = outer;
  return completed;
}

export function isPromise<T>(value: T | PromiseLike<T>): value is PromiseLike<T> {
  return (
    (typeof value === 'object' || typeof value === 'function') &&
    typeof (value as PromiseLike<T> | null)?.then === 'function'
  );
}
