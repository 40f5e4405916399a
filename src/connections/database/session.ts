import { InputError, replyTooLarge } from '../errors.js';
import { compile, type Read } from '../sql/compile.js';
import type { Query, WriteClause } from '../sql/query.js';
import { statementOf } from '../sql/query.js';
import type { IndexWish } from '../sql/statement.js';
import { type Statement, StatementWriter } from '../sql/statement.js';
import { describeStatement } from '../sql/type-lookup.js';
import type { Renderer } from '../tables/fragment.js';
import type { Source } from '../tables/source.js';
import type { ParseValue } from '../values/driver.js';
import { parsedSize } from '../values/size.js';
import { DatabaseError, driverErrorOf, translateError } from './database-error.js';
import type { Database, StatementResult } from './drizzle-client.js';
import { DrizzleClient } from './drizzle-client.js';
import { sendPrepared } from './prepared.js';
import { knownTable, lookUpTable } from './stored-tables.js';
import { knownType, rememberTypes } from './stored-types.js';

export interface Result {
  readonly value: unknown;
  readonly parse: ParseValue;
  /** What it counts for against `maxBytes`. */
  readonly size: number;
  readonly wishes: readonly IndexWish[];
}

export interface ReadOptions {
  readonly prepare?: boolean | undefined;
  /** A longer result stays in the database, and is an error. */
  readonly maxBytes?: number | undefined;
  readonly onStatement?: ((text: string, milliseconds: number) => void) | undefined;
}

/** What a statement fails with if it names an operator, type or collation that has moved. */
const MAYBE_MOVED = /^(3F000|42883|42704|42846|42P22|42804)/;
/** What a table turns out to have may call for more types. Past that, only a migration makes another necessary. */
const MAX_LOOKUPS = 6;

/** Writes a plan's statement for the database's real types, and runs it. */
export class Session {
  readonly client: DrizzleClient;
  readonly renderer: Renderer;

  constructor(client: DrizzleClient) {
    this.client = client;
    this.renderer = client.renderer;
  }

  static of(db: Database, intent: 'read' | 'write'): Session {
    return new Session(new DrizzleClient(db, intent));
  }

  read(read: Read, options: ReadOptions): Promise<Result> {
    return this.run((writer) => ({ value: compile(read, writer) }), options);
  }

  /** Writes a statement and runs it. It is written again whenever the types that it rests on turn out otherwise. */
  async run(write: (writer: StatementWriter) => Query, options: ReadOptions): Promise<Result> {
    let isReliable = true;
    for (let lookups = 0; lookups < MAX_LOOKUPS; lookups++) {
      const writer = new StatementWriter(this.renderer, { type: knownType, table: knownTable, isReliable });
      let query: Query;
      try {
        query = write(writer);
      } catch (error) {
        if (await this.#lookUp(writer).catch(() => false)) continue;
        throw error;
      }
      const { assumptions } = writer;
      const unknown = [...writer.tables].flatMap(([source, table]) => (table ? [] : [source]));
      await this.#lookUpTables(unknown);
      if (unknown.length > 0 || assumptions.some(({ stored }) => !stored)) {
        if (assumptions.some(({ stored }) => !stored)) await this.#lookUp(writer);
        continue;
      }
      const checked = assumptions.filter(({ isRead }) => isRead);
      let answer: StatementResult;
      try {
        answer = await this.#send(statementOf(writer, query, checked, options), query.write, options);
      } catch (error) {
        const mayHaveMoved = MAYBE_MOVED.test(driverErrorOf(error).code ?? '') && !query.write;
        if (mayHaveMoved && (await this.#lookUp(writer).catch(() => false))) continue;
        throw (!query.write && unroutedRead(error, writer)) || error;
      }
      if (writer.constraints.size > 0 && answer.types.at(-1) !== 'true') {
        isReliable = false;
        await this.#lookUpTables([...writer.tables.keys()]);
        continue;
      }
      if (query.write?.standsAlone || checked.every(({ stored }, at) => stored?.name === answer.types[at]))
        return { ...resultOf(answer, options), wishes: writer.wishes };
      await this.#lookUp(writer);
      // Its transaction undoes a write.
      if (query.write) break;
    }
    throw new DatabaseError('TRANSACTION_CONFLICT');
  }

  async #lookUpTables(sources: readonly Source[]): Promise<void> {
    for (const source of sources)
      await lookUpTable(this.client, source).catch((error: unknown) => Promise.reject(translateError(error)));
  }

  /** Looks up the types that a statement rests on, and says whether any is other than it was written for. */
  async #lookUp(writer: StatementWriter): Promise<boolean> {
    const { assumptions } = writer;
    if (assumptions.length === 0) return false;
    const operands = assumptions.map(({ operand }) => operand);
    const statement = writer.finish(describeStatement(operands));
    const rows = await this.client.sendQuietly(statement.text, statement.values).catch((error: unknown) => {
      throw translateError(error, statement.origins);
    });
    const found = rememberTypes(operands, rows[0]?.[0] as string);
    return JSON.stringify(found) !== JSON.stringify(assumptions.map(({ stored }) => stored));
  }

  /**
   * A write gets no name, since stale parameter types would show only once it is done. Nor does a statement whose
   * values matter to its plan, since PostgreSQL may keep one plan for all the runs of a name.
   */
  async #send(statement: Statement, write: WriteClause | undefined, options: ReadOptions): Promise<StatementResult> {
    const send = async (text: string, name?: string): Promise<StatementResult> => {
      const start = options.onStatement ? performance.now() : 0;
      try {
        return await this.client.send(text, statement.values, name, write);
      } finally {
        options.onStatement?.(text, performance.now() - start);
      }
    };
    try {
      return await (options.prepare && !write && !statement.dependsOnValues
        ? sendPrepared(statement.text, send)
        : send(statement.text));
    } catch (error) {
      throw translateError(error, statement.origins);
    }
  }
}

function resultOf({ json, parse }: StatementResult, { maxBytes }: ReadOptions): Omit<Result, 'wishes'> {
  const size = json && maxBytes !== undefined ? parsedSize(json) : 0;
  if (json === '' || size > (maxBytes ?? 0)) throw replyTooLarge();
  return { value: json === null ? null : JSON.parse(json), parse, size };
}

/** Citus joins and nests distributed tables only on one shard, and calls anything else unsupported. */
function unroutedRead(error: unknown, writer: StatementWriter): InputError | undefined {
  if (driverErrorOf(error).code !== '0A000') return undefined;
  for (const [source, table] of writer.tables) {
    const field = source.fields.find((each) => writer.nameOf(each) === table?.distributionColumn);
    if (!field) continue;
    const message = `This read cannot run across shards. Filter "${source.name}" by one value of its distribution column, "${field.name}".`;
    return Object.defineProperty(new InputError('NEEDS_DISTRIBUTION_COLUMN', message), 'cause', {
      value: (error as Error).cause,
    });
  }
  return undefined;
}
