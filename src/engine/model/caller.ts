import { GraphQLError } from 'graphql';
import type { Database } from '../../index.js';

/** Who is asking. */
export interface Caller {
  readonly role: string;
  /**
   * Session variables, including `x-hasura-role`. Names are lower-case and sorted, so equal sessions have equal JSON.
   */
  readonly session: Readonly<Record<string, string>>;
  /** Whether it has sent the admin secret and asked for its role's `backend_only` permissions. */
  readonly isBackend?: boolean;
  /** When the credentials expire, in milliseconds since the epoch. */
  readonly expiresAt?: number | undefined;
}

export const ADMIN = 'admin';

export type Session = Caller['session'];

export function permissionDenied(role: string, field: string): GraphQLError {
  return new GraphQLError(`The role "${role}" may not call "${field}".`, {
    extensions: { code: 'FORBIDDEN', reason: 'PERMISSION_DENIED' },
  });
}

/** The GraphQL context of a request to `edgewise serve`. */
export interface RequestContext {
  readonly caller: Caller;
  /** The client's headers, by lower-case name. */
  readonly headers: Readonly<Record<string, string | string[] | undefined>>;
  /** The request's own log, and a signal that is aborted when it has timed out or lost its client. */
  readonly request: { readonly log: EngineLog; readonly signal: AbortSignal };
  /** `Set-Cookie` values for the reply. */
  readonly cookies: string[];
  /**
   * Runs a root field that has side effects outside the database. In a mutation, it is skipped if an earlier field
   * failed, and its own failure stops the later fields.
   */
  guarded<T>(operation: string, work: () => Promise<T>): Promise<T>;
  /** Runs on the primary as the server's own database user, inside the operation's transaction if it is a mutation. */
  asServer<T>(operation: string, work: (db: Database) => Promise<T>): Promise<T>;
}

/** The engine's own access to the primary. */
export interface Storage {
  readonly primary: Database;
  transact<T>(work: (db: Database) => Promise<T>): Promise<T>;
}

export interface EngineLog {
  warn(details: object, message: string): void;
}
