import type { IncomingMessage, ServerResponse } from 'node:http';
import type { HTTPGraphQLRequest, HTTPGraphQLResponse } from '@apollo/server';
import { replyTooLarge } from '../../connections/core.js';
import type { ApiKind } from '../../engine/api/api.js';
import { parseExactly } from '../../engine/json/long-numbers.js';
import type { Caller } from '../../engine/model/caller.js';
import { type Attachments, execute, readGraphqlRequest, sendGraphqlResponse, textOf } from '../graphql/requests.js';
import type { Exchange } from '../http/listener.js';
import { graphqlErrorOf, HttpError, sendJson, setHeaders } from '../http/reply.js';
import type { Gateway } from './gateway.js';

const MAX_BATCH = 10;

/** With no query string there is no operation to run, so the page needs no credentials. */
export function wantsLandingPage({ method, headers }: IncomingMessage, search: string): boolean {
  return method === 'GET' && search === '' && /text\/html/.test(headers.accept ?? '');
}

export async function serveGraphql(
  gateway: Gateway,
  apiKind: ApiKind,
  identify: (operation: () => Promise<unknown>) => Caller | Promise<Caller>,
  { request, response, search, state }: Exchange,
  maxReplyBytes: number,
): Promise<void> {
  // The body is read only after authentication, unless the authentication webhook needs it.
  let reading: Promise<HTTPGraphQLRequest> | undefined;
  const read = (): Promise<HTTPGraphQLRequest> => {
    reading ??= readGraphqlRequest(request, search, parseExactly);
    return reading;
  };
  const caller = await identify(async () => (await read()).body);
  const whole = await read();
  const answer = async (body: unknown, attachments?: Attachments): Promise<HTTPGraphQLResponse> => {
    const { apollo, context } = await gateway.prepare(apiKind, {
      caller,
      headers: request.headers,
      request: state,
      attachments,
    });
    const reply = await execute(apollo, { ...whole, body }, context);
    if (context.cookies.length > 0) response.appendHeader('set-cookie', context.cookies);
    return { ...reply, status: statusFor(gateway, reply.status ?? 200) };
  };
  if (!Array.isArray(whole.body)) {
    const attachments: Attachments = new Map();
    return sendGraphqlResponse(response, await answer(whole.body, attachments), attachments);
  }

  if (whole.body.length === 0 || whole.body.length > MAX_BATCH) {
    const message = `A batch holds 1 to ${MAX_BATCH} operations, and this one has ${whole.body.length}.`;
    throw new HttpError(400, 'INVALID_BODY', message);
  }
  // Apollo runs a batch concurrently. We run it in order, so that a query sees an earlier mutation's changes.
  const replies: string[] = [];
  for (const body of whole.body) {
    const isFull = replies.reduce((sum, reply) => sum + reply.length, 0) > maxReplyBytes;
    const refusal = state.signal.reason ?? (isFull && replyTooLarge());
    if (refusal) state.countError(refusal.extensions.reason);
    replies.push(
      refusal ? JSON.stringify({ errors: [gateway.finishError(refusal)] }) : textOf(await answer(body)).trim(),
    );
  }
  response
    .writeHead(200, { 'content-type': 'application/json; charset=utf-8', 'cache-control': 'no-store' })
    .end(`[${replies}]`);
}

export function sendRefusal(gateway: Gateway, response: ServerResponse, refusal: HttpError): void {
  setHeaders(response, refusal);
  sendJson(response, statusFor(gateway, refusal.status), { errors: [gateway.finishError(graphqlErrorOf(refusal))] });
}

/** Hasura's clients look for a caller's mistake in the body of a 200. */
function statusFor({ isHasuraCompatible }: Gateway, status: number): number {
  return isHasuraCompatible && status < 500 ? 200 : status;
}
