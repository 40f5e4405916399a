import { GraphQLError } from 'graphql';
import { Lender } from '../../connections/graphql/sessions.js';
import { ConfigurationError } from '../../connections/keyset/errors.js';
import { translateError } from '../../connections/sql/database-error.js';
import type { Database } from '../../connections/sql/session.js';
import { explained } from './writer.js';

/** Runs `work` in a transaction, and commits if it resolves. */
export type Transact = Lender['lend'];

const ROLL_BACK = new Error('The transaction is rolled back.');

/** One operation's transaction. It opens at the first statement, and stays open from one resolver to the next. */
export class OperationTransaction {
  readonly #transact: Transact;
  #open: { readonly db: Promise<Database>; readonly done: Promise<void>; decide(commits: boolean): void } | undefined;
  #turn: Promise<unknown> = Promise.resolve();
  #failure: unknown;
  #hasEnded = false;

  constructor(transact: Transact) {
    this.#transact = transact;
  }

  get isOpen(): boolean {
    return this.#open !== undefined;
  }

  lend<T>(work: (db: Database) => Promise<T>): Promise<T> {
    return this.inTurn(async () => work(await this.#begin()));
  }

  /** One step at a time, and none after one has failed. */
  inTurn<T>(step: () => Promise<T>): Promise<T> {
    const result = this.#turn.then(() => {
      if (this.#failure !== undefined || this.#hasEnded) throw this.#failure ?? ROLL_BACK;
      return step();
    });
    this.#turn = result.catch((error: unknown) => {
      this.#failure ??= error;
    });
    return result;
  }

  /** Throws if it cannot commit, as when a deferred constraint fails. */
  async end(commits: boolean): Promise<void> {
    this.#hasEnded = true;
    await this.#turn;
    this.#open?.decide(commits && this.#failure === undefined);
    await this.#open?.done.catch((error: unknown) => {
      if (commits) throw shown(this.#failure ?? error);
    });
  }

  #begin(): Promise<Database> {
    if (this.#open) return this.#open.db;
    let decide: (commits: boolean) => void = () => {};
    const decision = new Promise<boolean>((resolve) => {
      decide = resolve;
    });
    let done = Promise.resolve();
    const db = new Promise<Database>((resolve, reject) => {
      done = this.#transact(async (opened) => {
        resolve(opened);
        if (!(await decision)) throw ROLL_BACK;
      });
      done.catch((error: unknown) => reject(shown(error)));
    });
    this.#open = { db, done, decide };
    return db;
  }
}

/** Gives each statement a transaction of its own, so that reads run side by side and fail apart. */
export function transactionPerStatement(transact: Transact): Lender {
  return new Lender((work) => transact(work).catch((error: unknown) => Promise.reject(shown(error))));
}

/** BEGIN and COMMIT fail with the driver's own errors, a deferred trigger's among them. */
function shown(error: unknown): Error {
  return error instanceof GraphQLError || error instanceof ConfigurationError
    ? error
    : explained(translateError(error), []);
}
