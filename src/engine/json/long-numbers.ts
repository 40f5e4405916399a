import { randomBytes } from 'node:crypto';

// JSON and PostgreSQL can hold numbers that a double cannot. Inside the server, such a "long number" is a string with a
// marker prefix, which passes through GraphQL, copies and JSON.stringify unchanged. The marker is random, so clients
// cannot forge it.

const MARK = `long-number-${randomBytes(12).toString('hex')}:`;
const MARKED = new RegExp(`"${MARK}([-+.\\deE]+)"`, 'g');
const MAY_BE_LONG = /[\d.]{16}|\d[eE][+-]?\d{3}/;
const JSON_NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?$/;

/** Parses a number: to a double if that keeps every digit, and otherwise to a marked string. */
export function numberFrom(written: string): number | string {
  const value = Number(written);
  if (!MAY_BE_LONG.test(written)) return value;
  // Above 2⁵³ a double may happen to be exact, but later code could not know that.
  return Math.abs(value) <= Number.MAX_SAFE_INTEGER && canonical(written) === canonical(String(value))
    ? value
    : MARK + written;
}

/** Returns a value that serializes as a JSON number with exactly these digits. `NaN` and `Infinity` stay strings. */
export function exactNumber(text: string): number | string {
  if (!JSON_NUMBER.test(text)) return text;
  return String(Number(text)) === text ? Number(text) : MARK + text;
}

/** The digits of a long number, or undefined for any other value. */
export function digitsOf(value: unknown): string | undefined {
  return typeof value === 'string' && value.startsWith(MARK) ? value.slice(MARK.length) : undefined;
}

/** Returns the same JSON with its long numbers marked. Invalid JSON stays invalid. */
export function markLongNumbers(json: string): string {
  if (!MAY_BE_LONG.test(json)) return json;
  const token = /["\\]|-?\d[-+.\deE]*/g;
  let [marked, copied, isInString] = ['', 0, false];
  for (let match = token.exec(json); match; match = token.exec(json)) {
    const [text] = match;
    if (text === '\\') token.lastIndex++;
    else if (text === '"') isInString = !isInString;
    else if (!isInString && text.length > 4 && JSON_NUMBER.test(text) && typeof numberFrom(text) === 'string') {
      marked += `${json.slice(copied, match.index)}"${MARK}${text}"`;
      copied = token.lastIndex;
    }
  }
  return marked + json.slice(copied);
}

/** The first number in this JSON that a double cannot hold. */
export function firstLongNumber(json: string): string | undefined {
  const [first] = markLongNumbers(json).matchAll(MARKED);
  return first?.[1];
}

/** Removes the marks again, for JSON that leaves the process. */
export function unmarkLongNumbers(json: string): string {
  return json.includes(MARK) ? json.replace(MARKED, '$1').replaceAll(MARK, '') : json;
}

export function parseExactly(json: string): unknown {
  return JSON.parse(markLongNumbers(json));
}

export function stringifyExactly(value: unknown): string {
  return unmarkLongNumbers(JSON.stringify(value));
}

/** The significant digits and the exponent, which are the same however a number is written. */
function canonical(written: string): string {
  const [mantissa = '', exponent = '0'] = written.replace('-', '').split(/e/i);
  const [whole = '', fraction = ''] = mantissa.split('.');
  const digits = (whole + fraction).replace(/^0+/, '');
  let end = digits.length;
  while (digits[end - 1] === '0') end--;
  return end === 0 ? '0' : `${digits.slice(0, end)}e${Number(exponent) + digits.length - fraction.length}`;
}
