import type { ServerResponse } from 'node:http';
import { driverErrorOf, translateError } from '../../connections/core.js';
import { MetadataError } from '../../engine/metadata/error.js';
import { HttpError, sendJson } from '../http/reply.js';
import type { Log } from '../process/log.js';

const CODES: Readonly<Record<number, string>> = {
  401: 'access-denied',
  403: 'access-denied',
  404: 'not-found',
  405: 'method-not-allowed',
};

export function hasuraCode(status: number): string {
  return CODES[status] ?? (status < 500 ? 'bad-request' : 'unexpected');
}

/** The routes that are not GraphQL answer `{ path, error, code }`, as Hasura's do. */
export function sendPlainError(response: ServerResponse, error: unknown, log: Log): void {
  const send = (status: number, message: string): void =>
    sendJson(response, status, { path: '$', error: message, code: hasuraCode(status) });
  if (error instanceof MetadataError) {
    sendJson(response, error.status, {
      path: error.path,
      error: error.message,
      code: error.code,
      internal: error.details,
    });
  } else if (error instanceof HttpError) {
    for (const [name, value] of Object.entries(error.headers)) response.setHeader(name, value);
    send(error.status, error.message);
  } else {
    log.error({ err: error }, 'A request failed');
    const { message, extensions } = translateError(error);
    const isUnavailable = extensions.reason === 'DATABASE_UNAVAILABLE';
    send(isUnavailable ? 503 : 500, isUnavailable || driverErrorOf(error).code ? message : 'Internal server error.');
  }
}
