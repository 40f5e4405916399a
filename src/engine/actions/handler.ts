import { GraphQLError } from 'graphql';
import { tryParseJson } from '../../connections/core.js';
import { markLongNumbers, stringifyExactly } from '../json/long-numbers.js';
import { decodeText, MAX_JSON_DEPTH, nestsDeeper } from '../json/text.js';
import type { EngineLog } from '../model/caller.js';
import type { Action } from './definitions.js';
import { checkedOutput, WrongOutput } from './output.js';
import { send } from './transport.js';

/** What a handler is sent, besides its configured headers. An asynchronous run stores it as it is. */
export interface HandlerRequest {
  readonly body: {
    readonly action: { readonly name: string };
    readonly input: unknown;
    readonly session_variables: Readonly<Record<string, string>>;
    readonly request_query: string;
  };
  readonly headers: Readonly<Record<string, string>>;
}

interface HandlerReply {
  readonly output: unknown;
  readonly cookies: readonly string[];
}

/** An error that the handler returned, or a failure to call it. Our messages never reveal the handler's URL. */
export class ActionError extends GraphQLError {
  /** Whether a retry might succeed. */
  readonly isTransient: boolean;

  constructor(message: string, extensions: Record<string, unknown>, isTransient = false) {
    super(message, { extensions: { ...extensions, code: extensions.code ?? 'ACTION_FAILED' } });
    this.isTransient = isTransient;
  }
}

const DEFAULT_HEADERS = { 'content-type': 'application/json', 'accept-encoding': 'identity', 'user-agent': 'edgewise' };

export async function callHandler(
  action: Action,
  request: HandlerRequest,
  caller: { readonly log: EngineLog; readonly signal?: AbortSignal },
): Promise<HandlerReply> {
  const { name } = action.entry;
  const failure = (reason: string, problem: string, isTransient = false, details: object = {}): ActionError => {
    const message = `The handler of "${name}" ${problem}.`;
    caller.log.warn({ action: name, ...details }, message);
    return new ActionError(message, { reason }, isTransient);
  };

  const timeout = AbortSignal.timeout(action.timeoutMs);
  const signal = caller.signal ? AbortSignal.any([timeout, caller.signal]) : timeout;
  signal.throwIfAborted();
  const sent = { ...DEFAULT_HEADERS, ...request.headers, ...action.headers };
  const { status, headers, bytes } = await send(action.url, sent, stringifyExactly(request.body), signal).catch(
    ({ code }: NodeJS.ErrnoException) => {
      caller.signal?.throwIfAborted();
      if (timeout.aborted) throw failure('HANDLER_TIMEOUT', `did not answer within ${action.timeoutMs / 1000} s`, true);
      // Log only the code: the message names the host, which may come from an environment variable.
      throw failure('HANDLER_UNREACHABLE', 'could not be reached', true, { code });
    },
  );

  const isRefusal = status >= 400 && status < 500;
  if (status >= 300 && !isRefusal) throw failure('HANDLER_STATUS', `answered with status ${status}`, status >= 500);
  if (!bytes) throw failure('HANDLER_REPLY', 'sent a reply of over 10 MB');
  const text = decodeText(bytes, headers['content-type'], () =>
    failure('HANDLER_REPLY', `answered with status ${status}, in neither UTF-8 nor a charset that it names`),
  );
  if (nestsDeeper(text, MAX_JSON_DEPTH))
    throw failure('HANDLER_REPLY', `sent a reply that nests over ${MAX_JSON_DEPTH} levels deep`);
  const body = tryParseJson(markLongNumbers(text));
  if (isRefusal)
    throw refusalFrom(body) ?? failure('HANDLER_STATUS', `answered with status ${status} and no "message"`);
  if (body === undefined) throw failure('HANDLER_REPLY', 'sent a reply that is not JSON');
  try {
    return { output: checkedOutput(action.outputType, body), cookies: headers['set-cookie'] ?? [] };
  } catch (error) {
    throw error instanceof WrongOutput
      ? failure('HANDLER_REPLY', `sent a reply of the wrong shape: ${error.message}`)
      : error;
  }
}

function refusalFrom(body: unknown): ActionError | undefined {
  const { message, code, extensions } = (body ?? {}) as Record<string, unknown>;
  if (typeof message !== 'string') return undefined;
  // Apollo would read `http` as the status and headers of our own reply.
  const { http: _, ...own } = (
    typeof extensions === 'object' && !Array.isArray(extensions) ? (extensions ?? {}) : {}
  ) as Record<string, unknown>;
  return new ActionError(message, { ...own, code: own.code ?? code });
}
