import type { GraphQLError, GraphQLFormattedError } from 'graphql';
import type { OperationTransaction } from './transaction.js';

interface Reply {
  data?: unknown;
  extensions?: Record<string, unknown> | undefined;
  errors?: readonly GraphQLFormattedError[] | undefined;
}

export interface ResponseContext {
  readonly response: {
    readonly body: { readonly kind: 'single'; readonly singleResult: Reply } | { readonly kind: 'incremental' };
  };
}

/** Commits if the operation had no error. Otherwise nothing is written, and the reply claims nothing. */
export async function settle(
  transaction: OperationTransaction,
  { response: { body } }: ResponseContext,
): Promise<void> {
  if (body.kind !== 'single') return transaction.end(true);
  const reply = body.singleResult;
  try {
    await transaction.end(!reply.errors);
  } catch (error) {
    reply.errors = [{ message: (error as GraphQLError).message, extensions: (error as GraphQLError).extensions }];
  }
  if (!reply.errors) return;
  // With no statement there is nothing to undo, and what the handlers of actions did stands.
  if (transaction.isOpen) reply.data = null;
  // Fields after the one that failed only repeat its error.
  reply.errors = reply.errors.filter(
    (error, at, all) => all.findIndex((other) => other.message === error.message) === at,
  );
}
