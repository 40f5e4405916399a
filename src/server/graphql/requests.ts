import type { IncomingMessage, ServerResponse } from 'node:http';
import {
  type ApolloServer,
  type BaseContext,
  HeaderMap,
  type HTTPGraphQLRequest,
  type HTTPGraphQLResponse,
} from '@apollo/server';
import { type JsonParser, MAX_BODY_BYTES, mediaTypeOf, parseJson, readBody } from '../http/body.js';
import { HttpError } from '../http/reply.js';
import { Admission } from './admission.js';
import { checkDocument } from './document-limits.js';

/** Each operation of a list is checked before a route sees it, and routes take fewer or none. */
const MAX_CHECKED_OPERATIONS = 100;
const LARGE_DOCUMENT = 16 * 1024;
/** A running document takes up to 100 times its length in memory, so large ones are queued. */
const largeDocuments = new Admission(MAX_BODY_BYTES, 16 * MAX_BODY_BYTES);

/** Reads a request for Apollo, and rejects documents that are too large to parse and validate. */
export async function readGraphqlRequest(
  request: IncomingMessage,
  search: string,
  parse?: JsonParser,
): Promise<HTTPGraphQLRequest> {
  const headers = new HeaderMap();
  for (const name in request.headers) headers.set(name, String(request.headers[name]));
  const method = request.method ?? 'GET';
  const body =
    method === 'POST' && mediaTypeOf(request) === 'application/json'
      ? parseJson(await readBody(request), parse)
      : undefined;
  const parameters = new URLSearchParams(method === 'GET' ? search : '');
  const operations: unknown[] = method === 'GET' ? [{ query: parameters.get('query') }] : [body].flat();
  if (operations.length > MAX_CHECKED_OPERATIONS)
    throw new HttpError(400, 'INVALID_BODY', 'The batch has too many operations.');
  for (const operation of operations) checkDocument(queryOf(operation));
  const [variables, ...repeated] = parameters.getAll('variables');
  if (!variables || repeated.length > 0) return { method, headers, search, body };
  // Apollo parses the query string with JSON.parse, which would round long numbers, so pass them on marked.
  parameters.set('variables', JSON.stringify(parseJson(variables, parse, 'The "variables" parameter')));
  return { method, headers, search: `?${parameters}`, body };
}

function queryOf(operation: unknown): string {
  const query = (operation as { query?: unknown } | null | undefined)?.query;
  return typeof query === 'string' ? query : '';
}

export function execute<Context extends BaseContext>(
  apollo: ApolloServer<Context>,
  httpGraphQLRequest: HTTPGraphQLRequest,
  context: Context,
): Promise<HTTPGraphQLResponse> {
  return inTurnIfLarge(queryOf(httpGraphQLRequest.body), () =>
    apollo.executeHTTPGraphQLRequest({ httpGraphQLRequest, context: async () => context }),
  );
}

export function inTurnIfLarge<T>({ length }: string, run: () => Promise<T>): Promise<T> {
  return length > LARGE_DOCUMENT ? largeDocuments.run(length, run) : run();
}

/** The whole reply. With graphql 16, Apollo never streams one. */
export function textOf({ body }: HTTPGraphQLResponse): string {
  return body.kind === 'complete' ? body.string : '';
}

/** Large parts of a reply that are already JSON, by placeholder. Serializing them in one go would block the process. */
export type Attachments = Map<string, readonly Buffer[]>;

export function sendGraphqlResponse(
  response: ServerResponse,
  reply: HTTPGraphQLResponse,
  attachments?: Attachments,
): void {
  response.statusCode = reply.status ?? 200;
  response.setHeader('cache-control', 'no-store');
  for (const [name, value] of reply.headers) response.setHeader(name, value);
  let rest = textOf(reply);
  for (const [token, parts] of attachments ?? []) {
    const [before, after] = rest.split(`"${token}"`);
    if (after === undefined) continue;
    for (const part of [before, ...parts]) response.write(part);
    rest = after;
  }
  response.end(rest);
}
