import { InputError } from '../../connections/core.js';

const STEP = /\.?(?:([^.[\]'"]+)|\[(\d+)\]|\['([^']*)'\]|\["([^"]*)"\])/y;

/** The part of a JSON value at a path such as `$.address.lines[0]` or `['odd key']`, or null if it has none. */
export function atPath(value: unknown, path: unknown): unknown {
  if (typeof path !== 'string') return value;
  let part = value;
  for (STEP.lastIndex = path.startsWith('$') ? 1 : 0; STEP.lastIndex < path.length; ) {
    const key = STEP.exec(path)
      ?.slice(1)
      .find((each) => each !== undefined);
    if (key === undefined) throw new InputError('INVALID_VALUE', `"path" must be like $.a.b[0] or ['a key'].`, 'path');
    const has = typeof part === 'object' && part !== null && Object.prototype.propertyIsEnumerable.call(part, key);
    part = has ? Reflect.get(part as object, key) : null;
  }
  return part;
}
