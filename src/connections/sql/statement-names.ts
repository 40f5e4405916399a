import { createHash } from 'node:crypto';
import { LRUCache } from 'lru-cache';

/** A connection keeps every named statement until it closes, so the process gives out only so many names. */
const MAX_NAMES = 200;
const MAX_TEXT_LENGTH = 32_768;
/** One-off statements would use the names up. */
const USES_TO_EARN_A_NAME = 3;

const names = new Map<string, string>();
const uses = new LRUCache<string, number>({ max: 1000, maxSize: 2_000_000, sizeCalculation: (_, text) => text.length });
let namesGiven = 0;

/** The name to prepare a statement under, if it has earned one. */
export function nameOfStatement(text: string): string | undefined {
  const known = names.get(text);
  if (known !== undefined || namesGiven >= MAX_NAMES || text.length > MAX_TEXT_LENGTH) return known;
  const count = (uses.get(text) ?? 0) + 1;
  uses.set(text, count);
  if (count < USES_TO_EARN_A_NAME) return undefined;
  // The hash keeps two processes behind one pooler from giving one name to different statements.
  const name = `edgewise_${namesGiven++}_${createHash('sha256').update(text).digest('hex').slice(0, 24)}`;
  names.set(text, name);
  uses.delete(text);
  return name;
}

/** Gives up a name that has gone stale. The statement can earn a new one. */
export function retireName(text: string): void {
  names.delete(text);
}
