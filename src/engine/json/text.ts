import { isUtf8 } from 'node:buffer';

// Decodes and checks a client's request or a handler's reply before it is passed to JSON.parse.

/** Far beyond any real filter, and far short of what overflows the stack of code that walks it. */
export const MAX_JSON_DEPTH = 200;
const BYTE_ORDER_MARKS: Readonly<Record<number, string>> = { 65534: 'utf-16le', 65279: 'utf-16be' };

/** Decodes by the byte-order mark, or else by the declared charset, or else as strict UTF-8. */
export function decodeText(
  bytes: Buffer,
  contentType: string | undefined,
  refusal: (charset: string) => Error,
): string {
  const mark = bytes.length >= 2 ? BYTE_ORDER_MARKS[bytes.readUInt16BE()] : undefined;
  const charset = mark ?? /;\s*charset="?([\w-]{1,40})/i.exec(contentType ?? '')?.[1]?.toLowerCase() ?? 'utf-8';
  // Some clients declare a code page by default, and send UTF-8 all the same.
  if (!charset.startsWith('utf-16') && isUtf8(bytes)) return bytes.toString().replace(/^\uFEFF/, '');
  try {
    // Streaming keeps Node 20 from reading windows-1252 as Latin-1.
    const decoder = new TextDecoder(charset, { fatal: true });
    return decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch {
    throw refusal(charset);
  }
}

/** Scans the text instead of parsing it: for a million levels, JSON.parse takes most of a second and 100 MB. */
export function nestsDeeper(json: string, levels: number): boolean {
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
