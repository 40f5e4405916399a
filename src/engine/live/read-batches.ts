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

/** Whose reads these are. */
export interface Reader {
  /** Equal for readers to whom the database gives the same answer to the same statement. */
  readonly identity: string;
  /** Aborted when the reader no longer waits. */
  readonly signal: AbortSignal;
  /** Runs `work` as this reader, until the given signal is aborted. */
  run<T>(signal: AbortSignal, work: (db: Database) => Promise<T>): Promise<T>;
}

/** One set of values for a statement, and all who wait for its result. */
interface Read {
  readonly key: string;
  readonly values: readonly unknown[];
  readonly readers: Reader[];
  readonly result: Promise<StatementResult>;
  settle(result: Promise<StatementResult> | StatementResult): void;
}

interface Batch {
  readonly text: string;
  readonly name: string | undefined;
  readonly reads: Map<string, Read>;
}

export const BATCH_SIZE = 100;

/** What a database refuses in a statement's form, whatever its values. Citus runs no lateral join across shards. */
const REFUSED_FORM = /^(0A000|42(?!501)|54)/;

const byText = { max: 10_000, maxSize: 8_000_000, sizeCalculation: (_: unknown, key: string): number => key.length };

/** Sends the equal statements of many live queries as one, on a limited number of connections. */
export class ReadBatches {
  readonly #connections: TaskQueue;
  readonly #maxBytes: number;
  readonly #open = new Map<string, Batch>();
  readonly #lookups = new Map<string, Promise<unknown[][]>>();
  readonly #parameterTypes = new LRUCache<string, readonly string[]>(byText);
  /** Reads that failed last time, and statements that cannot be batched. */
  readonly #alone = new LRUCache<string, true>({ ...byText, ttl: 60_000 });

  constructor(connections: number, maxBytes: number) {
    this.#connections = new TaskQueue(connections);
    this.#maxBytes = maxBytes;
  }

  /** What the library reads through. `db` gives it the dialect. */
  clientFor(db: Database, reader: Reader): DrizzleClient {
    const client = new DrizzleClient(db, 'read');
    client.send = (text, values, name) => this.#add(reader, text, values, name);
    client.sendQuietly = (text, values = []) => this.#lookUp(reader, text, values);
    return client;
  }

  /** When what the library knows of a table grows old, every reader of a tick asks for it. */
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
    const batch = this.#open.get(batchKey) ?? { text, name, reads: new Map() };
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
        if (this.#alone.has(batch.text) || this.#alone.has(read.key)) this.#sendAlone(batch, read);
        else together.push(read);
      }
      while (together.length > 0) void this.#send(batch, together.splice(0, BATCH_SIZE));
    }
    this.#open.clear();
  }

  #sendAlone({ text, name }: Batch, read: Read): void {
    const result = this.#run([read], (client) => client.send(text, read.values, name));
    result.then(
      () => this.#alone.delete(read.key),
      (error: unknown) => isOutage(error) || this.#alone.set(read.key, true),
    );
    read.settle(result);
  }

  /** A batch that fails is halved until the read to blame stands alone, and gets the error that is its own. */
  async #send(batch: Batch, reads: readonly Read[]): Promise<void> {
    if (reads.length === 1) return this.#sendAlone(batch, reads[0] as Read);
    try {
      const results = await this.#run(reads, (client) => this.#readAll(client, batch.text, reads));
      for (const [at, result] of results?.entries() ?? []) reads[at]?.settle(result);
      if (results) return;
    } catch (error) {
      if (isOutage(error) || reads.every(isAbandoned)) {
        for (const read of reads) read.settle(Promise.reject(error));
        return;
      }
      this.#parameterTypes.delete(batch.text);
      if (REFUSED_FORM.test(driverErrorOf(error).code ?? '')) {
        this.#alone.set(batch.text, true);
        for (const read of reads) this.#sendAlone(batch, read);
        return;
      }
    }
    const half = reads.length >> 1;
    await Promise.all([this.#send(batch, reads.slice(0, half)), this.#send(batch, reads.slice(half))]);
  }

  /** Undefined if the results are too large to come together. */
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
  async #run<T>(reads: readonly Read[], work: (client: DrizzleClient) => Promise<T>): Promise<T> {
    const readers = reads.flatMap((read) => read.readers);
    const stop = new AbortController();
    const stopIfAbandoned = (): void => {
      if (reads.every(isAbandoned)) stop.abort();
    };
    for (const { signal } of readers) signal.addEventListener('abort', stopIfAbandoned);
    stopIfAbandoned();
    try {
      return await this.#connections.add(() =>
        (readers[0] as Reader).run(stop.signal, (db) => work(new DrizzleClient(db, 'read'))),
      );
    } finally {
      for (const { signal } of readers) signal.removeEventListener('abort', stopIfAbandoned);
    }
  }
}

function isAbandoned({ readers }: Read): boolean {
  return readers.every(({ signal }) => signal.aborted);
}

/** A failure that is the same for all who share a statement. */
function isOutage(error: unknown): boolean {
  const { reason } = translateError(error).extensions;
  return reason === 'DATABASE_UNAVAILABLE' || reason === 'ROLE_REFUSED';
}
