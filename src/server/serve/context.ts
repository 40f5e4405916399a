import type { LayerSettings } from '../../connections/core.js';
import type { Api } from '../../engine/api/api.js';
import { ADMIN, type Caller, type RequestContext } from '../../engine/model/caller.js';
import {
  type OperationTransaction,
  runAlone,
  type TransactionRunner,
  type Transactions,
} from '../../engine/writes/transaction.js';
import type { Database } from '../../index.js';
import type { DatabaseConnection } from '../database/connection.js';
import { enterRole, leaveRole, setSession } from './role.js';

/** One operation's context. Apollo copies it shallowly, so its state lives behind functions. */
export interface ServeContext extends RequestContext {
  asCaller<T>(operation: string, work: (db: Database) => Promise<T>): Promise<T>;
}

export const withCallersDatabase: LayerSettings['withDatabase'] = (context, { operation }, work) =>
  (context as ServeContext).asCaller(operation.operation, work);

export function createContext(
  connection: DatabaseConnection,
  api: Api,
  { transactionOf }: Transactions,
  caller: Caller,
  headers: RequestContext['headers'],
): ServeContext {
  const isAdmin = caller.role === ADMIN;
  let isInRole = false;
  const onPrimary: TransactionRunner = (work) => connection.transaction('write', work);
  const mutationOf = (context: ServeContext): OperationTransaction => transactionOf(context) as OperationTransaction;
  const inRole = async <T>(db: Database, work: (db: Database) => Promise<T>): Promise<T> => {
    await (isAdmin ? setSession(db, caller) : enterRole(db, caller, api));
    return work(db);
  };

  return {
    caller,
    headers,
    cookies: [],
    asCaller(operation, work) {
      if (operation !== 'mutation')
        return isAdmin
          ? work(connection.db)
          : runAlone(
              (run) => connection.transaction('read', run),
              (db) => inRole(db, work),
            );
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
      if (operation !== 'mutation') return work(connection.primary);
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
