import { isDeepStrictEqual } from 'node:util';

// GraphQL makes its input objects without a prototype, and a wrapper's spread gives them one. Both count as plain.
function isPlain(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype = Object.getPrototypeOf(value);
  return prototype === null || prototype === Object.prototype;
}

/** A copy that a wrapper cannot change in place. */
export function snapshot<T>(value: T): T {
  if (Array.isArray(value)) return value.map(snapshot) as T;
  if (value instanceof Date) return new Date(value) as T;
  if (!isPlain(value)) return value;
  const copy: Record<string, unknown> = Object.create(null);
  for (const key in value) copy[key] = snapshot(value[key]);
  return copy as T;
}

/** When unsure, reports a difference. That costs an extra statement, but never returns a wrong row. */
export function sameArguments(left: unknown, right: unknown): boolean {
  if (Object.is(left, right)) return true;
  if (Array.isArray(left) && Array.isArray(right)) {
    return left.length === right.length && left.every((item, index) => sameArguments(item, right[index]));
  }
  if (!isPlain(left) || !isPlain(right)) return isDeepStrictEqual(left, right) && showAlike(left, right);
  for (const key in left) if (!sameArguments(left[key], right[key])) return false;
  for (const key in right) if (!(key in left) && right[key] !== undefined) return false;
  return true;
}

/** A deep comparison cannot see private fields, so trust it only if the value exposes state as text or properties. */
function showAlike(left: unknown, right: unknown): boolean {
  const text = String(left);
  return text === String(right) && (text !== '[object Object]' || Object.keys(left as object).length > 0);
}

/** Compares contexts by content, because a wrapper that spreads the context creates a new one for every parent. */
export function sameContext(left: unknown, right: unknown, depth = 3): boolean {
  if (Object.is(left, right)) return true;
  const areData = (isPlain(left) && isPlain(right)) || (Array.isArray(left) && Array.isArray(right));
  if (!areData || depth === 0) return false;
  const keys = Reflect.ownKeys(left as object);
  return (
    keys.length === Reflect.ownKeys(right as object).length &&
    keys.every((key) => {
      // By descriptor, so that no getter runs.
      const [one, other] = [left, right].map((each) => Object.getOwnPropertyDescriptor(each, key));
      return one && other && one.get === other.get && sameContext(one.value, other.value, depth - 1);
    })
  );
}
