import type { RequestContext } from '../caller.js';
import type { ActionEntry } from '../metadata/document.js';

/** These describe one connection or one body, so they never carry over to another. */
export const TRANSPORT_HEADERS = [
  ...['connection', 'keep-alive', 'upgrade', 'te', 'trailer', 'transfer-encoding', 'expect', 'host'],
  ...['content-length', 'content-encoding', 'accept-encoding', 'proxy-authorization', 'proxy-connection'],
];

const IGNORED_BY_DEFAULT = [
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
    ...(definition.ignored_client_headers ?? IGNORED_BY_DEFAULT),
  ].map((name) => name.toLowerCase());
  const kept = Object.entries(headers).filter(
    ([name]) => !ignored.includes(name) && !/^(x-hasura-|sec-websocket-)/.test(name),
  );
  const renamed = ['host', 'user-agent', 'origin'].map((name) => [`x-forwarded-${name}`, headers[name]] as const);
  return Object.fromEntries(
    [...kept, ...renamed].flatMap(([name, value]) => (value === undefined ? [] : [[name, String(value)]])),
  );
}
