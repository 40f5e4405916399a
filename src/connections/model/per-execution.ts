import type { GraphQLResolveInfo } from 'graphql';

/**
 * Stores a value for the duration of one execution. It is a hidden property of the coerced variables, an object unique
 * to each execution. A WeakMap with such short-lived keys would slow down garbage collection. With `sharedAs`, the ESM
 * and CommonJS copies of this module share the value.
 */
export function perExecution<T>(
  sharedAs?: string,
): (info: Pick<GraphQLResolveInfo, 'variableValues'>, create: () => T) => T {
  const key = sharedAs ? Symbol.for(`edgewise.${sharedAs}`) : Symbol('edgewise');
  return ({ variableValues }, create) => {
    if (key in variableValues) return Reflect.get(variableValues, key) as T;
    const value = create();
    if (value !== undefined) Object.defineProperty(variableValues, key, { value });
    return value;
  };
}

/** The context that an execution started with, once it is recorded. A wrapper may pass a different one to resolvers. */
export const originalContext = perExecution<unknown>('originalContext');
