import { randomUUID } from 'node:crypto';
import { query } from '../../connections/core.js';
import type { Database } from '../../index.js';
import { parseExactly, stringifyExactly } from '../json/long-numbers.js';
import { ADMIN, type Caller } from '../model/caller.js';
import type { Action } from './definitions.js';
import type { HandlerRequest } from './handler.js';

// A run can be claimed once `due_at` has passed. Claiming it moves `due_at` beyond the run's timeout, so if the worker
// dies, the run becomes due again.

export interface Run {
  readonly id: string;
  readonly action: string;
  readonly request: HandlerRequest;
  readonly timeoutMs: number;
  /** Includes this attempt. Also a fencing token: a worker whose claim has expired can no longer update the run. */
  readonly tries: number;
}

const CLAIM_MARGIN = `interval '5 seconds'`;
const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;

export async function enqueue(db: Database, action: Action, request: HandlerRequest): Promise<string> {
  const id = randomUUID();
  await query(
    db,
    `insert into edgewise.action_runs (id, action, session, request, timeout)
     values ($1::text::uuid, $2, $3::text::jsonb, $4::text::json, $5::text::interval)`,
    id,
    action.entry.name,
    JSON.stringify(request.body.session_variables),
    stringifyExactly(request),
    `${action.timeoutMs} milliseconds`,
  );
  return id;
}

export async function claim(db: Database, actions: readonly string[], count: number): Promise<Run[]> {
  const rows = await query(
    db,
    `with due as materialized (
       select id from edgewise.action_runs where due_at <= now() and action = any($1::text[])
       order by due_at limit ${count} for update skip locked)
     update edgewise.action_runs r set tries = tries + 1, due_at = clock_timestamp() + timeout + ${CLAIM_MARGIN}
     from due where r.id = due.id
     returning json_build_object('id', r.id, 'action', action, 'request', request, 'tries', tries,
       'timeoutMs', ceil(extract(epoch from timeout) * 1000))::text`,
    actions,
  );
  return rows.map(([run]) => parseExactly(run as string) as Run);
}

/** Drops the request, whose forwarded headers may hold the caller's credentials. */
export async function finish(
  db: Database,
  run: Run,
  result: { readonly output?: unknown; readonly errors?: unknown },
): Promise<void> {
  await query(
    db,
    `update edgewise.action_runs
     set due_at = null, finished_at = now(), request = null, output = $2::text::json, errors = $3::text::json
     where id = $1::text::uuid and tries = ${run.tries}`,
    run.id,
    result.output === undefined ? null : stringifyExactly(result.output),
    result.errors === undefined ? null : stringifyExactly(result.errors),
  );
}

export async function postpone(db: Database, run: Run, milliseconds: number): Promise<void> {
  const text = `update edgewise.action_runs set due_at = now() + $2::text::interval where id = $1::text::uuid and tries = ${run.tries}`;
  await query(db, text, run.id, `${milliseconds} milliseconds`);
}

/** Returns null if the run does not exist, or was started with different session variables. */
export async function readResult(db: Database, action: string, id: unknown, caller: Caller): Promise<unknown> {
  if (typeof id !== 'string' || !UUID.test(id)) return null;
  const [row] = await query(
    db,
    `select json_build_object('id', id, 'created_at', created_at, 'output', output, 'errors', errors)::text
     from edgewise.action_runs where id = $1::text::uuid and action = $2 and session = coalesce($3::text::jsonb, session)`,
    id,
    action,
    caller.role === ADMIN ? null : JSON.stringify(caller.session),
  );
  return row ? parseExactly(row[0] as string) : null;
}

export async function clearRuns(db: Database, actions: readonly string[]): Promise<void> {
  if (actions.length > 0) await query(db, 'delete from edgewise.action_runs where action = any($1::text[])', actions);
}

/** Also deletes runs that have been due for that long and whose action no longer exists. */
export async function deleteOldRuns(db: Database, retentionMs: number, actions: readonly string[]): Promise<void> {
  await query(
    db,
    `delete from edgewise.action_runs where id in (
       select id from edgewise.action_runs
       where finished_at < now() - $1::text::interval or (due_at < now() - $1::text::interval and action <> all($2::text[]))
       limit 50000)`,
    `${retentionMs} milliseconds`,
    actions,
  );
}

/** How many runs have no result yet, and the age in seconds of the oldest. */
export async function measureQueue(db: Database): Promise<{ runs: number; oldestSeconds: number }> {
  const [[runs, oldest] = []] = await query(
    db,
    'select count(*)::text, extract(epoch from now() - min(created_at))::text from edgewise.action_runs where due_at is not null',
  );
  return { runs: Number(runs), oldestSeconds: Number(oldest ?? 0) };
}
