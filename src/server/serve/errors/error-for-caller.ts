import type { GraphQLFormattedError } from 'graphql';
import { discreetMessage, raisedForCaller } from '../../../engine/api/discreet-errors.js';
import type { ServedTable } from '../../../engine/model/tables.js';
import { originalOf, shownError } from '../../graphql/format-error.js';
import type { RequestState } from '../../process/request-state.js';
import type { Settings } from '../../process/settings.js';
import { hasuraCodeOf } from './hasura-codes.js';

/** What decides how much of an error a caller is told. */
interface Audience {
  /** Whether its statements run as the server's own database user. */
  readonly isOwnUser: boolean;
  /** What its role is served, if the metadata governs that role. */
  readonly tables: readonly ServedTable[] | undefined;
  readonly request: RequestState;
  readonly settings: Settings;
}

export function errorForCaller(
  formatted: GraphQLFormattedError,
  error: unknown,
  { isOwnUser, tables, request, settings }: Audience,
): GraphQLFormattedError {
  const thrown = originalOf(error);
  const isUnexplained = isOwnUser && formatted.extensions?.code === 'INTERNAL_SERVER_ERROR';
  const raised = isUnexplained ? raisedForCaller(thrown) : undefined;
  const shown = shownError({ ...formatted, ...raised?.toJSON() }, raised ?? error, settings.isProduction, request);
  if (request.abortBehind(thrown)) return shown;
  const message = (tables && discreetMessage(thrown, tables)) ?? shown.message;
  if (message !== shown.message) request.log.info({ err: thrown }, 'The database refused a change');
  const hasuraCode = hasuraCodeOf(thrown);
  return { ...shown, message, extensions: { ...shown.extensions, ...(hasuraCode !== undefined && { hasuraCode }) } };
}
