import type { GraphQLError } from 'graphql';
import type { DrizzleClient, LayerSettings } from '../../connections/core.js';
import type { Api } from '../../engine/api/api.js';
import type { ReadBatches } from '../../engine/live/read-batches.js';
import { ADMIN, type Caller, type RequestContext } from '../../engine/model/caller.js';
import {
  type OperationTransaction,
  runAlone,
  type TransactionRunner,
  type Transactions,
  transactionError,
} from '../../engine/writes/transaction.js';
import type { Database } from '../../index.js';
import type { DatabaseAccess, DatabaseConnection } from '../database/connection.js';
import { report } from '../graphql/format-error.js';
import type { RequestState } from '../process/request-state.js';
import { enterRole, leaveRole, setSession } from './role.js';

/** One operation's context. Apollo copies it shallowly, so its state lives behind functions. */
export interface ServeContext extends RequestContext {
  readonly request: RequestState;
  asCaller<T>(operation: string, work: (db: Database | DrizzleClient) => Promise<T>): Promise<T>;
}

/** Who asks for an operation, and on which request. */
export interface Origin extends Pick<ServeContext, 'caller' | 'headers' | 'request'> {
  /** Set for a live query. */
  readonly batches?: ReadBatches;
}

/** Equal for callers to whom the database gives the same answer to the same statement. */
export function databaseIdentity({ role, session }: Caller): string {
  return role === ADMIN ? '' : JSON.stringify(session);
}

export const withCallersDatabase: LayerSettings['withDatabase'] = (context, { operation }, work) =>
  (context as ServeContext).asCaller(operation.operation, work);

export function createContext(
  connection: DatabaseConnection,
  api: Api,
  { transactionOf }: Transactions,
  { caller, headers, request, batches }: Origin,
): ServeContext {
  const database = connection.accessFor(request);
  const isAdmin = caller.role === ADMIN;
  let isInRole = false;
  const onPrimary: TransactionRunner = (work) =>
    database.transaction('write', work).catch((error: unknown) => {
      // It comes after the last resolver, where Apollo no longer formats errors.
      if (Reflect.get(Object(error), 'query') === 'commit')
        report(request, error, transactionError(error) as GraphQLError);
      throw error;
    });
  const mutationOf = (context: ServeContext): OperationTransaction => transactionOf(context) as OperationTransaction;
  const inRole = async <T>(db: Database, work: (db: Database) => Promise<T>): Promise<T> => {
    await (isAdmin ? setSession(db, caller) : enterRole(db, caller, api));
    return work(db);
  };
  const read = <T>(access: DatabaseAccess, work: (db: Database) => Promise<T>): Promise<T> =>
    isAdmin
      ? work(access.db)
      : runAlone(
          (run) => access.transaction('read', run),
          (db) => inRole(db, work),
        );
  const batched = batches?.clientFor(database.db, {
    identity: databaseIdentity(caller),
    signal: request.signal,
    run: (signal, work) => read(connection.accessFor({ signal }), work),
  });

  return {
    caller,
    request,
    headers,
    cookies: [],
    asCaller(operation, work) {
      if (operation !== 'mutation') return batched ? work(batched) : read(database, work);
      // The role is entered at the first statement of the caller's, since one that only calls actions needs none.
      return mutationOf(this).run(onPrimary, (db) => {
        if (isInRole) return work(db);
        isInRole = true;
        return inRole(db, work);
      });
    },
    async guarded(operation, work) {
      if (operation !== 'mutation') return work();
      await mutationOf(this).step(async () => {});
      return work().catch((error: unknown) => mutationOf(this).step(() => Promise.reject(error)));
    },
    asServer(operation, work) {
      if (operation !== 'mutation') return work(database.primary);
      return mutationOf(this).run(onPrimary, async (db) => {
        if (isAdmin || !isInRole) return work(db);
        await leaveRole(db);
        const result = await work(db);
        // Deferred triggers run at COMMIT, as the role that is set then.
        return inRole(db, async () => result);
      });
    },
  };
}
