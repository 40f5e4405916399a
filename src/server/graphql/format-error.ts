import { GraphQLError, type GraphQLFormattedError } from 'graphql';
import { LRUCache } from 'lru-cache';
import { driverErrorOf, translateError } from '../../connections/core.js';
import { ActionError } from '../../engine/actions/handler.js';
import { withoutSuggestions } from '../../engine/model/suggestions.js';
import type { RequestState } from '../process/request-state.js';
import { isStatementFailure } from '../process/statement-failure.js';

/** GraphQL quotes the whole invalid value in every error about it. */
const MAX_MESSAGE_LENGTH = 2000;
/** Client errors that have no code, which Apollo would report as internal errors. */
const UNCODED_MISTAKE = /^(Too many errors processing variables|Argument "\w+" (of|has invalid value) )/;

/** One failed statement fails the same field of every row in its batch. */
const reported = new WeakMap<object, RequestState>();

/** An outage fails every live query at every tick, and a line for each would drown the log. */
const failuresOfPolls = new LRUCache<string, true>({ max: 1000, ttl: 10_000 });

/** Hides SQL and parameters from the client. In production, also hides the messages of internal errors. */
export function shownError(
  formatted: GraphQLFormattedError,
  error: unknown,
  isProduction: boolean,
  request: RequestState | undefined,
): GraphQLFormattedError {
  const thrown = originalOf(error);
  const abort = request?.abortBehind(thrown);
  if (request && abort) {
    const { message, extensions } = abort;
    report(request, abort, { extensions });
    return { ...formatted, message, extensions };
  }
  const safe = isStatementFailure(thrown) ? translateError(thrown) : undefined;
  const message = abridged(formatted.message);
  let shown = safe
    ? { ...formatted, message: safe.message, extensions: safe.extensions }
    : { ...formatted, message: isProduction ? withoutSuggestions(message) : message };
  if (
    shown.extensions?.code === 'INTERNAL_SERVER_ERROR' &&
    thrown instanceof GraphQLError &&
    UNCODED_MISTAKE.test(thrown.message)
  )
    shown = { ...shown, extensions: { code: 'BAD_USER_INPUT', reason: 'INVALID_VALUE' } };
  if (request) report(request, thrown, shown);
  if (shown.extensions?.code !== 'INTERNAL_SERVER_ERROR' || !isProduction || safe || thrown instanceof GraphQLError)
    return shown;
  return { ...shown, message: 'Internal server error.', extensions: { code: 'INTERNAL_SERVER_ERROR' } };
}

/** Counts a failure, and logs it if the caller is not told its cause. */
function report(
  request: RequestState,
  thrown: unknown,
  { extensions = {}, path }: Partial<GraphQLFormattedError>,
): void {
  if (reported.get(Object(thrown)) === request) return;
  reported.set(Object(thrown), request);
  const { code, reason = code } = extensions;
  if (request.repeats) {
    const failure = `${reason} ${driverErrorOf(thrown).message}`.slice(0, 300);
    if (failuresOfPolls.has(failure)) return;
    failuresOfPolls.set(failure, true);
  }
  // A handler can return any code or reason, so these cannot be used as metric labels.
  request.countError(thrown instanceof ActionError ? 'ACTION_FAILED' : String(reason));
  if (thrown === request.signal.reason) return;
  const details = { err: thrown, path: path?.join('.') };
  if (code === 'INTERNAL_SERVER_ERROR') request.log.error(details, 'A request failed');
  else if (reason === 'PERMISSION_DENIED' && (thrown as Error).cause)
    request.log.warn(details, 'The database denied permission');
}

/** The error that a resolver or plugin threw, without the GraphQLError wrappers that only add a location. */
export function originalOf(error: unknown): unknown {
  const isWrapper = error instanceof GraphQLError && error.originalError?.message === error.message;
  return isWrapper ? originalOf(error.originalError) : error;
}

/** Cuts out the middle, where GraphQL quotes the value, and keeps the explanation at both ends. */
function abridged(message: string): string {
  const half = MAX_MESSAGE_LENGTH / 2;
  return message.length > MAX_MESSAGE_LENGTH ? `${message.slice(0, half)} … ${message.slice(-half)}` : message;
}
