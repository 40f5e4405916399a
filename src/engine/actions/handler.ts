import { GraphQLError } from 'graphql';
import type { EngineLog } from '../caller.js';
import type { Action } from './definitions.js';
import { checkedOutput, WrongOutput } from './output.js';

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

export interface HandlerReply {
  readonly output: unknown;
  readonly cookies: readonly string[];
}

/** The handler's own refusal, or its failure in words that say nothing of where it is. */
export class ActionError extends GraphQLError {
  /** Whether another try could go better. */
  readonly isTransient: boolean;

  constructor(message: string, extensions: Record<string, unknown>, isTransient = false) {
    super(message, { extensions: { code: 'ACTION_FAILED', ...extensions } });
    this.isTransient = isTransient;
  }
}

const MAX_REPLY_BYTES = 10 * 1024 * 1024;

export async function callHandler(action: Action, request: HandlerRequest, log: EngineLog): Promise<HandlerReply> {
  const { name } = action.entry;
  const failure = (reason: string, problem: string, isTransient = false, details: object = {}): ActionError => {
    const message = `The handler of "${name}" ${problem}.`;
    log.warn({ action: name, ...details }, message);
    return new ActionError(message, { reason }, isTransient);
  };

  const signal = AbortSignal.timeout(action.timeoutMs);
  let response: Response;
  let text: string | undefined;
  try {
    const headers = { 'content-type': 'application/json', ...request.headers, ...action.headers };
    // A redirect would take the configured headers to a place that nobody configured.
    response = await fetch(action.url, {
      method: 'POST',
      headers,
      body: JSON.stringify(request.body),
      redirect: 'manual',
      signal,
    });
    text = await readUpTo(response, MAX_REPLY_BYTES);
  } catch (error) {
    if (signal.aborted) throw failure('HANDLER_TIMEOUT', `did not answer within ${action.timeoutMs / 1000} s`, true);
    // The code alone: the message names the host, which may come from the environment.
    throw failure('HANDLER_UNREACHABLE', 'could not be reached', true, {
      code: ((error as Error).cause as { code?: string } | undefined)?.code,
    });
  }

  const { status, ok } = response;
  const isRefusal = status >= 400 && status < 500;
  if (!ok && !isRefusal) throw failure('HANDLER_STATUS', `answered with status ${status}`, status >= 500);
  if (text === undefined) throw failure('HANDLER_REPLY', 'sent a reply of over 10 MB');
  const body = parseJson(text);
  if (isRefusal)
    throw refusalFrom(body) ?? failure('HANDLER_STATUS', `answered with status ${status} and no "message"`);
  if (body === undefined) throw failure('HANDLER_REPLY', 'sent a reply that is not JSON');
  try {
    return { output: checkedOutput(action.outputType, body), cookies: response.headers.getSetCookie() };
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
  return new ActionError(message, { ...(typeof code === 'string' && { code }), ...own });
}

async function readUpTo(response: Response, maxBytes: number): Promise<string | undefined> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of response.body ?? []) {
    size += chunk.length;
    if (size > maxBytes) return undefined;
    chunks.push(chunk);
  }
  return new TextDecoder().decode(Buffer.concat(chunks));
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
