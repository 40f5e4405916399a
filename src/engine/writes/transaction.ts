import { GraphQLError, type GraphQLFormattedError } from 'graphql';
import { ConfigurationError, TaskQueue, translateError } from '../../connections/core.js';
import type { Database, LayerPlugin } from '../../index.js';
import { explained } from './refused-change.js';

/** Runs `work` in a transaction, and commits if it resolves. */
export type TransactionRunner = <T>(work: (db: Database) => Promise<T>) => Promise<T>;

const ROLL_BACK = new Error('The transaction is rolled back.');

/** One operation's transaction. It opens at the first statement, and stays open from one resolver to the next. */
export class OperationTransaction {
  readonly #steps = new TaskQueue();
  #open: { readonly db: Promise<Database>; readonly done: Promise<void>; decide(commits: boolean): void } | undefined;
  #failure: unknown;
  #hasEnded = false;

  /** The first call's `transact` opens the transaction. */
  run<T>(transact: TransactionRunner, work: (db: Database) => Promise<T>): Promise<T> {
    return this.step(async () => work(await this.#begin(transact)));
  }

  /** One step at a time, and none after one has failed. */
  step<T>(work: () => Promise<T>): Promise<T> {
    return this.#steps.add(async () => {
      try {
        if (this.#failure !== undefined || this.#hasEnded) throw this.#failure ?? ROLL_BACK;
        return await work();
      } catch (error) {
        this.#failure ??= error;
        throw error;
      }
    });
  }

  /** Commits if the operation had no errors. Otherwise rolls back, and removes the undone results from the reply. */
  async settle(
    reply: { data?: unknown; errors?: readonly GraphQLFormattedError[] | undefined },
    format: (error: Error) => GraphQLFormattedError,
  ): Promise<void> {
    await this.end(!reply.errors).catch((error: Error) => {
      reply.errors = [format(error)];
    });
    if (!reply.errors) return;
    // If no statement ran, nothing was rolled back, so the results of actions are still valid.
    if (this.#open) reply.data = null;
    // Fields after the one that failed only repeat its error.
    if (this.#open || this.#failure)
      reply.errors = reply.errors.filter(
        (error, at, all) => all.findIndex((other) => other.message === error.message) === at,
      );
  }

  /** Throws if it cannot commit, as when a deferred constraint fails. */
  async end(commits: boolean): Promise<void> {
    this.#hasEnded = true;
    await this.#steps.add(async () => this.#open?.decide(commits && this.#failure === undefined));
    await this.#open?.done.catch((error: unknown) => {
      if (commits) throw transactionError(this.#failure ?? error);
    });
  }

  #begin(transact: TransactionRunner): Promise<Database> {
    if (this.#open) return this.#open.db;
    let decide: (commits: boolean) => void = () => {};
    const decision = new Promise<boolean>((resolve) => {
      decide = resolve;
    });
    let done = Promise.resolve();
    const db = new Promise<Database>((resolve, reject) => {
      done = transact(async (opened) => {
        resolve(opened);
        if (!(await decision)) throw ROLL_BACK;
      });
      done.catch((error: unknown) => reject(transactionError(error)));
    });
    this.#open = { db, done, decide };
    return db;
  }
}

export interface Transactions {
  /** Gives each mutation a transaction, and ends it before the reply is sent. */
  readonly plugin: LayerPlugin;
  /** The transaction of the mutation that began with this context, if the plugin has seen it. */
  transactionOf(context: unknown): OperationTransaction | undefined;
}

/** Each API has its own, since two in one server may write to two databases. */
export function withTransactions(
  plugin: LayerPlugin,
  format = (error: Error, _context: unknown): GraphQLFormattedError => ({
    message: error.message,
    extensions: (error as GraphQLError).extensions,
  }),
): Transactions {
  const transactions = new WeakMap<object, OperationTransaction>();
  const transactionOf: Transactions['transactionOf'] = (context) => transactions.get(context as object);
  const withTransaction: LayerPlugin & {
    unexpectedErrorProcessingRequest(event: { requestContext: { contextValue: object } }): Promise<void>;
  } = {
    async requestDidStart(event) {
      const listener = await plugin.requestDidStart(event);
      return {
        ...listener,
        didResolveOperation(resolved) {
          if (resolved.operation?.operation === 'mutation')
            transactions.set(event.contextValue, new OperationTransaction());
          return listener.didResolveOperation(resolved);
        },
        async willSendResponse(ending) {
          await listener.willSendResponse?.(ending);
          const { body } = ending.response;
          await transactionOf(event.contextValue)?.settle(body.kind === 'single' ? body.singleResult : {}, (error) =>
            format(error, event.contextValue),
          );
        },
      };
    },
    unexpectedErrorProcessingRequest: async ({ requestContext }) =>
      transactionOf(requestContext.contextValue)?.end(false),
  };
  return { plugin: withTransaction, transactionOf };
}

/** Runs one statement in its own transaction, so that reads can run concurrently and fail independently. */
export function runAlone<T>(transact: TransactionRunner, work: (db: Database) => Promise<T>): Promise<T> {
  return transact(work).catch((error: unknown) => Promise.reject(transactionError(error)));
}

/** BEGIN and COMMIT throw untranslated driver errors, such as one from a deferred trigger. */
function transactionError(error: unknown): Error {
  return error instanceof GraphQLError || error instanceof ConfigurationError
    ? error
    : explained(translateError(error), []);
}
