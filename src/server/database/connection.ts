import type { Db } from '../../db/database.js';

/** An open database, whether a PostgreSQL server or the embedded one. */
export interface DatabaseConnection {
  /** Reads from a replica where there are any, and writes to the primary. */
  readonly db: Db;
  readonly primary: Db;
  /** Where it is, without credentials. */
  readonly description: string;
  /** Commits if `work` resolves. A `read` may go to a replica. */
  transaction<T>(intent: 'read' | 'write', work: (tx: Db) => Promise<T>): Promise<T>;
  /** Runs several statements as one transaction. */
  runScript(script: string): Promise<void>;
  close(): Promise<void>;
}
