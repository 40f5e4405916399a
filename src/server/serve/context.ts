import type { ApolloServerPlugin } from '@apollo/server';
import type { Settings } from '../../connections/graphql/model.js';
import { Lender } from '../../connections/graphql/sessions.js';
import type { Database } from '../../connections/sql/session.js';
import type { Connection } from '../../db/connection.js';
import { ADMIN, type Caller, type RequestContext } from '../../engine/caller.js';
import type { Api } from '../../engine/metadata/api.js';
import { settle } from '../../engine/writes/settle.js';
import { OperationTransaction, transactionPerStatement } from '../../engine/writes/transaction.js';
import { enterRole, leaveRole, setSession } from './role.js';

/** One operation's context. Apollo copies it shallowly, so its state lives behind functions. */
export interface ServeContext extends RequestContext {
  database(operation: string): Database | Lender;
  /** A mutation's, once one of its fields has begun. */
  transaction(): OperationTransaction | undefined;
}

export const databaseOfContext: Settings['db'] = (context, operation) => (context as ServeContext).database(operation);

export const transactionPlugin: ApolloServerPlugin<ServeContext> = {
  requestDidStart: async () => ({
    async willSendResponse(ending) {
      const transaction = ending.contextValue.transaction();
      if (transaction) await settle(transaction, ending);
    },
  }),
  unexpectedErrorProcessingRequest: async ({ requestContext }) => requestContext.contextValue.transaction()?.end(false),
};

export function createContext(
  connection: Connection,
  api: Api,
  caller: Caller,
  headers: RequestContext['headers'],
): ServeContext {
  const isAdmin = caller.role === ADMIN;
  let transaction: OperationTransaction | undefined;
  let isInRole = false;
  const mutation = (): OperationTransaction => {
    transaction ??= new OperationTransaction((work) => connection.transaction('write', work));
    return transaction;
  };
  const asCaller = async <T>(db: Database, work: (db: Database) => Promise<T>): Promise<T> => {
    await (isAdmin ? setSession(db, caller) : enterRole(db, caller, api));
    return work(db);
  };

  return {
    caller,
    headers,
    cookies: [],
    transaction: () => transaction,
    database(operation) {
      if (operation !== 'mutation') {
        return isAdmin
          ? connection.db
          : transactionPerStatement((work) => connection.transaction('read', (db) => asCaller(db, work)));
      }
      // The role is entered at the first statement of the caller's, since one that only calls actions needs none.
      return new Lender((work) =>
        mutation().lend((db) => {
          if (isInRole) return work(db);
          isInRole = true;
          return asCaller(db, work);
        }),
      );
    },
    async guarded(operation, work) {
      if (operation !== 'mutation') return work();
      await mutation().inTurn(async () => {});
      return work().catch((error: unknown) => mutation().inTurn(() => Promise.reject(error)));
    },
    asServer(operation, work) {
      if (operation !== 'mutation') return work(connection.primary);
      return mutation().lend(async (db) => {
        if (isAdmin || !isInRole) return work(db);
        await leaveRole(db);
        const result = await work(db);
        // Deferred triggers run at COMMIT, as the role that is set then.
        return asCaller(db, async () => result);
      });
    },
  };
}
