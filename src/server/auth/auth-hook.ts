import { tryParseJson } from '../../connections/core.js';
import { IGNORED_BY_DEFAULT, isSendable, TRANSPORT_HEADERS } from '../../engine/actions/headers.js';
import { send } from '../../engine/actions/transport.js';
import { stringifyExactly } from '../../engine/json/long-numbers.js';
import { decodeText } from '../../engine/json/text.js';
import type { RequestContext } from '../../engine/model/caller.js';
import { unauthenticated } from '../http/admin-secret.js';
import { HttpError } from '../http/reply.js';
import type { RequestState } from '../process/request-state.js';
import type { Settings } from '../process/settings.js';

/** The parts of a request that are used to authenticate it. */
export interface Credentials {
  readonly headers: RequestContext['headers'];
  readonly request: RequestState;
  /** Reads the GraphQL request, which a POST webhook receives. */
  readonly operation?: (() => Promise<unknown>) | undefined;
  /** Takes the webhook's `Set-Cookie` values. */
  readonly setCookies?: (cookies: readonly string[]) => void;
}

interface HookAnswer {
  readonly role: string;
  readonly variables: readonly (readonly [string, string])[];
  readonly expiresAt: number | undefined;
}

const NOT_FORWARDED = [...TRANSPORT_HEADERS, ...IGNORED_BY_DEFAULT, 'content-type'];

/** Asks the webhook who the caller is. Any answer but a clear yes is a refusal. */
export async function askHook(
  { authHook, authHookMode, authHookTimeoutMs, corsOrigins }: Settings,
  credentials: Credentials,
): Promise<HookAnswer> {
  const { request } = credentials;
  const failure = (problem: string, details: object = {}): HttpError => {
    request.log.error(details, `The authentication webhook ${problem}`);
    return new HttpError(500, 'AUTH_HOOK_FAILED', 'The caller could not be authenticated, since the webhook failed.');
  };
  const given = withoutForeignCookies(credentials.headers, corsOrigins);
  const isPost = authHookMode === 'POST';
  const body = isPost
    ? stringifyExactly({ headers: Object.fromEntries(given), request: (await credentials.operation?.()) ?? null })
    : undefined;
  const forwarded = given.filter(
    ([name, value]) => !NOT_FORWARDED.includes(name) && !name.startsWith('sec-websocket-') && isSendable(name, value),
  );
  const sent = {
    'user-agent': 'edgewise',
    ...(isPost ? { 'content-type': 'application/json' } : Object.fromEntries(forwarded)),
  };

  const timeout = AbortSignal.timeout(authHookTimeoutMs);
  const { status, headers, bytes } = await send(
    new URL(authHook as string),
    sent,
    body,
    AbortSignal.any([timeout, request.signal]),
  ).catch(({ code }: NodeJS.ErrnoException) => {
    request.signal.throwIfAborted();
    throw timeout.aborted
      ? failure(`did not answer within ${authHookTimeoutMs} ms`)
      : failure('could not be reached', { code });
  });
  if (status !== 200 && status !== 401) throw failure(`answered with status ${status}`);
  credentials.setCookies?.(headers['set-cookie'] ?? []);
  if (status === 401) throw unauthenticated('AUTH_HOOK_REFUSED', 'The authentication webhook refused this request.');

  const reply =
    bytes && tryParseJson(decodeText(bytes, headers['content-type'], () => failure('sent a reply that is not UTF-8')));
  const members = new Map(Object.entries(reply ?? {}).map(([name, value]) => [name.toLowerCase(), value as unknown]));
  const variables = [...members].filter(([name]) => /^x-hasura-(?!admin-secret$)/.test(name));
  const role = members.get('x-hasura-role');
  if (typeof role !== 'string' || role === '') throw failure('sent no JSON object with "x-hasura-role"');
  if (!variables.every((variable): variable is [string, string] => typeof variable[1] === 'string'))
    throw failure('sent a session variable that is not a string');
  return { role, variables, expiresAt: expiryOf(members.get('cache-control'), members.get('expires')) };
}

/** Prevents CSRF: browsers attach cookies to any page's form or WebSocket, so drop them for unlisted origins. */
function withoutForeignCookies(headers: Credentials['headers'], origins: readonly string[]): [string, string][] {
  const origin = String(headers.origin ?? '');
  const isForeign =
    origin !== '' &&
    !(origin !== '*' && origins.includes(origin)) &&
    !(URL.canParse(origin) && new URL(origin).host === headers.host);
  return Object.entries(headers).flatMap(([name, value]) =>
    value === undefined || (isForeign && name === 'cookie') ? [] : [[name, String(value)]],
  );
}

function expiryOf(cacheControl: unknown, expires: unknown): number | undefined {
  const maxAge = /\bmax-age=(\d+)/i.exec(String(cacheControl))?.[1];
  const moment = maxAge === undefined ? Date.parse(String(expires)) : Date.now() + Number(maxAge) * 1000;
  return Number.isNaN(moment) ? undefined : moment;
}
