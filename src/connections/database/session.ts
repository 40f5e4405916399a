import { InputError, replyTooLarge } from '../errors.js';
import { compile, type Read } from '../sql/compile.js';
import type { Query, WriteClause } from '../sql/query.js';
import { statementOf } from '../sql/query.js';
import { Shape } from '../sql/shape.js';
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
import type { Expected } from './kept-statements.js';
import { keepStatement, keptStatement } from './kept-statements.js';
import { sendPrepared } from './prepared.js';
import { knownTable, lookUpTable } from './stored-tables.js';
import { knownType, rememberTypes } from './stored-types.js';

export interface Result {
  readonly value: unknown;
  readonly parse: ParseValue;
  /** The result's size, as counted against `maxBytes`. */
  readonly size: number;
  readonly wishes: readonly IndexWish[];
}

export interface ReadOptions {
  readonly prepare?: boolean | undefined;
  /** A longer result is an error, and is never sent from the database. */
  readonly maxBytes?: number | undefined;
  readonly onStatement?: ((text: string, milliseconds: number) => void) | undefined;
}

/** What a statement fails with if it names an operator, type or collation that has moved. */
const MAYBE_MOVED = /^(3F000|42883|42704|42846|42P22|42804)/;
/** Looking up a table can reveal more types to look up. Beyond that, only a concurrent migration causes a retry. */
const MAX_LOOKUPS = 6;

/** Writes a plan's statement for the database's real types, and runs it. */
export class Session {
  readonly client: DrizzleClient;
  readonly renderer: Renderer;

  constructor(client: DrizzleClient) {
    this.client = client;
    this.renderer = client.renderer;
  }

  static of(db: Database | DrizzleClient, intent: 'read' | 'write'): Session {
    return new Session(db instanceof DrizzleClient ? db : new DrizzleClient(db, intent));
  }

  /** If `field` is given, the statement is cached for later reads of that document field with the same shape. */
  async read(read: Read, options: ReadOptions, field?: object): Promise<Result> {
    const write = (writer: StatementWriter): Query => ({ value: compile(read, writer) });
    if (!field) return this.run(write, options);
    const shape = new Shape(read, this.renderer);
    shape.tokens.push(options.prepare, options.maxBytes);
    const afresh = (): Promise<Result> =>
      this.run(write, options, (...written) => keepStatement(field, shape, ...written));
    const kept = keptStatement(field, shape);
    if (!kept) return afresh();
    let answer: StatementResult;
    try {
      answer = await this.#send(kept, undefined, options);
    } catch (error) {
      if (!MAYBE_MOVED.test(driverErrorOf(error).code ?? '')) throw error;
      return afresh().catch(() => Promise.reject(error));
    }
    return typesHold(kept.expected, answer) && constraintsHold(kept.expected, answer)
      ? resultOf(answer, options, [])
      : afresh();
  }

  /** Writes a statement and runs it. Writes it again if the database's types differ from those it assumed. */
  async run(
    write: (writer: StatementWriter) => Query,
    options: ReadOptions,
    keep?: (writer: StatementWriter, statement: Statement, expected: Expected) => void,
  ): Promise<Result> {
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
      const lacksTypes = assumptions.some(({ stored }) => !stored);
      if (lacksTypes) await this.#lookUp(writer);
      if (lacksTypes || unknown.length > 0) continue;
      const checked = assumptions.filter(({ isRead }) => isRead);
      const statement = statementOf(writer, query, checked, options);
      const expected = {
        types: checked.map(({ stored }) => stored?.name),
        hasConstraints: writer.constraints.size > 0,
      };
      let answer: StatementResult;
      try {
        answer = await this.#send(statement, query.write, options);
      } catch (error) {
        const mayHaveMoved = MAYBE_MOVED.test(driverErrorOf(error).code ?? '') && !query.write;
        if (mayHaveMoved && (await this.#lookUp(writer).catch(() => false))) continue;
        throw (!query.write && unroutedRead(error, writer)) || error;
      }
      if (!constraintsHold(expected, answer)) {
        isReliable = false;
        await this.#lookUpTables([...writer.tables.keys()]);
        continue;
      }
      if (query.write?.standsAlone || typesHold(expected, answer)) {
        keep?.(writer, statement, expected);
        return resultOf(answer, options, writer.wishes);
      }
      await this.#lookUp(writer);
      // A write cannot be retried. The error below rolls its transaction back.
      if (query.write) break;
    }
    throw new DatabaseError('TRANSACTION_CONFLICT');
  }

  async #lookUpTables(sources: readonly Source[]): Promise<void> {
    for (const source of sources)
      await lookUpTable(this.client, source).catch((error: unknown) => Promise.reject(translateError(error)));
  }

  /** Looks up the types that a statement depends on, and returns whether any differs from what it assumed. */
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
   * Writes are never prepared, since stale parameter types would be noticed only after the write. Nor is a statement
   * whose best plan depends on its values, since PostgreSQL may reuse one generic plan for every run.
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
        ? sendPrepared(statement.text, send, this.client.deallocates)
        : send(statement.text));
    } catch (error) {
      throw translateError(error, statement.origins);
    }
  }
}

function typesHold({ types }: Expected, answer: StatementResult): boolean {
  return types.every((name, at) => name === answer.types[at]);
}

function constraintsHold({ hasConstraints }: Expected, answer: StatementResult): boolean {
  return !hasConstraints || answer.types.at(-1) === 'true';
}

function resultOf({ json, parse }: StatementResult, { maxBytes }: ReadOptions, wishes: Result['wishes']): Result {
  const size = json && maxBytes !== undefined ? parsedSize(json) : 0;
  if (json === '' || size > (maxBytes ?? 0)) throw replyTooLarge();
  return { value: json === null ? null : JSON.parse(json), parse, size, wishes };
}

/** Explains Citus's "not supported" error. It can join or nest distributed tables only within one shard. */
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
