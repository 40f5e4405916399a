import { validateHeaderName, validateHeaderValue } from 'node:http';
import type { ActionEntry } from '../metadata/document.js';
import type { RequestContext } from '../model/caller.js';

/** These apply to a single connection or body, so they are never forwarded. */
export const TRANSPORT_HEADERS = [
  ...['connection', 'keep-alive', 'upgrade', 'te', 'trailer', 'transfer-encoding', 'expect', 'host'],
  ...['content-length', 'content-encoding', 'accept-encoding', 'proxy-authorization', 'proxy-connection'],
];

export const IGNORED_BY_DEFAULT = [
  ...['content-md5', 'user-agent', 'origin', 'referer', 'accept', 'accept-language', 'accept-datetime'],
  ...['cache-control', 'dnt'],
];

/** The client headers to forward. Session variables go in the body instead, where a client cannot forge them. */
export function forwardedHeaders(
  { definition }: ActionEntry,
  headers: RequestContext['headers'],
): Record<string, string> {
  if (!definition.forward_client_headers) return {};
  const ignored = [
    ...TRANSPORT_HEADERS,
    'content-type',
    ...definition.headers.map(({ name }) => name),
    ...(definition.ignored_client_headers ?? IGNORED_BY_DEFAULT),
  ].map(folded);
  const kept = Object.entries(headers).filter(
    ([name]) => !ignored.includes(folded(name)) && !/^(x-hasura-|sec-websocket-)/.test(folded(name)),
  );
  const renamed = ['host', 'user-agent', 'origin'].map((name) => [`x-forwarded-${name}`, headers[name]] as const);
  // WebSocket clients send headers as JSON, which allows characters that HTTP headers do not.
  return Object.fromEntries(
    [...kept, ...renamed].flatMap(([name, value]) =>
      value !== undefined && isSendable(name, String(value)) ? [[name, String(value)]] : [],
    ),
  );
}

export function isSendable(name: string, value: string): boolean {
  try {
    validateHeaderName(name);
    validateHeaderValue(name, value);
    return true;
  } catch {
    return false;
  }
}

/** CGI-style servers treat `x_key` and `X-Key` as the same header. */
function folded(name: string): string {
  return name.toLowerCase().replaceAll('_', '-');
}
