/** The least that one value of a reply takes in memory. */
export const BYTES_PER_VALUE = 16;
const ESCAPED = /\p{Cc}/u;

/** The length of JSON, or what its values take once it is parsed, if that is more. */
export function parsedSize(json: string): number {
  if (json.length < 65_536) return json.length;
  let values = 0;
  for (const mark of ',[{') for (let at = json.indexOf(mark); at >= 0; at = json.indexOf(mark, at + 1)) values++;
  return Math.max(json.length, values * BYTES_PER_VALUE);
}

/** About the length of a value as JSON. It stops counting past `most`, since parts may be shared many times over. */
export function jsonSize(value: unknown, most: number, perObject = 2): number {
  if (typeof value === 'string')
    return value.length > 16 && ESCAPED.test(value) ? JSON.stringify(value).length : value.length + 3;
  if (typeof value !== 'object' || value === null) return 6;
  let size = perObject;
  if (Array.isArray(value)) {
    for (let at = 0; at < value.length && size <= most; at++) size += jsonSize(value[at], most - size, perObject);
    return size;
  }
  for (const key in value) {
    size += key.length + 3 + jsonSize((value as Record<string, unknown>)[key], most - size, perObject);
    if (size > most) break;
  }
  return size;
}
