import type { Db } from '../../db/database.js';

/** The request on whose behalf statements run. */
export interface Requester {
  /** Cancels its statements, and keeps its transactions from committing. */
  readonly signal: AbortSignal;
  hasCommitted?: boolean;
}

export interface DatabaseAccess {
  /** For reads. They keep to one replica while it answers, and go to the primary if none does. */
  readonly db: Db;
  readonly primary: Db;
  /** Commits if `work` resolves. A `read` goes where `db` does, and may be run again elsewhere. */
  transaction<T>(intent: 'read' | 'write', work: (tx: Db) => Promise<T>): Promise<T>;
}

export interface PoolState {
  /** `primary`, `replica_1` and so on. */
  readonly database: string;
  readonly busy: number;
  readonly idle: number;
  readonly waiting: number;
  readonly isUp: boolean;
}

/** A PostgreSQL server or the embedded database. Its own `db` and `transaction` are not tied to a request. */
export interface DatabaseConnection extends DatabaseAccess {
  /** Where it is, without credentials. */
  readonly description: string;
  accessFor(requester: Requester): DatabaseAccess;
  /** Runs several statements as one transaction. */
  runScript(script: string): Promise<void>;
  /** Why some requests cannot be served, if that is so. */
  findFault(): Promise<string | undefined>;
  pools(): PoolState[];
  close(): Promise<void>;
}

/** Call just before COMMIT. Throws if the request was aborted. Otherwise its timeout no longer replaces the reply. */
export function allowCommit(requester: Requester | undefined): void {
  requester?.signal.throwIfAborted();
  if (requester) requester.hasCommitted = true;
}
