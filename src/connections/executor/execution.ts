import { type FieldNode, type GraphQLError, type GraphQLResolveInfo, locatedError, responsePathAsArray } from 'graphql';
import { Budget } from '../loading/budget.js';

export type Path = GraphQLResolveInfo['path'];

/** One run of a compiled operation. */
export class Execution {
  readonly info: Pick<GraphQLResolveInfo, 'schema' | 'fragments' | 'operation' | 'variableValues'>;
  readonly context: unknown;
  readonly errors: GraphQLError[] = [];
  #arguments: Map<object, object> | undefined;
  #nulled: Set<Path | undefined> | undefined;

  constructor(info: Execution['info'], context: unknown) {
    this.info = info;
    this.context = context;
  }

  /** A field's arguments are coerced once, however many parents it has. Each call gets a copy. */
  argumentsOf(field: object, coerce: (variables: Execution['info']['variableValues']) => object): object {
    this.#arguments ??= new Map();
    let args = this.#arguments.get(field);
    if (!args) {
      args = { ...coerce(this.info.variableValues) };
      this.#arguments.set(field, args);
    }
    return { ...args };
  }

  /** Handles a field error: a nullable field becomes null, and a non-null one passes the error to its parent. */
  fail(thrown: unknown, fieldNodes: readonly FieldNode[], path: Path, isNonNull: boolean): null {
    const error = locatedError(thrown, fieldNodes, responsePathAsArray(path));
    if (isNonNull) throw error;
    try {
      Budget.spendError(this.info);
    } catch (refusal) {
      // This error propagates to the root and nulls all data, so the earlier errors no longer apply.
      this.errors.length = 0;
      throw refusal;
    }
    return this.record(error, path);
  }

  /** Records an error, unless an ancestor is already null. graphql-js drops those too. */
  record(error: GraphQLError, path: Path | undefined): null {
    this.#nulled ??= new Set();
    for (let above = path; above; above = above.prev) if (this.#nulled.has(above)) return null;
    if (this.#nulled.has(undefined)) return null;
    this.#nulled.add(path);
    this.errors.push(error);
    return null;
  }
}
