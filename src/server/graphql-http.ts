import type { IncomingMessage, ServerResponse } from 'node:http';
import {
  type ApolloServer,
  type BaseContext,
  HeaderMap,
  type HTTPGraphQLRequest,
  type HTTPGraphQLResponse,
} from '@apollo/server';
import { mediaTypeOf, parseJson, readBody } from './body.js';
import { checkDocument } from './document-limits.js';

/** Reads a request for Apollo, and refuses what is too large for it to look at. */
export async function readGraphqlRequest(request: IncomingMessage, search: string): Promise<HTTPGraphQLRequest> {
  const headers = new HeaderMap();
  for (const name in request.headers) headers.set(name, String(request.headers[name]));
  const method = request.method ?? 'GET';
  const body =
    method === 'POST' && mediaTypeOf(request) === 'application/json' ? parseJson(await readBody(request)) : undefined;
  const operations: unknown[] =
    method === 'GET' ? [{ query: new URLSearchParams(search).get('query') }] : [body].flat();
  for (const operation of operations) {
    const query = (operation as { query?: unknown } | null | undefined)?.query;
    if (typeof query === 'string') checkDocument(query);
  }
  return { method, headers, search, body };
}

export function execute<Context extends BaseContext>(
  apollo: ApolloServer<Context>,
  httpGraphQLRequest: HTTPGraphQLRequest,
  context: Context,
): Promise<HTTPGraphQLResponse> {
  return apollo.executeHTTPGraphQLRequest({ httpGraphQLRequest, context: async () => context });
}

/** The whole reply. With graphql 16, Apollo never streams one. */
export function textOf({ body }: HTTPGraphQLResponse): string {
  return body.kind === 'complete' ? body.string : '';
}

export function sendGraphqlResponse(response: ServerResponse, reply: HTTPGraphQLResponse): void {
  response.statusCode = reply.status ?? 200;
  response.setHeader('cache-control', 'no-store');
  for (const [name, value] of reply.headers) response.setHeader(name, value);
  response.end(textOf(reply));
}
