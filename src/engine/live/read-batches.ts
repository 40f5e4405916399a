import { LRUCache } from 'lru-cache';
import {
  DrizzleClient,
  driverErrorOf,
  type StatementResult,
  statementResult,
  TaskQueue,
  translateError,
} from '../../connections/core.js';
import type { Database } from '../../index.js';
import { batchStatement } from './batch-statement.js';

/** The caller on whose behalf statements run. */
export interface Reader {
  /** Equal for readers to whom the database gives the same answer to the same statement. */
  readonly identity: string;
  /** Aborted when the reader no longer waits. */
  readonly signal: AbortSignal;
  /** Runs `work` as this reader, until the given signal is aborted. */
  run<T>(signal: AbortSignal, work: (db: Database) => Promise<T>): Promise<T>;
}

/** One set of parameter values for a statement, and the readers that wait for its result. */
interface Read {
  readonly key: string;
  readonly values: readonly unknown[];
  readonly readers: Reader[];
  readonly result: Promise<StatementResult>;
  settle(result: Promise<StatementResult> | StatementResult): void;
}

interface Batch {
  readonly key: string;
  readonly text: string;
  readonly name: string | undefined;
  readonly reads: Map<string, Read>;
}

export const BATCH_SIZE = 100;

/** A timeout on a lock, or a missing grant, fails every read, and finding that out by bisection would be slow. */
const LIKELY_COMMON = /^(57014|42501)$/;
const MIN_READS_TO_SAMPLE = 8;

const byText = { max: 10_000, maxSize: 8_000_000, sizeCalculation: (_: unknown, key: string): number => key.length };

/** Batches identical statements from many live queries into one, on a limited number of connections. */
export class ReadBatches {
  readonly #connections: TaskQueue;
  /** Limits the connections for each statement text, so that a slow statement cannot take them all. */
  readonly #turns = new Map<string, { readonly queue: TaskQueue; users: number }>();
  readonly #connectionsPerText: number;
  readonly #maxBytes: number;
  readonly #open = new Map<string, Batch>();
  readonly #lookups = new Map<string, Promise<unknown[][]>>();
  readonly #parameterTypes = new LRUCache<string, readonly string[]>(byText);
  /** The reads that failed last time. */
  readonly #failed = new LRUCache<string, true>(byText);
  /** Smaller batch sizes for statements whose full batches are too slow or large, or are refused by Citus or grants. */
  readonly #sizes = new LRUCache<string, number>({ ...byText, ttl: 60_000 });

  constructor(connections: number, maxBytes: number) {
    this.#connections = new TaskQueue(connections);
    this.#connectionsPerText = Math.ceil(connections / 2);
    this.#maxBytes = maxBytes;
  }

  /** Returns a client that batches the library's reads. `db` only supplies the dialect. */
  clientFor(db: Database, reader: Reader): DrizzleClient {
    const client = new DrizzleClient(db, 'read');
    client.send = (text, values, name) => this.#add(reader, text, values, name);
    client.sendQuietly = (text, values = []) => this.#lookUp(reader, text, values);
    return client;
  }

  /** Deduplicates catalog lookups. When the library's cached entry for a table expires, all polls ask at once. */
  #lookUp(reader: Reader, text: string, values: readonly unknown[]): Promise<unknown[][]> {
    const key = JSON.stringify([reader.identity, text, values]);
    const rows =
      this.#lookups.get(key) ??
      this.#connections
        .add(() =>
          reader.run(new AbortController().signal, (db) => new DrizzleClient(db, 'read').sendQuietly(text, values)),
        )
        .finally(() => this.#lookups.delete(key));
    this.#lookups.set(key, rows);
    return rows;
  }

  #add(reader: Reader, text: string, values: readonly unknown[], name: string | undefined): Promise<StatementResult> {
    if (this.#open.size === 0) setImmediate(() => this.#flush());
    const batchKey = `${reader.identity}\0${text}`;
    const batch = this.#open.get(batchKey) ?? { key: batchKey, text, name, reads: new Map() };
    this.#open.set(batchKey, batch);
    const key = JSON.stringify(values);
    let read = batch.reads.get(key);
    if (!read) {
      let settle: Read['settle'] = () => {};
      const result = new Promise<StatementResult>((resolve) => {
        settle = resolve;
      });
      read = { key: `${key}\0${batchKey}`, values, readers: [], result, settle };
      batch.reads.set(key, read);
    }
    read.readers.push(reader);
    return read.result;
  }

  #flush(): void {
    for (const batch of this.#open.values()) {
      const together: Read[] = [];
      for (const read of batch.reads.values()) {
        if (this.#failed.has(read.key)) void this.#sendAlone(batch, read);
        else together.push(read);
      }
      void this.#send(batch, together);
    }
    this.#open.clear();
  }

  /** Returns the SQLSTATE if it fails. */
  async #sendAlone({ text, name }: Batch, read: Read): Promise<string | undefined> {
    read.settle(this.#run(text, [read], (client) => client.send(text, read.values, name)));
    try {
      await read.result;
      this.#failed.delete(read.key);
      return undefined;
    } catch (error) {
      if (!failsEveryRead(error)) this.#failed.set(read.key, true);
      return driverErrorOf(error).code ?? '';
    }
  }

  /**
   * Returns whether the reads succeeded on the first try. A failed batch is bisected until the failing read is
   * isolated, so that only that read gets the error.
   */
  async #send(batch: Batch, reads: readonly Read[]): Promise<boolean> {
    if (reads.length <= 1) return !reads[0] || (await this.#sendAlone(batch, reads[0])) === undefined;
    const size = this.#sizes.get(batch.key) ?? BATCH_SIZE;
    if (reads.length > size) {
      const parts = Array.from({ length: Math.ceil(reads.length / size) }, (_, at) =>
        reads.slice(at * size, (at + 1) * size),
      );
      await Promise.all(parts.map((part) => this.#send(batch, part)));
      return false;
    }
    let rest = reads;
    try {
      const results = await this.#run(batch.text, reads, (client) => this.#readAll(client, batch.text, reads));
      for (const [at, result] of results?.entries() ?? []) reads[at]?.settle(result);
      if (results) return true;
    } catch (error) {
      const { code = '' } = driverErrorOf(error);
      let isCommon = failsEveryRead(error) || reads.every(isAbandoned);
      if (!isCommon && LIKELY_COMMON.test(code) && reads.length >= MIN_READS_TO_SAMPLE) {
        const samples = await Promise.all([reads[0], reads.at(-1)].map((read) => this.#sendAlone(batch, read as Read)));
        isCommon = samples.every((each) => each === code);
        rest = reads.slice(1, -1);
      }
      if (isCommon) {
        for (const read of rest) read.settle(Promise.reject(error));
        return false;
      }
      this.#parameterTypes.delete(batch.text);
    }
    const half = Math.ceil(rest.length / 2);
    const firstFits = await this.#send(batch, rest.slice(0, half));
    if ((await this.#send(batch, rest.slice(half))) && firstFits) this.#sizes.set(batch.key, half);
    return false;
  }

  /** Returns undefined if the results are too large for one batch. */
  async #readAll(client: DrizzleClient, text: string, reads: readonly Read[]): Promise<StatementResult[] | undefined> {
    const sets = reads.map(({ values }) => values);
    for (;;) {
      const assumed = this.#parameterTypes.get(text);
      const statement = batchStatement(text, sets, assumed, this.#maxBytes);
      const { json, parse } = await client.send(statement.text, statement.values);
      if (json === null) return undefined;
      const [types, rows] = JSON.parse(json) as [string[], Record<string, string>[]];
      if (types.join() === assumed?.join())
        return rows.map(({ json: value = null, ...others }) => statementResult(value, Object.values(others)[0], parse));
      this.#parameterTypes.set(text, types);
      if (!this.#parameterTypes.has(text)) return undefined;
    }
  }

  /** The statement is cancelled once nobody waits for it. */
  async #run<T>(text: string, reads: readonly Read[], work: (client: DrizzleClient) => Promise<T>): Promise<T> {
    const readers = reads.flatMap((read) => read.readers);
    const stop = new AbortController();
    const stopIfAbandoned = (): void => {
      if (reads.every(isAbandoned)) stop.abort();
    };
    for (const { signal } of readers) signal.addEventListener('abort', stopIfAbandoned);
    stopIfAbandoned();
    const turns = this.#turns.get(text) ?? { queue: new TaskQueue(this.#connectionsPerText), users: 0 };
    this.#turns.set(text, turns);
    turns.users++;
    try {
      const run = (): Promise<T> =>
        (readers[0] as Reader).run(stop.signal, (db) => work(new DrizzleClient(db, 'read')));
      return await turns.queue.add(() => this.#connections.add(run));
    } finally {
      if (--turns.users === 0) this.#turns.delete(text);
      for (const { signal } of readers) signal.removeEventListener('abort', stopIfAbandoned);
    }
  }
}

function isAbandoned({ readers }: Read): boolean {
  return readers.every(({ signal }) => signal.aborted);
}

/** A failure that is the same for all who share a statement. */
function failsEveryRead(error: unknown): boolean {
  const { reason } = translateError(error).extensions;
  return reason === 'DATABASE_UNAVAILABLE' || reason === 'ROLE_REFUSED';
}
