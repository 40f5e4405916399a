import { createHash } from 'node:crypto';
import { LRUCache } from 'lru-cache';

/** A connection keeps every named statement until it closes, so the process gives out only so many names. */
const MAX_NAMES = 200;
const MAX_TEXT_LENGTH = 32_768;
/** One-off statements would use the names up. */
const RUNS_TO_EARN_A_NAME = 2;

/** A statement as it is prepared. */
export interface Prepared {
  readonly name: string;
  readonly text: string;
  /** The types of the columns that its parameters met then. It keeps its parameters' types when those change. */
  readonly types: string;
}

const prepared = new Map<string, Prepared>();
const runs = new LRUCache<string, number>({ max: 1000, maxSize: 2_000_000, sizeCalculation: (_, text) => text.length });
let namesGiven = 0;

export function preparedFor(text: string): Prepared | undefined {
  return prepared.get(text);
}

/** Counts a run without a name, which may earn the statement one. */
export function countRun(text: string, types: string): void {
  if (prepared.has(text) || namesGiven >= MAX_NAMES || text.length > MAX_TEXT_LENGTH) return;
  const count = (runs.get(text) ?? 0) + 1;
  runs.set(text, count);
  if (count < RUNS_TO_EARN_A_NAME) return;
  // A pooler shares statements between processes, by their name or by their text, so both say which types they are for.
  const hash = createHash('sha256').update(text).update(types).digest('hex').slice(0, 24);
  prepared.set(text, { name: `edgewise_${namesGiven++}_${hash}`, text: `${text} /* ${hash} */`, types });
  runs.delete(text);
}

/** Gives up a name that has gone stale. The statement can earn a new one. */
export function retireName(text: string): void {
  prepared.delete(text);
}
