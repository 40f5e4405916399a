import type { ServerResponse } from 'node:http';
import type { MetadataError } from '../../../engine/metadata/error.js';
import { type HttpError, sendJson, setHeaders } from '../../http/reply.js';
import { hasuraCodeOfRefusal } from './hasura-codes.js';

const CODES: Readonly<Record<number, string>> = {
  401: 'access-denied',
  403: 'access-denied',
  404: 'not-found',
  405: 'method-not-allowed',
};

export function codeOfStatus(status: number): string {
  return CODES[status] ?? (status < 500 ? 'bad-request' : 'unexpected');
}

/** The routes that are not GraphQL answer `{ path, error, code }`, as Hasura's do. */
export function sendPlainError(response: ServerResponse, refusal: HttpError, isCompatible: boolean): void {
  const { status, message } = refusal;
  const code = (isCompatible && hasuraCodeOfRefusal(refusal)) || codeOfStatus(status);
  setHeaders(response, refusal);
  sendJson(response, status, { path: '$', error: message, code });
}

export function sendMetadataError(
  response: ServerResponse,
  { status, path, message, code, details }: MetadataError,
): void {
  sendJson(response, status, { path, error: message, code, internal: details });
}
