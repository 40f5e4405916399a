import { InputError } from '../keyset/errors.js';

export function replyTooLarge(): InputError {
  const message = 'The reply would be larger than one request may produce. Ask for fewer rows or fields.';
  return new InputError('REPLY_TOO_LARGE', message);
}

/** About the length of a value as JSON. It stops counting past `most`, since parts may be shared many times over. */
export function jsonSize(value: unknown, most: number): number {
  if (typeof value === 'string') return value.length < 256 ? value.length + 3 : JSON.stringify(value).length;
  if (typeof value !== 'object' || value === null) return 6;
  let size = 2;
  if (Array.isArray(value)) {
    for (let at = 0; at < value.length && size <= most; at++) size += jsonSize(value[at], most - size);
    return size;
  }
  for (const key in value) {
    size += key.length + 3 + jsonSize((value as Record<string, unknown>)[key], most - size);
    if (size > most) break;
  }
  return size;
}
