import type { GraphQLFormattedError } from 'graphql';
import type { DrizzleClient, LayerSettings } from '../../connections/core.js';
import type { Api } from '../../engine/api/api.js';
import type { Generated } from '../../engine/api/generate.js';
import type { ReadBatches } from '../../engine/live/read-batches.js';
import { ADMIN, type Caller, type RequestContext } from '../../engine/model/caller.js';
import { type OperationTransaction, runAlone, type TransactionRunner } from '../../engine/writes/transaction.js';
import type { Database } from '../../index.js';
import type { DatabaseAccess } from '../database/connection.js';
import type { Attachments } from '../graphql/requests.js';
import type { ServerDependencies } from '../lifecycle.js';
import type { RequestState } from '../process/request-state.js';
import { errorForCaller } from './errors/error-for-caller.js';
import { enterRole, leaveRole, setSession } from './role.js';

/** One operation's context. Apollo copies it shallowly, so its state lives behind functions. */
export interface ServeContext extends RequestContext {
  readonly request: RequestState;
  /** Set if the route supports attachments. */
  readonly attachments?: Attachments | undefined;
  formatError(formatted: GraphQLFormattedError, error: unknown): GraphQLFormattedError;
  asCaller<T>(operation: string, work: (db: Database | DrizzleClient) => Promise<T>): Promise<T>;
}

/** Who asks for an operation, and on which request. */
export interface OperationInput extends Pick<ServeContext, 'caller' | 'headers' | 'request' | 'attachments'> {
  /** Set for a live query. */
  readonly batches?: ReadBatches;
}

/** Equal for callers to whom the database gives the same answer to the same statement. */
export function databaseIdentity(caller: Caller, api: Api): string {
  return isPostgresRole(caller, api) ? JSON.stringify(caller.session) : '';
}

/** Admins and the metadata's roles run as the server's own database user. */
function isPostgresRole({ role }: Caller, api: Api): boolean {
  return role !== ADMIN && !api.governs(role);
}

export const withCallersDatabase: LayerSettings['withDatabase'] = (context, { operation }, work) =>
  (context as ServeContext).asCaller(operation.operation, work);

export function createContext(
  { connection, settings }: ServerDependencies,
  api: Api,
  { transactionOf, tables }: Generated,
  { caller, headers, request, batches, attachments }: OperationInput,
): ServeContext {
  const database = connection.accessFor(request);
  const isOwnUser = !isPostgresRole(caller, api);
  let isInRole = false;
  const onPrimary: TransactionRunner = (work) => database.transaction('write', work);
  const mutationOf = (context: ServeContext): OperationTransaction => transactionOf(context) as OperationTransaction;
  const inRole = async <T>(db: Database, work: (db: Database) => Promise<T>): Promise<T> => {
    await (isOwnUser ? setSession(db, caller) : enterRole(db, caller, api));
    return work(db);
  };
  const read = <T>(access: DatabaseAccess, work: (db: Database) => Promise<T>): Promise<T> =>
    isOwnUser
      ? work(access.db)
      : runAlone(
          (run) => access.transaction('read', run),
          (db) => inRole(db, work),
        );
  const batched = batches?.clientFor(database.db, {
    identity: databaseIdentity(caller, api),
    signal: request.signal,
    run: (signal, work) => read(connection.accessFor({ signal }), work),
  });

  return {
    caller,
    request,
    attachments,
    headers,
    cookies: [],
    formatError: (formatted, error) =>
      errorForCaller(formatted, error, {
        isOwnUser,
        tables: api.governs(caller.role) ? tables : undefined,
        request,
        settings,
      }),
    asCaller(operation, work) {
      if (operation !== 'mutation') return batched ? work(batched) : read(database, work);
      // Switch to the caller's role only at its first statement, since a mutation that only calls actions needs none.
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
        if (isOwnUser || !isInRole) return work(db);
        await leaveRole(db);
        const result = await work(db);
        // Deferred triggers run at COMMIT, as the role that is set then.
        return inRole(db, async () => result);
      });
    },
  };
}
