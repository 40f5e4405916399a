import { validateHeaderName, validateHeaderValue } from 'node:http';
import type { ActionEntry } from '../metadata/document.js';
import type { RequestContext } from '../model/caller.js';

/** These describe one connection or one body, so they never carry over to another. */
export const TRANSPORT_HEADERS = [
  ...['connection', 'keep-alive', 'upgrade', 'te', 'trailer', 'transfer-encoding', 'expect', 'host'],
  ...['content-length', 'content-encoding', 'accept-encoding', 'proxy-authorization', 'proxy-connection'],
];

export const IGNORED_BY_DEFAULT = [
  ...['content-md5', 'user-agent', 'origin', 'referer', 'accept', 'accept-language', 'accept-datetime'],
  ...['cache-control', 'dnt'],
];

/** The client's headers that go on to the handler. The session goes in the body, where no client can add to it. */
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
  // A socket's headers come as JSON, which can hold what HTTP cannot.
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

/** Servers in the line of CGI take `x_key` and `X-Key` for one header. */
function folded(name: string): string {
  return name.toLowerCase().replaceAll('_', '-');
}
