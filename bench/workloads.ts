import type { Order } from './harness/apis.ts';

/** A page of the articles. `depth` is how many rows lie before it. */
export interface PageTask {
  readonly order: Order;
  readonly first?: number;
  readonly last?: number;
  readonly depth?: number;
  /** Only the articles of these authors. */
  readonly authors?: readonly number[];
}

export type Task = PageTask | 'nested';

export interface Workload {
  readonly name: string;
  readonly connections: number;
  task(articles: number): Task;
}

const deepIn = (articles: number): number => Math.floor(articles * 0.6);
const quietAuthor = (articles: number): number => Math.max(Math.floor(articles / 100), 10);
const followed = (articles: number): number[] => [1, 2, 3, 4, quietAuthor(articles)];

export const WORKLOADS: readonly Workload[] = [
  { name: 'first', connections: 8, task: () => ({ order: 'NEWEST', first: 20 }) },
  { name: 'wide', connections: 8, task: () => ({ order: 'NEWEST', first: 100 }) },
  { name: 'last', connections: 8, task: () => ({ order: 'NEWEST', last: 20 }) },
  { name: 'deep', connections: 8, task: (articles) => ({ order: 'NEWEST', first: 20, depth: deepIn(articles) }) },
  { name: 'ties', connections: 2, task: (articles) => ({ order: 'RATING_DESC', first: 20, depth: deepIn(articles) }) },
  { name: 'nested', connections: 8, task: () => 'nested' },
  {
    name: 'quiet',
    connections: 8,
    task: (articles) => ({ order: 'NEWEST', first: 20, authors: [quietAuthor(articles)] }),
  },
  { name: 'feed', connections: 8, task: (articles) => ({ order: 'NEWEST', first: 20, authors: followed(articles) }) },
];
