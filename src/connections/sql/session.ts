import { is } from 'drizzle-orm';
import { type PgDialect, PgTransaction } from 'drizzle-orm/pg-core';
import { npmVersion } from 'drizzle-orm/version';
import { ConfigurationError } from '../keyset/errors.js';
import { compile, type Read } from './compile.js';
import { DatabaseError, driverErrorOf, originOfFailure, translateError } from './database-error.js';
import { type ParseValue, valueParserOf } from './driver-values.js';
import { Renderer } from './fragment.js';
import { parsedSize, replyTooLarge } from './reply-size.js';
import { type Assumption, type Origin, type Statement, StatementWriter } from './statement.js';
import { countRun, type Prepared, preparedFor, retireName } from './statement-names.js';
import { describeStatement, rememberTypes, typeOfSql, withoutSchema } from './stored-type.js';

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
  /** What it counts for against `maxBytes`. */
  readonly size: number;
}

/** The parts of a statement whose one value is JSON text. */
export interface Query {
  readonly value: string;
  readonly write?: WriteClause;
}

/** An INSERT, UPDATE or DELETE. A statement that has one cannot be run twice. */
export interface WriteClause {
  /** A WITH clause for `value` to read, or the whole statement. */
  readonly text: string;
  /** Set for a whole statement. Its result is then `[count, rows]`, of the rows of JSON text that it returns. */
  readonly standsAlone: boolean;
  /** Tells Drizzle's query cache what to drop. */
  readonly changes: { readonly type: 'insert' | 'update' | 'delete'; readonly tables: readonly string[] };
}

interface Answer {
  readonly json: string | null;
  /** The type of each operand that the statement reports on. */
  readonly types: readonly string[];
  readonly parse: ParseValue;
}

export interface ReadOptions {
  readonly prepare?: boolean | undefined;
  /** A longer result stays in the database, and is an error. */
  readonly maxBytes?: number | undefined;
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
    mapRows: ((rows: unknown[][]) => unknown[][]) | undefined,
    changes?: WriteClause['changes'],
  ): { execute(): Promise<unknown[][]> };
}

/** What a named statement fails with once DDL has changed its types, or a pooler has moved its connection. */
const MAYBE_STALE = /^(0A000|26000|42P05|42883|42804|42846|22)/;
/** What a statement fails with if it names an operator, type or collation that has moved. */
const MAYBE_MOVED = /^(3F000|42883|42704|42846|42P22|42804)/;
/** Only a migration makes a second one necessary. */
const MAX_LOOKUPS = 4;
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
  readonly #db: unknown;

  private constructor(session: DrizzleSession, db: unknown) {
    this.#db = db;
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
    return new Session(session, holder);
  }

  read(read: Read, options: ReadOptions): Promise<Result> {
    return this.run((writer) => ({ value: compile(read, writer) }), options);
  }

  /** Writes a statement and runs it. It is written again whenever the types that it rests on turn out otherwise. */
  async run(write: (writer: StatementWriter) => Query, options: ReadOptions): Promise<Result> {
    for (let lookups = 0; lookups < MAX_LOOKUPS; lookups++) {
      const writer = new StatementWriter(this.renderer);
      let query: Query;
      try {
        query = write(writer);
      } catch (error) {
        if (await this.#lookUp(writer).catch(() => false)) continue;
        throw error;
      }
      const { assumptions } = writer;
      if (assumptions.some(({ stored }) => !stored)) {
        await this.#lookUp(writer);
        continue;
      }
      const checked = assumptions.filter(({ isRead }) => isRead);
      let answer: Answer;
      try {
        const statement = statementOf(writer, query, checked, options);
        answer = await (query.write ? this.#write(statement, query.write, options) : this.#answer(statement, options));
      } catch (error) {
        const mayHaveMoved = MAYBE_MOVED.test(driverErrorOf(error).code ?? '') && !query.write;
        if (mayHaveMoved && (await this.#lookUp(writer).catch(() => false))) continue;
        throw error;
      }
      if (query.write?.standsAlone || checked.every(({ stored }, at) => stored?.name === answer.types[at]))
        return resultOf(answer, options);
      await this.#lookUp(writer);
      // Its transaction undoes a write.
      if (query.write) break;
    }
    throw new DatabaseError('TRANSACTION_CONFLICT', new Error("A column's type changed while it was in use."));
  }

  /** Inside a transaction: undoes what `work` did if it fails, and lets the transaction go on. */
  async withSavepoint<T>(work: (session: Session) => Promise<T>): Promise<T> {
    // postgres.js fails a whole transaction for any failed statement outside a savepoint of its own making.
    if (is(this.#db, PgTransaction)) return this.#db.transaction((inner) => work(Session.of(inner, 'write')));
    const send = (text: string): Promise<unknown> =>
      this.inspect(text, []).catch((error: unknown) => Promise.reject(translateError(error)));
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

  /** For Edgewise's own look at the catalog, which is no part of a request and stays out of the user's log. */
  inspect(text: string, values: readonly unknown[]): Promise<unknown[][]> {
    const quiet: DrizzleSession = Object.create(this.#session, { logger: { value: { logQuery() {} } } });
    return quiet.prepareQuery({ sql: text, params: values }, undefined, undefined, true, asTheyAre).execute();
  }

  /** Looks up the types that a statement rests on, and says whether any is other than it was written for. */
  async #lookUp(writer: StatementWriter): Promise<boolean> {
    const { assumptions } = writer;
    if (assumptions.length === 0) return false;
    const operands = assumptions.map(({ operand }) => operand);
    const statement = writer.finish(describeStatement(operands));
    const rows = await this.inspect(statement.text, statement.values).catch((error: unknown) => {
      throw failure(error, statement);
    });
    const found = rememberTypes(operands, rows[0]?.[0] as string);
    return JSON.stringify(found) !== JSON.stringify(assumptions.map(({ stored }) => stored));
  }

  /** Never under a name, since a write with stale parameter types would show them only once it is done. */
  #write(statement: Statement, write: WriteClause, options: ReadOptions): Promise<Answer> {
    return this.#send(statement, undefined, options, write).catch((error: unknown) =>
      Promise.reject(failure(error, statement)),
    );
  }

  /** Runs the statement under its name if it has one, and without if that has gone stale. */
  async #answer(statement: Statement, options: ReadOptions): Promise<Answer> {
    const prepared = options.prepare ? preparedFor(statement.text) : undefined;
    let first: unknown;
    if (prepared) {
      try {
        const answer = await this.#send(statement, prepared, options);
        if (answer.types.join() === prepared.types) return answer;
      } catch (error) {
        if (!MAYBE_STALE.test(driverErrorOf(error).code ?? '')) throw failure(error, statement);
        first = error;
      }
    }
    try {
      const answer = await this.#send(statement, undefined, options);
      if (prepared) retireName(statement.text);
      if (options.prepare) countRun(statement.text, answer.types.join());
      return answer;
    } catch (error) {
      if (first === undefined || driverErrorOf(error).code !== IN_FAILED_TRANSACTION) throw failure(error, statement);
      // There is no second try inside a transaction. Unless a value was to blame, the next one starts clean.
      if (!driverErrorOf(first).code?.startsWith('22')) retireName(statement.text);
      throw failure(first, statement);
    }
  }

  async #send(
    { text, values }: Statement,
    prepared: Prepared | undefined,
    options: ReadOptions,
    write?: WriteClause,
  ): Promise<Answer> {
    const sent = { sql: prepared?.text ?? text, params: values };
    const start = options.onStatement ? performance.now() : 0;
    try {
      const query = this.#session.prepareQuery(
        sent,
        undefined,
        prepared?.name,
        true,
        write?.standsAlone ? undefined : asTheyAre,
        write?.changes,
      );
      if (write?.standsAlone)
        return { json: jsonOfCommand(await query.execute()), types: [], parse: valueParserOf(query) };
      const [json, types] = (await query.execute())[0] as [string | null, string?];
      return { json, types: types ? JSON.parse(types).map(withoutSchema) : [], parse: valueParserOf(query) };
    } finally {
      options.onStatement?.(sent.sql, performance.now() - start);
    }
  }
}

/** No JSON is empty, so that stands for a result that is too long. */
function statementOf(
  writer: StatementWriter,
  { write, value }: Query,
  checked: readonly Assumption[],
  options: ReadOptions,
): Statement {
  if (write?.standsAlone) return writer.finish(write.text);
  const compared = options.prepare && !write ? writer.comparedColumns(value) : [];
  const operands = [
    ...checked.map(({ operand, stored }) => typeOfSql(operand, stored)),
    ...compared.map((operand) => typeOfSql(operand)),
  ];
  const types = operands.length === 0 ? '' : `, to_json(array[${operands.join(', ')}]::text[])::text`;
  const select =
    options.maxBytes === undefined
      ? `select ${value}${types}`
      : `select case when octet_length(_v) > ${options.maxBytes} then '' else _v end${types} from (select ${value} _v offset 0) _s`;
  return writer.finish(write ? `${write.text} ${select}` : select);
}

/** From the result of node-postgres or PGlite. */
function jsonOfCommand(result: object): string {
  const { rowCount, affectedRows, rows } = result as { rowCount?: number; affectedRows?: number; rows: object[] };
  return `[${rowCount ?? affectedRows ?? 0},[${rows.map((row) => Object.values(row)[0])}]]`;
}

function resultOf({ json, parse }: Answer, { maxBytes }: ReadOptions): Result {
  const size = json && maxBytes !== undefined ? parsedSize(json) : 0;
  if (json === '' || size > (maxBytes ?? 0)) throw replyTooLarge();
  return { value: json === null ? null : JSON.parse(json), parse, size };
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
