import type { IncomingMessage, ServerResponse } from 'node:http';
import type { GraphQLFormattedError } from 'graphql';
import { stringifyExactly } from '../../engine/json/long-numbers.js';

/** A request that is refused before it reaches GraphQL. */
export class HttpError extends Error {
  readonly status: number;
  /** `extensions.reason` of the reply. */
  readonly reason: string;
  readonly headers: Readonly<Record<string, string>>;
  /** Set where Hasura's code does not follow from the reason. */
  readonly hasuraCode?: string;

  constructor(status: number, reason: string, message: string, headers: Readonly<Record<string, string>> = {}) {
    super(message);
    this.status = status;
    this.reason = reason;
    this.headers = headers;
  }

  /** `extensions.code` of the reply, by Apollo's conventions. */
  get code(): string {
    if (this.status >= 500) return 'INTERNAL_SERVER_ERROR';
    return { 401: 'UNAUTHENTICATED', 403: 'FORBIDDEN' }[this.status] ?? 'BAD_USER_INPUT';
  }
}

/** The status of a reply that consists of this error alone. */
export function statusOf({ extensions = {} }: Pick<GraphQLFormattedError, 'extensions'>): number {
  const { code, reason } = extensions;
  if (reason === 'DATABASE_UNAVAILABLE') return 503;
  if (reason === 'REQUEST_TIMEOUT') return 504;
  if (code === 'ACTION_FAILED' && String(reason).startsWith('HANDLER_')) return 502;
  return code === 'INTERNAL_SERVER_ERROR' ? 500 : code === 'FORBIDDEN' ? 403 : 400;
}

export function requireMethod({ method }: IncomingMessage, allow: string): void {
  if (method !== allow) throw new HttpError(405, 'METHOD_NOT_ALLOWED', `Allowed methods: ${allow}.`, { allow });
}

export function sendJson(response: ServerResponse, status: number, body: unknown): void {
  response.statusCode = status;
  response.setHeader('content-type', 'application/json; charset=utf-8');
  response.setHeader('cache-control', 'no-store');
  response.end(stringifyExactly(body));
}

export function setHeaders(response: ServerResponse, { headers }: HttpError): void {
  for (const [name, value] of Object.entries(headers)) response.setHeader(name, value);
}

export function graphqlErrorOf({ message, code, reason, hasuraCode }: HttpError): GraphQLFormattedError {
  return { message, extensions: { code, reason, ...(hasuraCode && { hasuraCode }) } };
}

export function sendGraphqlError(response: ServerResponse, error: HttpError): void {
  setHeaders(response, error);
  sendJson(response, error.status, { errors: [graphqlErrorOf(error)] });
}
