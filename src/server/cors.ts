import type { IncomingMessage, ServerResponse } from 'node:http';

export const HOSTED_SANDBOX_ORIGINS = ['https://studio.apollographql.com', 'https://sandbox.embed.apollographql.com'];

export function isListed(origins: readonly string[], origin: string): boolean {
  return origins.includes(origin) || origins.includes('*');
}

/** Lets the listed origins read the reply. Returns true if the request was a preflight, which it has then answered. */
export function applyCors(request: IncomingMessage, response: ServerResponse, origins: readonly string[]): boolean {
  const { origin } = request.headers;
  const isPreflight = request.method === 'OPTIONS' && 'access-control-request-method' in request.headers;
  if (origins.length > 0) response.setHeader('vary', 'origin');
  if (origin !== undefined && isListed(origins, origin)) {
    response.setHeader('access-control-allow-origin', origin);
    if (isPreflight) {
      response.setHeader('access-control-allow-methods', 'GET, POST, PUT, PATCH, DELETE');
      response.setHeader('access-control-allow-headers', request.headers['access-control-request-headers'] ?? '');
      // Chrome asks before a public page may call a local server.
      response.setHeader('access-control-allow-private-network', 'true');
      response.setHeader('access-control-max-age', '600');
    }
  }
  if (isPreflight) response.writeHead(204).end();
  return isPreflight;
}
