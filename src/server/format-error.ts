import { unwrapResolverError } from '@apollo/server/errors';
import { DrizzleQueryError } from 'drizzle-orm';
import { GraphQLError, type GraphQLFormattedError } from 'graphql';
import { translateError } from '../connections/sql/database-error.js';
import type { Log } from './log.js';

/** Logs the server's own failures, and keeps their SQL, parameters and, in production, messages from the client. */
export function errorFormatter(
  log: Log,
  isProduction: boolean,
): (formatted: GraphQLFormattedError, error: unknown) => GraphQLFormattedError {
  return (formatted, error) => {
    const thrown = unwrapResolverError(error);
    const safe = thrown instanceof DrizzleQueryError ? translateError(thrown) : undefined;
    const shown = safe ? { ...formatted, message: safe.message, extensions: safe.extensions } : formatted;
    if (shown.extensions?.code !== 'INTERNAL_SERVER_ERROR') return shown;
    log.error({ err: thrown, path: formatted.path?.join('.') }, 'A request failed');
    if (!isProduction || safe || thrown instanceof GraphQLError) return shown;
    return { ...shown, message: 'Internal server error.', extensions: { code: 'INTERNAL_SERVER_ERROR' } };
  };
}
