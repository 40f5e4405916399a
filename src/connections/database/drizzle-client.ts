import { ConfigurationError } from '../errors.js';
import type { WriteClause } from '../sql/query.js';
import { Renderer } from '../tables/fragment.js';
import type { ParseValue } from '../values/driver.js';
import { arrayLiteral } from '../values/text.js';
import { translateError } from './database-error.js';
import { type DrizzleSession, execute, requireReadable } from './drizzle-session.js';
import { withoutSchema } from './stored-types.js';

/** A Drizzle PostgreSQL database or transaction of any driver, also through `withReplicas`. */
export interface Database {
  select(): unknown;
  execute(query: never): unknown;
}

export interface StatementResult {
  readonly json: string | null;
  /** The type of each operand that the statement reports on. */
  readonly types: readonly string[];
  readonly parse: ParseValue;
}

/** From the two columns of a statement's row. */
export function statementResult(json: string | null, types: string | undefined, parse: ParseValue): StatementResult {
  return { json, types: types ? JSON.parse(types).map(withoutSchema) : [], parse };
}

/** Sends statements through a user's Drizzle handle, so that its logger and transaction apply. */
export class DrizzleClient {
  readonly renderer: Renderer;
  readonly #session: DrizzleSession;
  readonly #db: unknown;

  /** Under `withReplicas`, each client for reading picks a replica. */
  constructor(db: Database, intent: 'read' | 'write') {
    this.#db = hasReplicas(db) ? (intent === 'write' ? db.$primary : (Reflect.get(db, '$replica') ?? db.select())) : db;
    const session = (this.#db as { session?: DrizzleSession } | undefined)?.session;
    if (typeof session?.prepareQuery !== 'function') {
      throw new ConfigurationError('"db" must be a Drizzle PostgreSQL database or transaction.');
    }
    requireReadable(session);
    this.#session = session;
    this.renderer = Renderer.of(session.dialect);
  }

  /** Whether the driver's connections deallocate statements that are no longer in `preparedNames`. */
  get deallocates(): boolean {
    return this.#session.client?.deallocates === true;
  }

  async send(sql: string, params: readonly unknown[], name?: string, write?: WriteClause): Promise<StatementResult> {
    const { rows, parse } = await execute(this.#session, { sql, params, name, write });
    const [json, types] = write?.standsAlone ? [jsonOfCommand(rows)] : (rows[0] as [string | null, string?]);
    return statementResult(json, types, parse);
  }

  /** For Edgewise's own statements, which are no part of a request and stay out of the user's log. */
  async sendQuietly(sql: string, params: readonly unknown[] = []): Promise<unknown[][]> {
    const quiet: DrizzleSession = Object.create(this.#session, { logger: { value: { logQuery() {} } } });
    return (await execute(quiet, { sql, params })).rows;
  }

  /** Inside a transaction: undoes what `work` did if it fails, and lets the transaction go on. */
  async withSavepoint<T>(work: (client: DrizzleClient) => Promise<T>): Promise<T> {
    // postgres.js fails the whole transaction on any error, unless it happens in a savepoint that postgres.js created.
    const db = this.#db as { rollback?: unknown; transaction(run: (inner: Database) => Promise<T>): Promise<T> };
    if (db.rollback) return db.transaction((inner) => work(new DrizzleClient(inner, 'write')));
    const send = (text: string): Promise<unknown> =>
      this.sendQuietly(text).catch((error: unknown) => Promise.reject(translateError(error)));
    await send('savepoint edgewise');
    try {
      return await work(this);
    } catch (error) {
      await send('rollback to savepoint edgewise');
      throw error;
    } finally {
      await send('release savepoint edgewise');
    }
  }
}

/** Runs an unlogged statement on the primary. It takes and gives text, which all drivers treat alike. */
export async function query(
  db: Database,
  text: string,
  ...values: (string | null | readonly string[])[]
): Promise<(string | null)[][]> {
  const texts = values.map((value) => (Array.isArray(value) ? arrayLiteral(value) : value));
  return (await new DrizzleClient(db, 'write').sendQuietly(text, texts)) as (string | null)[][];
}

export function hasReplicas(db: Database | DrizzleClient): db is Database & { $primary: Database } {
  return typeof db === 'object' && db !== null && '$primary' in db;
}

/** From the result of node-postgres or PGlite. */
function jsonOfCommand(result: object): string {
  const { rowCount, affectedRows, rows } = result as { rowCount?: number; affectedRows?: number; rows: object[] };
  return `[${rowCount ?? affectedRows ?? 0},[${rows.map((row) => Object.values(row)[0])}]]`;
}
