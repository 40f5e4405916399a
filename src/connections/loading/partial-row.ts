import { LRUCache } from 'lru-cache';
import type { Row } from '../database/rows.js';
import { ConfigurationError } from '../errors.js';
import { fieldNamed, type Source } from '../tables/source.js';

// Some user code, such as a plugin's hook, cannot be detected in the schema. Reading a column that was not loaded
// therefore throws, because an authorization check could take `undefined` to mean "allowed".

const REMEDY = 'Give layer.plugin to Apollo Server, or name the column in a layer.field for the field that needs it.';
const COPY_TRAP = Symbol('edgewise: this row lacks columns');

const prototypes = new WeakMap<Source, LRUCache<string, object>>();

/**
 * Gives a function that makes empty rows, on which reading one of the `missing` columns is an error.
 * With `refusesCopies` a spread is one too, since the copy would lack that protection.
 */
export function rowMaker(source: Source, missing: readonly string[], refusesCopies: boolean): () => Row {
  if (missing.length === 0) return () => ({});
  const prototype = prototypeWithout(source, missing);
  if (!refusesCopies) return () => Object.create(prototype);
  const get = (): never => {
    const names = missing.map((name) => `"${name}"`).join(', ');
    throw new ConfigurationError(`A row of "${source.name}" was copied, but ${names} had not been loaded. ${REMEDY}`);
  };
  const trap = { get, enumerable: true };
  return () => Object.defineProperty(Object.create(prototype), COPY_TRAP, trap);
}

/** A copy that may be spread, for a resolver that declared its columns. Undefined if the row already allows that. */
export function copyableRow(row: unknown): Row | undefined {
  if (!(COPY_TRAP in Object(row))) return undefined;
  return Object.setPrototypeOf(Object.fromEntries(Object.entries(row as Row)), Object.getPrototypeOf(row));
}

/** Shared, so that rows of one shape stay one hidden class to V8 from request to request. */
function prototypeWithout(source: Source, missing: readonly string[]): object {
  const known = prototypes.get(source) ?? new LRUCache<string, object>({ max: 100 });
  prototypes.set(source, known);
  const key = missing.join('\0');
  const prototype = known.get(key) ?? Object.create(Object.prototype, Object.fromEntries(missing.map(accessor)));
  known.set(key, prototype);
  return prototype;

  function accessor(name: string): [string, PropertyDescriptor] {
    const descriptor = {
      get(): never {
        const remedy = fieldNamed(source, name) ? REMEDY : 'Select it in that view or subquery.';
        throw new ConfigurationError(`The column "${name}" was read, but not loaded from "${source.name}". ${remedy}`);
      },
      set(value: unknown): void {
        Object.defineProperty(this, name, { value, writable: true, enumerable: true, configurable: true });
      },
    };
    return [name, descriptor];
  }
}

/** Makes reading an unselected property throw, so that an authorization check does not see it as empty. */
export function unloaded<T extends object>(value: T, name: string): T {
  const get = (): never => {
    throw new ConfigurationError(`"${name}" was read, but the operation does not select it, so it was not loaded.`);
  };
  return Object.defineProperty(value, name, { get, enumerable: false });
}
