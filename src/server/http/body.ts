import type { IncomingMessage } from 'node:http';
import getRawBody from 'raw-body';
import { decodeText, MAX_JSON_DEPTH, nestsDeeper } from '../../engine/json/text.js';
import { HttpError } from './reply.js';

export const MAX_BODY_BYTES = 2 * 1024 * 1024;

/** The request's media type, without its parameters. */
export function mediaTypeOf(request: IncomingMessage): string {
  return (request.headers['content-type'] ?? '').split(';', 1)[0]?.trim().toLowerCase() ?? '';
}

export async function readBody(request: IncomingMessage): Promise<string> {
  return decodeText(await readBytes(request), request.headers['content-type'], (charset) => {
    const message = `The request body cannot be read as ${charset}. Send UTF-8, or name its charset in Content-Type.`;
    return new HttpError(400, 'INVALID_BODY', message);
  });
}

async function readBytes(request: IncomingMessage): Promise<Buffer> {
  const { 'content-encoding': encoding = 'identity', 'content-length': length } = request.headers;
  if (encoding && encoding !== 'identity')
    throw new HttpError(415, 'INVALID_BODY', 'The request body is compressed. Send it as it is.');
  return getRawBody(request, { length, limit: MAX_BODY_BYTES }).catch(({ status }: getRawBody.RawBodyError) => {
    // The rest is read and dropped, since a client that is cut off never sees the reply.
    request.resume();
    throw status === 413
      ? new HttpError(413, 'BODY_TOO_LARGE', 'The request body is larger than 2 MB. Send less at a time.')
      : new HttpError(400, 'INVALID_BODY', 'The request ended before its body did.');
  });
}

export type JsonParser = (json: string) => unknown;

export function parseJson(text: string, parse: JsonParser = JSON.parse, subject = 'The request body'): unknown {
  if (nestsDeeper(text, MAX_JSON_DEPTH)) {
    throw new HttpError(400, 'TOO_DEEP', `${subject} nests more than ${MAX_JSON_DEPTH} levels deep.`);
  }
  try {
    return parse(text);
  } catch (error) {
    const position = /position \d+/.exec((error as Error).message)?.[0];
    const fault = text.trim() === '' ? 'is empty' : `is not valid JSON${position ? `, at ${position}` : ''}`;
    throw new HttpError(400, 'INVALID_BODY', `${subject} ${fault}.`);
  }
}
