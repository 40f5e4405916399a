import type { ServerResponse } from 'node:http';
import type { MetadataError } from '../../engine/metadata/error.js';
import { type HttpError, sendJson } from '../http/reply.js';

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
export function sendPlainError(response: ServerResponse, { status, message, headers }: HttpError): void {
  for (const [name, value] of Object.entries(headers)) response.setHeader(name, value);
  sendJson(response, status, { path: '$', error: message, code: hasuraCode(status) });
}

export function sendMetadataError(
  response: ServerResponse,
  { status, path, message, code, details }: MetadataError,
): void {
  sendJson(response, status, { path, error: message, code, internal: details });
}
