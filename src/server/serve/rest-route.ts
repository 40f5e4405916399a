import type { IncomingMessage } from 'node:http';
import { InputError } from '../../connections/core.js';
import type { Api } from '../../engine/api/api.js';
import { parseExactly } from '../../engine/json/long-numbers.js';
import type { Caller } from '../../engine/model/caller.js';
import { matching } from '../../engine/rest/endpoints.js';
import { type RestRequest, variablesFrom } from '../../engine/rest/variables.js';
import { checkDocument } from '../graphql/document-limits.js';
import { mediaTypeOf, parseJson, readBody } from '../http/body.js';
import type { Exchange } from '../http/listener.js';
import { HttpError, sendJson, statusOf } from '../http/reply.js';
import { codeOfStatus } from './errors/plain-error.js';
import { type Gateway, run } from './gateway.js';

export const REST_PREFIX = '/api/rest/';

export async function serveRest(
  gateway: Gateway,
  api: Api,
  caller: Caller,
  { request, response, path, search, state }: Exchange,
): Promise<void> {
  const segments = path.slice(REST_PREFIX.length).split('/').map(decode);
  const candidates = matching(api.endpoints, segments);
  if (candidates.length === 0) throw new HttpError(404, 'NOT_FOUND', 'No REST endpoint has this path.');
  const endpoint = candidates.find(({ methods }) => methods.includes(request.method ?? ''));
  if (!endpoint) {
    const allow = [...new Set(candidates.flatMap(({ methods }) => methods))].join(', ');
    throw new HttpError(405, 'METHOD_NOT_ALLOWED', `Allowed methods: ${allow}.`, { allow });
  }
  checkDocument(endpoint.source);

  const body = await readVariables(request);
  let variables: Record<string, unknown>;
  try {
    variables = variablesFrom(endpoint, {
      path: segments,
      json: body.json,
      texts: [...pairsOf(search.slice(1)), ...body.texts],
    });
  } catch (error) {
    throw error instanceof InputError ? new HttpError(400, 'INVALID_VALUE', error.message) : error;
  }
  const prepared = await gateway.prepare('graphql', { caller, headers: request.headers, request: state }, api);
  const { data, errors: [error] = [] } = await run(prepared, { query: endpoint.source, variables });
  if (prepared.context.cookies.length > 0) response.appendHeader('set-cookie', prepared.context.cookies);
  if (!error) return sendJson(response, 200, data);
  const status = statusOf(error);
  const { extensions } = gateway.finishError(error);
  sendJson(response, status, {
    path: ['$', ...(error.path ?? [])].join('.'),
    error: error.message,
    code: gateway.isHasuraCompatible ? extensions?.code : codeOfStatus(status),
    extensions,
  });
}

async function readVariables(request: IncomingMessage): Promise<Omit<RestRequest, 'path'>> {
  const text = await readBody(request);
  const type = mediaTypeOf(request);
  if (text.trim() === '') return { texts: [], json: {} };
  if (type === 'application/x-www-form-urlencoded') {
    // curl sends this content type by default, even for JSON.
    if (text.trimStart().startsWith('{'))
      throw new HttpError(
        400,
        'INVALID_BODY',
        'The body looks like JSON. Send it with Content-Type: application/json.',
      );
    // Forms percent-encode line breaks, so a trailing raw one comes from a file and is not part of the value.
    return { texts: pairsOf(text.replace(/\r?\n$/, '')), json: {} };
  }
  if (type !== 'application/json')
    throw new HttpError(415, 'INVALID_BODY', 'The body must be application/json or application/x-www-form-urlencoded.');
  const json = parseJson(text, parseExactly);
  if (typeof json !== 'object' || Array.isArray(json))
    throw new HttpError(400, 'INVALID_BODY', 'A JSON body must be an object of variables.');
  return { texts: [], json: (json ?? {}) as RestRequest['json'] };
}

/** URLSearchParams would put U+FFFD in place of what it cannot decode, and a mutation would store that. */
function pairsOf(encoded: string): RestRequest['texts'] {
  const pairs = encoded.replaceAll('+', ' ').split('&');
  return pairs
    .filter((pair) => pair !== '')
    .map((pair) => [decode(pair.replace(/=.*/s, '')), decode(pair.replace(/^[^=]*=?/, ''))]);
}

function decode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    throw new HttpError(
      400,
      'INVALID_VALUE',
      `${JSON.stringify(text.slice(0, 100))} is not percent-encoded UTF-8. Write a percent sign as %25.`,
    );
  }
}
