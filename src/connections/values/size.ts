/** The minimum memory that one value in a reply takes. */
export const BYTES_PER_VALUE = 16;

/** The length of the JSON text, or an estimate of its parsed size in memory if that is larger. */
export function parsedSize(json: string): number {
  if (json.length < 65_536) return json.length;
  let values = 0;
  for (const mark of ',[{') for (let at = json.indexOf(mark); at >= 0; at = json.indexOf(mark, at + 1)) values++;
  return Math.max(json.length, values * BYTES_PER_VALUE);
}

/** Estimates a value's length as JSON. Stops once it exceeds `most`, since shared parts may be visited many times. */
export function jsonSize(value: unknown, most: number, perObject = 2): number {
  const measure = (part: unknown, left: number, escapes: boolean): number => {
    if (typeof part === 'string') return escapes ? JSON.stringify(part).length : part.length + 3;
    if (typeof part !== 'object' || part === null) return 6;
    let size = perObject;
    if (Array.isArray(part))
      for (let at = 0; at < part.length && size <= left; at++) size += measure(part[at], left - size, escapes);
    else
      for (const key in part)
        if (size <= left)
          size += key.length + 3 + measure((part as Record<string, unknown>)[key], left - size, escapes);
    return size;
  };
  const size = measure(value, most, false);
  // An escape takes up to six characters.
  return size > most || size * 6 < most ? size : measure(value, most, true);
}
