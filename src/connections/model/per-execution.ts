import type { GraphQLResolveInfo } from 'graphql';

/**
 * Keeps a value for as long as one execution lasts. It hides on the execution's coerced variables, an object that no
 * other execution has. A WeakMap of such short-lived keys would slow every garbage collection down.
 * With `sharedAs`, a layer and an executor see one value also if one was imported and the other required.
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

/** The context that an execution began with, once that has been noted. A wrapper may pass another one on. */
export const originalContext = perExecution<unknown>('originalContext');
