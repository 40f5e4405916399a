import type { PgDialect } from 'drizzle-orm/pg-core';
import { npmVersion } from 'drizzle-orm/version';
import { ConfigurationError } from '../keyset/errors.js';
import { compile, type Read } from './compile.js';
import { driverErrorOf, originOfFailure, translateError } from './database-error.js';
import { type ParseValue, valueParserOf } from './driver-values.js';
import { Renderer } from './fragment.js';
import type { Origin, Statement } from './statement.js';
import { nameOfStatement, retireName } from './statement-names.js';

// Drizzle 1.0 decodes values in each driver's codecs and no longer in the columns, so rows would come out wrong.
if (!npmVersion.startsWith('0.')) {
  throw new ConfigurationError(`Edgewise does not support drizzle-orm ${npmVersion}. Install drizzle-orm 0.45.`);
}

/** A Drizzle PostgreSQL database or transaction of any driver, also through `withReplicas`. */
export interface Database {
  select(): unknown;
  execute(query: never): unknown;
}

export interface Result {
  readonly value: unknown;
  readonly parse: ParseValue;
}

export interface ReadOptions {
  readonly prepare?: boolean | undefined;
  readonly onStatement?: ((text: string, milliseconds: number) => void) | undefined;
}

/** The part of Drizzle's session that its own query builders run on. */
interface DrizzleSession {
  readonly dialect: PgDialect;
  prepareQuery(
    query: { sql: string; params: readonly unknown[] },
    fields: undefined,
    name: string | undefined,
    isResponseInArrayMode: true,
    mapRows: (rows: unknown[][]) => unknown[][],
  ): { execute(): Promise<unknown[][]> };
}

/** What a named statement fails with once DDL has changed its types, or a pooler has moved its connection. */
const MAYBE_STALE = /^(0A000|26000|42P05|42883|42804|42846|22)/;
const IN_FAILED_TRANSACTION = '25P02';

const origins = new WeakMap<Error, Origin>();

/** The parameter behind an error that `Session.read` threw, if one was. */
export function blamedOrigin(error: unknown): Origin | undefined {
  return error instanceof Error ? origins.get(error) : undefined;
}

/** Runs statements through a user's Drizzle handle, so that its logger and transaction apply. */
export class Session {
  readonly renderer: Renderer;
  readonly #session: DrizzleSession;

  private constructor(session: DrizzleSession) {
    this.#session = session;
    this.renderer = Renderer.of(session.dialect);
  }

  /** Under `withReplicas`, each call for a read picks a replica. */
  static of(db: Database, intent: 'read' | 'write'): Session {
    let holder: unknown = db;
    if (hasReplicas(db)) holder = intent === 'write' ? db.$primary : db.select();
    const session = (holder as { session?: DrizzleSession } | undefined)?.session;
    if (typeof session?.prepareQuery !== 'function') {
      throw new ConfigurationError('"db" must be a Drizzle PostgreSQL database or transaction.');
    }
    return new Session(session);
  }

  read(read: Read, options: ReadOptions): Promise<Result> {
    return this.run(compile(read, this.renderer), options);
  }

  /** Runs a statement whose one value is JSON text. */
  async run(statement: Statement, options: ReadOptions): Promise<Result> {
    const name = options.prepare ? nameOfStatement(statement.text) : undefined;
    const start = options.onStatement ? performance.now() : 0;
    try {
      return await this.#run(statement, name);
    } catch (error) {
      if (name === undefined || !MAYBE_STALE.test(driverErrorOf(error).code ?? '')) throw failure(error, statement);
      return await this.#runAfresh(statement, error);
    } finally {
      options.onStatement?.(statement.text, performance.now() - start);
    }
  }

  /** For Edgewise's own look at the catalog, which is no part of a request and stays out of the user's log. */
  inspect(text: string, values: readonly unknown[]): Promise<unknown[][]> {
    const quiet: DrizzleSession = Object.create(this.#session, { logger: { value: { logQuery() {} } } });
    return quiet.prepareQuery({ sql: text, params: values }, undefined, undefined, true, asTheyAre).execute();
  }

  async #run({ text, values }: Statement, name: string | undefined): Promise<Result> {
    const query = this.#session.prepareQuery({ sql: text, params: values }, undefined, name, true, asTheyAre);
    const json = (await query.execute())[0]?.[0] as string | null;
    return { value: json === null ? null : JSON.parse(json), parse: valueParserOf(query) };
  }

  async #runAfresh(statement: Statement, first: unknown): Promise<Result> {
    try {
      const result = await this.#run(statement, undefined);
      retireName(statement.text);
      return result;
    } catch (error) {
      if (driverErrorOf(error).code !== IN_FAILED_TRANSACTION) throw failure(error, statement);
      // There is no second try inside a transaction. Unless a value was to blame, the next one starts clean.
      if (!driverErrorOf(first).code?.startsWith('22')) retireName(statement.text);
      throw failure(first, statement);
    }
  }
}

export function hasReplicas(db: Database): db is Database & { $primary: Database } {
  return typeof db === 'object' && db !== null && '$primary' in db;
}

function failure(error: unknown, statement: Statement): Error {
  const origin = originOfFailure(error, statement.origins);
  const translated = translateError(error, origin);
  if (origin) origins.set(translated, origin);
  return translated;
}

function asTheyAre(rows: unknown[][]): unknown[][] {
  return rows;
}
