import { setTimeout as sleep } from 'node:timers/promises';
import type { Database } from '../../index.js';
import type { EngineLog } from '../model/caller.js';
import type { Action } from './definitions.js';
import { ActionError, callHandler } from './handler.js';
import { claim, deleteOldRuns, finish, postpone, type Run } from './queue.js';

interface WorkerOptions {
  readonly db: Database;
  /** The current actions. Undefined until metadata is stored, since the queue table does not exist before then. */
  actions(): ReadonlyMap<string, Action> | undefined;
  readonly retentionMs: number;
  readonly log: EngineLog;
}

const POLL_MS = 250;
const AT_ONCE = 32;
const MAX_TRIES = 5;
const FIRST_BACKOFF_MS = 1000;
const CLEAN_EVERY_MS = 60_000;

/** Delivers asynchronous actions until the signal is aborted, then waits for the deliveries in progress. */
export async function deliverRuns(options: WorkerOptions, signal: AbortSignal): Promise<void> {
  const { db, log, retentionMs } = options;
  const inHand = new Set<Promise<void>>();
  let cleanedAt = 0;
  let isFailing = false;
  while (!signal.aborted) {
    const actions = options.actions();
    const names = [...(actions ?? [])].flatMap(([name, action]) => (action.isAsynchronous ? name : []));
    const room = AT_ONCE - inHand.size;
    let isBehind = false;
    try {
      const runs = names.length > 0 && room > 0 ? await claim(db, names, room) : [];
      isBehind = runs.length === room;
      for (const run of runs) {
        const delivery: Promise<void> = deliver(options, actions?.get(run.action) as Action, run)
          .catch((err: unknown) =>
            log.warn({ err, action: run.action }, 'A result could not be stored, so the action will run again'),
          )
          .finally(() => inHand.delete(delivery));
        inHand.add(delivery);
      }
      if (actions && Date.now() - cleanedAt > Math.min(CLEAN_EVERY_MS, retentionMs)) {
        cleanedAt = Date.now();
        await deleteOldRuns(db, retentionMs, names);
      }
      isFailing = false;
    } catch (err) {
      if (!isFailing) log.warn({ err }, 'Cannot read the queue of actions');
      isFailing = true;
    }
    if (inHand.size >= AT_ONCE) await Promise.race(inHand);
    else if (!isBehind) await sleep(POLL_MS, undefined, { signal }).catch(() => {});
  }
  await Promise.all(inHand);
}

async function deliver({ db, log }: WorkerOptions, action: Action, run: Run): Promise<void> {
  const fail = ({ message, extensions }: ActionError): Promise<void> =>
    finish(db, run, { errors: { error: message, path: '$', code: extensions.code, extensions } });
  if (run.tries > MAX_TRIES)
    return fail(
      new ActionError(`"${run.action}" was not delivered in ${MAX_TRIES} tries.`, { reason: 'HANDLER_UNREACHABLE' }),
    );

  const headers = { ...action.headers, 'idempotency-key': run.id };
  // The claim expires according to the stored timeout, so ignore a longer timeout that was configured later.
  const timeoutMs = Math.min(action.timeoutMs, run.timeoutMs);
  const reply = await callHandler({ ...action, headers, timeoutMs }, run.request, { log }).catch((error: unknown) => {
    if (error instanceof ActionError) return error;
    throw error;
  });
  if (!(reply instanceof ActionError)) return finish(db, run, { output: reply.output });
  return reply.isTransient && run.tries < MAX_TRIES
    ? postpone(db, run, FIRST_BACKOFF_MS * 2 ** (run.tries - 1))
    : fail(reply);
}
