import type { GraphQLFormattedError } from 'graphql';
import { driverErrorOf } from '../../../connections/core.js';
import { ActionError } from '../../../engine/actions/handler.js';
import type { HttpError } from '../../http/reply.js';

const BY_REASON: Readonly<Record<string, string>> = {
  CHECK_FAILED: 'permission-error',
  PERMISSION_DENIED: 'permission-error',
  CONSTRAINT_VIOLATION: 'constraint-violation',
  MISSING_SESSION_VARIABLE: 'not-found',
  INVALID_TOKEN: 'invalid-jwt',
  INVALID_BODY: 'invalid-json',
  INVALID_HEADER: 'bad-request',
  BODY_TOO_LARGE: 'bad-request',
  METHOD_NOT_ALLOWED: 'method-not-allowed',
  DATABASE_UNAVAILABLE: 'postgres-error',
};

const BY_CODE: Readonly<Record<string, string>> = {
  UNAUTHENTICATED: 'access-denied',
  FORBIDDEN: 'access-denied',
  BAD_REQUEST: 'bad-request',
  BAD_USER_INPUT: 'validation-failed',
  GRAPHQL_PARSE_FAILED: 'validation-failed',
  GRAPHQL_VALIDATION_FAILED: 'validation-failed',
  OPERATION_RESOLUTION_FAILURE: 'validation-failed',
};

/** Hasura's error code, for failures where it depends on the original error rather than the formatted one. */
export function hasuraCodeOf(thrown: unknown): unknown {
  if (thrown instanceof ActionError)
    return thrown.extensions.code === 'ACTION_FAILED' ? 'unexpected' : thrown.extensions.code;
  const { code = '' } = driverErrorOf(thrown);
  if (code === '23514') return 'permission-error';
  return code === '22025' ? 'bad-request' : code.startsWith('22') ? 'data-exception' : undefined;
}

export function hasuraCodeOfRefusal({ hasuraCode, reason }: HttpError): string | undefined {
  return hasuraCode ?? BY_REASON[reason];
}

/** Adds `hasuraCode`. With `isCompatible` that is the `code` too. */
export function withHasuraCode(error: GraphQLFormattedError, isCompatible: boolean): GraphQLFormattedError {
  const { extensions = {} } = error;
  const hasuraCode =
    extensions.hasuraCode ?? BY_REASON[String(extensions.reason)] ?? BY_CODE[String(extensions.code)] ?? 'unexpected';
  const plain = 'toJSON' in error ? (error as { toJSON(): GraphQLFormattedError }).toJSON() : error;
  return { ...plain, extensions: { ...extensions, hasuraCode, ...(isCompatible && { code: hasuraCode }) } };
}
