import { perExecution } from '../model/per-execution.js';

// When a non-null list item fails synchronously, graphql-js abandons the promises of the earlier items. If one of them
// rejects later, the rejection is unhandled and Node exits. An item that is a thenable never fails synchronously.

/** Whether the executor handles every item's rejection itself, as the compiled executor does. */
export const hearsEveryItem = perExecution<boolean>('hearsEveryItem');

/** Makes each item a thenable that resolves to itself, so a wrapper that filters the list still sees plain rows. */
export function isolateItems<Item extends object>(items: Item[]): Item[] {
  for (const item of items) if (!('then' in item)) Object.defineProperty(item, 'then', THEN);
  return items;
}

/** The item being resolved. Its `then` is hidden meanwhile, or the promise would unwrap it forever. */
let beingGiven: object | undefined;

// A getter, so that it still works if a wrapper freezes the item.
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
