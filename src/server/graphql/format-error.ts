import { GraphQLError, type GraphQLFormattedError } from 'graphql';
import { translateError } from '../../connections/core.js';
import { withoutSuggestions } from '../../engine/model/suggestions.js';
import type { Log } from '../process/log.js';
import { isStatementFailure } from '../process/statement-failure.js';

/** GraphQL quotes a bad value whole, once for each of its faults. */
const MAX_MESSAGE_LENGTH = 2000;
/** A caller's mistakes that come with no code, so that Apollo takes them for the server's. */
const UNCODED_MISTAKE = /^(Too many errors processing variables|Argument "\w+" (of|has invalid value) )/;

/** Logs the server's own failures, and keeps their SQL, parameters and, in production, messages from the client. */
export function errorFormatter(
  log: Log,
  isProduction: boolean,
): (formatted: GraphQLFormattedError, error: unknown) => GraphQLFormattedError {
  // One failed statement fails the same field of every row in its batch.
  const logged = new WeakSet<object>();
  return (formatted, error) => {
    const thrown = originalOf(error);
    const safe = isStatementFailure(thrown) ? translateError(thrown) : undefined;
    const message = abridged(formatted.message);
    const shown = safe
      ? { ...formatted, message: safe.message, extensions: safe.extensions }
      : { ...formatted, message: isProduction ? withoutSuggestions(message) : message };
    if (shown.extensions?.code !== 'INTERNAL_SERVER_ERROR') return shown;
    if (thrown instanceof GraphQLError && UNCODED_MISTAKE.test(thrown.message)) {
      return { ...shown, extensions: { code: 'BAD_USER_INPUT', reason: 'INVALID_VALUE' } };
    }
    if (!logged.has(Object(thrown))) log.error({ err: thrown, path: formatted.path?.join('.') }, 'A request failed');
    logged.add(Object(thrown));
    if (!isProduction || safe || thrown instanceof GraphQLError) return shown;
    return { ...shown, message: 'Internal server error.', extensions: { code: 'INTERNAL_SERVER_ERROR' } };
  };
}

/** What a resolver or a plugin threw, under the wrappers that only add a place to its message. */
function originalOf(error: unknown): unknown {
  const isWrapper = error instanceof GraphQLError && error.originalError?.message === error.message;
  return isWrapper ? originalOf(error.originalError) : error;
}

/** Keeps both ends, since the value stands between what was wrong and why. */
function abridged(message: string): string {
  const half = MAX_MESSAGE_LENGTH / 2;
  return message.length > MAX_MESSAGE_LENGTH ? `${message.slice(0, half)} … ${message.slice(-half)}` : message;
}
