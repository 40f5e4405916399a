import {
  type DocumentNode,
  type ExecutionResult,
  GraphQLError,
  type GraphQLFormattedError,
  getOperationAST,
  Kind,
  parse,
} from 'graphql';
import { WebSocket } from 'ws';
import { markLongNumbers, unmarkLongNumbers } from '../../engine/json/long-numbers.js';
import { MAX_JSON_DEPTH } from '../../engine/json/text.js';
import type { LiveResult } from '../../engine/live/live-queries.js';
import { HttpError } from '../http/reply.js';

// What graphql-ws needs in order to carry operations that Apollo runs.

/** graphql-ws reads and writes its messages with plain JSON functions, which would round long numbers. */
export class ExactWebSocket extends WebSocket {
  override emit(event: string | symbol, ...args: unknown[]): boolean {
    return event === 'message'
      ? super.emit(event, markLongNumbers(String(args[0])), false)
      : super.emit(event, ...args);
  }

  override send(data: unknown, ...rest: unknown[]): void {
    Reflect.apply(super.send, this, [unmarkLongNumbers(String(data)), ...rest]);
  }
}

/** Ends an operation. graphql-ws makes one error of what is thrown, and `allErrors` unpacks it. */
class OperationFailure extends Error {
  readonly errors: readonly GraphQLFormattedError[];

  constructor(errors: readonly GraphQLFormattedError[]) {
    super('The operation failed.');
    this.errors = errors;
  }
}

export function allErrors([first]: readonly GraphQLError[]): readonly GraphQLFormattedError[] | undefined {
  return first?.originalError instanceof OperationFailure ? first.originalError.errors : undefined;
}

/** graphql-ws keeps a document while its operation lasts, and needs it only to tell a subscription from the rest. */
export function kindOnly(query: string, operationName: string | null | undefined): DocumentNode {
  const { operation } = getOperationAST(parse(query, { noLocation: true }), operationName) ?? {};
  const selectionSet = { kind: Kind.SELECTION_SET, selections: [] } as const;
  return {
    kind: Kind.DOCUMENT,
    definitions: operation ? [{ kind: Kind.OPERATION_DEFINITION, operation, selectionSet }] : [],
  };
}

export function refusal(error: unknown): GraphQLError {
  if (error instanceof HttpError)
    return new GraphQLError(error.message, { extensions: { code: error.code, reason: error.reason } });
  // JSON.stringify has run out of stack.
  if (!(error instanceof GraphQLError)) return refusal(tooDeep());
  const { message, source, positions } = error;
  return new GraphQLError(message, { source, positions, extensions: { code: 'GRAPHQL_PARSE_FAILED' } });
}

export function tooDeep(): HttpError {
  return new HttpError(400, 'TOO_DEEP', `The variables nest more than ${MAX_JSON_DEPTH} levels deep.`);
}

/**
 * Adapts results for graphql-ws. A result without `data`, as when a metadata change has removed a field, ends the
 * operation with an error. This is not a generator, because its `return` would wait for the next result before stopping
 * the poll.
 */
export function forClient(
  results: AsyncIterator<LiveResult> | Iterator<LiveResult>,
  onEnd?: () => void,
): AsyncGenerator<ExecutionResult> {
  const asError = (error: GraphQLFormattedError): GraphQLError =>
    Object.assign(new GraphQLError(error.message, { extensions: error.extensions }), { toJSON: () => error });
  const iterator = {
    [Symbol.asyncIterator]: () => iterator,
    // graphql-ws looks for this before it ends an iterator that was cancelled early.
    [Symbol.toStringTag]: 'AsyncGenerator',
    async next(): Promise<IteratorResult<ExecutionResult>> {
      const { done, value } = await results.next();
      if (done) return { done, value: undefined };
      const errors = (value as LiveResult).errors?.map(asError);
      if (value.data !== undefined || !errors) return { done: false, value: { ...value, errors } };
      await iterator.return();
      throw new OperationFailure(errors.map((error) => error.toJSON()));
    },
    async return(): Promise<IteratorResult<ExecutionResult>> {
      onEnd?.();
      await results.return?.();
      return { done: true, value: undefined };
    },
  };
  return iterator as unknown as AsyncGenerator<ExecutionResult>;
}
