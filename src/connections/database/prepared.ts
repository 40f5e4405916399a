import { createHash } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { driverErrorOf } from './database-error.js';
import type { StatementResult } from './drizzle-client.js';

/** A connection keeps a named statement until it is deallocated, so the process holds only so many names. */
const MAX_NAMES = 200;
const MAX_TEXT_LENGTH = 32_768;
/** So that one-off statements do not use up the names. */
const RUNS_TO_EARN_A_NAME = 2;
/** The counts are halved after this many runs, so that statements which are no longer used can be evicted. */
const RUNS_PER_HALVING = 2000;

/** What a named statement fails with once DDL has changed its types, or a pooler has moved its connection. */
const MAYBE_STALE = /^(0A000|26000|42P05|42883|42804|42846|22)/;
const IN_FAILED_TRANSACTION = '25P02';

interface PreparedStatement {
  readonly name: string;
  readonly text: string;
  /** The types of the compared columns when it was prepared. Its parameter types go stale if those change. */
  readonly types: string;
  runs: number;
}

const prepared = new Map<string, PreparedStatement>();
const runs = new LRUCache<string, number>({ max: 1000, maxSize: 2_000_000, sizeCalculation: (_, text) => text.length });
let namesGiven = 0;
let allRuns = 0;

/** The names that are in use. A connection can deallocate any other. */
export function preparedNames(): Set<string> {
  return new Set(Array.from(prepared.values(), ({ name }) => name));
}

/**
 * Runs a statement under its prepared name if it has one, and retries unnamed if that is stale. Names are evicted only
 * if the driver `deallocates` them. Otherwise the first statements to get a name keep it.
 */
export async function sendPrepared(
  text: string,
  send: (text: string, name?: string) => Promise<StatementResult>,
  deallocates: boolean,
): Promise<StatementResult> {
  if (++allRuns % RUNS_PER_HALVING === 0) for (const each of prepared.values()) each.runs >>= 1;
  const known = prepared.get(text);
  if (known) known.runs++;
  let first: unknown;
  try {
    const result = known && (await send(known.text, known.name));
    if (result && result.types.join() === known?.types) return result;
  } catch (error) {
    if (!MAYBE_STALE.test(driverErrorOf(error).code ?? '')) throw error;
    first = error;
  }
  try {
    const result = await send(text);
    if (known) prepared.delete(text);
    countRun(text, result.types.join(), deallocates);
    return result;
  } catch (error) {
    if (first === undefined || driverErrorOf(error).code !== IN_FAILED_TRANSACTION) throw error;
    // A failed transaction allows no retry. Unless a bad value was the cause, drop the name so the next run works.
    if (!driverErrorOf(first).code?.startsWith('22')) prepared.delete(text);
    throw first;
  }
}

/** Counts an unnamed run, and names the statement once it has run often enough. */
function countRun(text: string, types: string, deallocates: boolean): void {
  if (prepared.has(text) || (!deallocates && namesGiven >= MAX_NAMES) || text.length > MAX_TEXT_LENGTH) return;
  const count = (runs.get(text) ?? 0) + 1;
  runs.set(text, count);
  if (count < RUNS_TO_EARN_A_NAME) return;
  if (prepared.size >= MAX_NAMES) {
    const [leastUsed, least] = [...prepared].reduce((one, other) => (other[1].runs < one[1].runs ? other : one));
    if (least.runs >= count) return;
    prepared.delete(leastUsed);
  }
  // A pooler shares statements between processes by name or by text, so both include a hash of the types.
  const hash = createHash('sha256').update(text).update(types).digest('hex').slice(0, 24);
  prepared.set(text, { name: `edgewise_${namesGiven++}_${hash}`, text: `${text} /* ${hash} */`, types, runs: count });
  runs.delete(text);
}
