import { isUtf8 } from 'node:buffer';
import type { IncomingMessage } from 'node:http';
import { HttpError } from './reply.js';

export const MAX_BODY_BYTES = 2 * 1024 * 1024;
/** Far beyond any real filter, and far short of what overflows the stack of code that walks it. */
const MAX_JSON_DEPTH = 200;
const BYTE_ORDER_MARKS: Readonly<Record<number, string>> = { 65534: 'utf-16le', 65279: 'utf-16be' };

/** The request's media type, without its parameters. */
export function mediaTypeOf(request: IncomingMessage): string {
  return (request.headers['content-type'] ?? '').split(';', 1)[0]?.trim().toLowerCase() ?? '';
}

export async function readBody(request: IncomingMessage): Promise<string> {
  return decode(await readBytes(request), request.headers['content-type'] ?? '');
}

function readBytes(request: IncomingMessage): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const tooLarge = (): void =>
      reject(new HttpError(413, 'BODY_TOO_LARGE', 'The request body is larger than 2 MB. Send less at a time.'));
    const encoding = request.headers['content-encoding'];
    if (encoding && encoding !== 'identity') {
      return reject(new HttpError(415, 'INVALID_BODY', 'The request body is compressed. Send it as it is.'));
    }
    if (Number(request.headers['content-length']) > MAX_BODY_BYTES) return tooLarge();

    const chunks: Buffer[] = [];
    let size = 0;
    request.on('data', (chunk: Buffer) => {
      size += chunk.length;
      // The rest is read and dropped, since a client that is cut off never sees the reply.
      if (size <= MAX_BODY_BYTES) chunks.push(chunk);
      else if (chunks.splice(0).length > 0 || size === chunk.length) tooLarge();
    });
    request.on('error', () => reject(new HttpError(400, 'INVALID_BODY', 'The request ended before its body did.')));
    request.on('end', () => resolve(chunks.length === 1 ? (chunks[0] as Buffer) : Buffer.concat(chunks.splice(0))));
  });
}

/** Follows a byte-order mark, then a declared charset, and otherwise takes nothing but UTF-8. */
function decode(bytes: Buffer, contentType: string): string {
  const mark = bytes.length >= 2 ? BYTE_ORDER_MARKS[bytes.readUInt16BE()] : undefined;
  const charset = mark ?? /;\s*charset="?([\w-]{1,40})/i.exec(contentType)?.[1]?.toLowerCase() ?? 'utf-8';
  // Some clients declare a code page by default, and send UTF-8 all the same.
  if (!charset.startsWith('utf-16') && isUtf8(bytes)) return bytes.toString().replace(/^\uFEFF/, '');
  try {
    // Streaming keeps Node 20 from reading windows-1252 as Latin-1.
    const decoder = new TextDecoder(charset, { fatal: true });
    return decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch {
    const message = `The request body cannot be read as ${charset}. Send UTF-8, or name its charset in Content-Type.`;
    throw new HttpError(400, 'INVALID_BODY', message);
  }
}

export function parseJson(text: string, subject = 'The request body'): unknown {
  if (nestsDeeper(text, MAX_JSON_DEPTH)) {
    throw new HttpError(400, 'TOO_DEEP', `${subject} nests more than ${MAX_JSON_DEPTH} levels deep.`);
  }
  try {
    return JSON.parse(text);
  } catch (error) {
    const position = /position \d+/.exec((error as Error).message)?.[0];
    const fault = text.trim() === '' ? 'is empty' : `is not valid JSON${position ? `, at ${position}` : ''}`;
    throw new HttpError(400, 'INVALID_BODY', `${subject} ${fault}.`);
  }
}

/** Looks at the text, since a million levels take JSON.parse most of a second and 100 MB. */
function nestsDeeper(json: string, levels: number): boolean {
  let level = 0;
  let isInString = false;
  for (let at = 0; at < json.length && level <= levels; at++) {
    const character = json[at];
    if (character === '"') isInString = !isInString;
    else if (isInString) at += character === '\\' ? 1 : 0;
    else if (character === '[' || character === '{') level++;
    else if (character === ']' || character === '}') level--;
  }
  return level > levels;
}
