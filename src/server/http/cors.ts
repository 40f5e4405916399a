import type { IncomingMessage, ServerResponse } from 'node:http';
import cors from 'cors';

export const HOSTED_SANDBOX_ORIGINS = ['https://studio.apollographql.com', 'https://sandbox.embed.apollographql.com'];

const allowOrigin = cors({
  origin: true,
  methods: 'GET, POST, PUT, PATCH, DELETE',
  exposedHeaders: 'x-request-id',
  maxAge: 600,
  preflightContinue: true,
});

export function isListed(origins: readonly string[], origin: string | undefined): boolean {
  return origin !== undefined && (origins.includes(origin) || origins.includes('*'));
}

/** Lets the listed origins read the reply. Returns true if the request was a preflight, which it has then answered. */
export function applyCors(request: IncomingMessage, response: ServerResponse, origins: readonly string[]): boolean {
  const isPreflight = request.method === 'OPTIONS' && 'access-control-request-method' in request.headers;
  if (origins.length > 0) response.setHeader('vary', 'origin');
  if (isListed(origins, request.headers.origin)) {
    allowOrigin(request, response, () => {});
    // Under `*`, any page could act with its visitor's cookies.
    if (request.headers.origin !== '*' && origins.includes(request.headers.origin as string))
      response.setHeader('access-control-allow-credentials', 'true');
    // Chrome asks before a public page may call a local server.
    if (isPreflight) response.setHeader('access-control-allow-private-network', 'true');
  }
  if (isPreflight) response.writeHead(204).end();
  return isPreflight;
}
