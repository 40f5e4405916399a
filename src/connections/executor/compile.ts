import {
  type FieldNode,
  GraphQLBoolean,
  GraphQLError,
  type GraphQLField,
  GraphQLID,
  GraphQLInt,
  type GraphQLLeafType,
  type GraphQLObjectType,
  type GraphQLOutputType,
  type GraphQLResolveInfo,
  GraphQLString,
  getArgumentValues,
  getNamedType,
  getNullableType,
  isLeafType,
  isListType,
  isNonNullType,
  locatedError,
  TypeNameMetaFieldDef,
} from 'graphql';
import { collectFields } from '../loading/collect-fields.js';
import { isPromise } from '../loading/list-items.js';
import { parentOnly } from '../model/wrappers.js';
import type { Execution, Path } from './execution.js';

// The GraphQL specification's execution algorithm, compiled to closures so that the schema and document are inspected
// only once. No code is generated, so query text is never evaluated.

type Nodes = readonly FieldNode[];

/** Gives the response value for what a resolver returned, or a promise of it. */
type Complete = (execution: Execution, value: unknown, path: Path) => unknown;

/** Gives the response value of one field, or of a whole selection, of a parent. */
export type Select = (execution: Execution, parent: unknown, path: Path | undefined) => unknown;

export interface Compilation {
  /** Called with the number of field nodes in each compiled field, so that the cache can limit its size. */
  weigh(weight: number): void;
  /** What stands in for Apollo's `info.cacheControl` at this field. */
  cacheControlOf(definition: GraphQLField<unknown, unknown>): object;
}

interface CompiledField {
  readonly fieldNodes: Nodes;
  /** `Type.field`. */
  readonly name: string;
  readonly compilation: Compilation;
}

export function compileSelection(
  type: GraphQLObjectType,
  fields: ReadonlyMap<string, Nodes>,
  compilation: Compilation,
): Select {
  const keys = [...fields.keys()];
  const selects = Array.from(fields, ([key, fieldNodes]) => compileField(type, key, fieldNodes, compilation));
  // An object with a prototype is much faster to fill and serialize, but cannot hold a `__proto__` key.
  const isPlain = !fields.has('__proto__');
  return (execution, parent, path) => {
    const result: Record<string, unknown> = isPlain ? {} : Object.create(null);
    let isPending = false;
    try {
      for (let index = 0; index < selects.length; index++) {
        const value = (selects[index] as Select)(execution, parent, path);
        result[keys[index] as string] = value;
        isPending ||= value instanceof Promise;
      }
    } catch (error) {
      if (!isPending) throw error;
      // Throw, as graphql-js does. Returning a rejected promise settles later, so another error could win the race.
      return whenComplete(result).finally(() => {
        throw error;
      });
    }
    return isPending ? whenComplete(result) : result;
  };
}

function compileField(parentType: GraphQLObjectType, key: string, fieldNodes: Nodes, compilation: Compilation): Select {
  compilation.weigh(fieldNodes.length);
  const node = fieldNodes[0] as FieldNode;
  const fieldName = node.name.value;
  if (fieldName === TypeNameMetaFieldDef.name) return () => parentType.name;

  const definition = parentType.getFields()[fieldName] as GraphQLField<unknown, unknown>;
  const { resolve, type: returnType } = definition;
  const typename = parentType.name;
  const field = { fieldNodes, name: `${typename}.${fieldName}`, compilation };
  const settle = settler(returnType, field);
  const isNonNull = isNonNullType(returnType);
  const cacheControl = compilation.cacheControlOf(definition);
  const hasArguments = definition.args.length > 0;
  const isFinal = finalValueTest(returnType);
  const fromParent = resolve && parentOnly.has(resolve) && (resolve as (parent: unknown) => unknown);
  const coerce = (variables: Record<string, unknown>): object => getArgumentValues(definition, node, variables);

  const fromRow = (execution: Execution, parent: unknown, prev: Path | undefined): unknown => {
    let value: unknown;
    try {
      value = fromParent ? fromParent(parent) : (parent as Record<string, unknown>)[fieldName];
      if (isFinal(value)) return value;
    } catch (error) {
      return execution.fail(error, fieldNodes, { prev, key, typename }, isNonNull);
    }
    return typeof value === 'function'
      ? general(execution, parent, prev, value)
      : settle(execution, value, { prev, key, typename });
  };
  const general = (execution: Execution, parent: unknown, prev: Path | undefined, method?: unknown): unknown => {
    const path = { prev, key, typename };
    let value = method;
    try {
      const args = hasArguments ? execution.argumentsOf(field, coerce) : undefined;
      if (!resolve && !method && ((typeof parent === 'object' && parent !== null) || typeof parent === 'function')) {
        value = (parent as Record<string, unknown>)[fieldName];
      }
      if (resolve || typeof value === 'function') {
        const { schema, fragments, operation, variableValues } = execution.info;
        const info: GraphQLResolveInfo & { cacheControl: object } = {
          fieldName,
          fieldNodes,
          returnType,
          parentType,
          path,
          schema,
          fragments,
          rootValue: undefined,
          operation,
          variableValues,
          cacheControl,
        };
        value = resolve
          ? resolve(parent, args ?? {}, execution.context, info)
          : Reflect.apply(value as () => unknown, parent, [args ?? {}, execution.context, info]);
      }
    } catch (error) {
      return execution.fail(error, fieldNodes, path, isNonNull);
    }
    return settle(execution, value, path);
  };
  if (hasArguments || (resolve && !fromParent)) return general;
  // Most fields of a reply are a row's columns, which need no arguments, no `info` and no path.
  return (execution, parent, prev) =>
    typeof parent === 'object' && parent !== null ? fromRow(execution, parent, prev) : general(execution, parent, prev);
}

/** Tests whether a value is already in its built-in scalar's serialized form. */
function finalValueTest(type: GraphQLOutputType): (value: unknown) => boolean {
  const bare = getNullableType(type);
  if (bare === GraphQLString || bare === GraphQLID) return (value) => typeof value === 'string';
  if (bare === GraphQLBoolean) return (value) => typeof value === 'boolean';
  if (bare === GraphQLInt) return (value) => typeof value === 'number' && (value | 0) === value;
  return () => false;
}

/** Completes a field's value or a list item, awaits it if needed, and handles its errors. */
function settler(type: GraphQLOutputType, field: CompiledField): Complete {
  const complete = completer(type, field);
  const isNonNull = isNonNullType(type);
  // Defined outside the returned function, so that these closures are not allocated for every value.
  const later = (execution: Execution, value: PromiseLike<unknown>, path: Path): Promise<unknown> =>
    Promise.resolve(value).then((resolved) => complete(execution, resolved, path));
  const guarded = (execution: Execution, pending: Promise<unknown>, path: Path): Promise<unknown> =>
    pending.catch((error: unknown) => execution.fail(error, field.fieldNodes, path, isNonNull));
  return (execution, value, path) => {
    try {
      const isLater = isPromise(value);
      const completed = isLater ? later(execution, value, path) : complete(execution, value, path);
      return completed instanceof Promise ? guarded(execution, completed, path) : completed;
    } catch (error) {
      return execution.fail(error, field.fieldNodes, path, isNonNull);
    }
  };
}

function completer(type: GraphQLOutputType, field: CompiledField): Complete {
  const bare = getNullableType(type);
  const isNonNull = bare !== type;
  const complete = isLeafType(bare)
    ? leaf(bare)
    : isListType(bare)
      ? list(bare.ofType, field)
      : object(getNamedType(bare) as GraphQLObjectType, field);
  return (execution, value, path) => {
    if (typeof value === 'object' && value instanceof Error) throw value;
    if (value !== null && value !== undefined) return complete(execution, value, path);
    if (isNonNull) throw new Error(`Cannot return null for non-nullable field ${field.name}.`);
    return null;
  };
}

function leaf(type: GraphQLLeafType): Complete {
  return (_, value) => {
    const serialized = type.serialize(value);
    if (serialized !== null && serialized !== undefined) return serialized;
    throw new Error(
      `Expected \`${type.name}.serialize(${inspect(value)})\` to return non-nullable value, returned: ${inspect(serialized)}`,
    );
  };
}

function list(itemType: GraphQLOutputType, field: CompiledField): Complete {
  const settle = settler(itemType, field);
  return (execution, value, prev) => {
    if (typeof value !== 'object' || typeof (value as Iterable<unknown>)[Symbol.iterator] !== 'function')
      throw new GraphQLError(`Expected Iterable, but did not find one for field "${field.name}".`);
    const items: unknown[] = [];
    let isPending = false;
    try {
      for (const item of value as Iterable<unknown>) {
        const completed = settle(execution, item, { prev, key: items.length, typename: undefined });
        items.push(completed);
        isPending ||= completed instanceof Promise;
      }
    } catch (error) {
      // Nothing awaits the earlier items now, and an unhandled rejection would end the process.
      if (isPending) void Promise.allSettled(items);
      throw error;
    }
    return isPending ? Promise.all(items) : items;
  };
}

function object(type: GraphQLObjectType, { fieldNodes, compilation }: CompiledField): Complete {
  let select: Select | undefined;
  return (execution, value, path) => {
    if (!select) {
      select = compileSelection(type, collectFields(execution.info, type, fieldNodes), compilation);
    }
    return select(execution, value, path);
  };
}

function whenComplete(result: Record<string, unknown>): Promise<unknown> {
  return Promise.all(Object.values(result)).then((values) => {
    for (const [at, key] of Object.keys(result).entries()) result[key] = values[at];
    return result;
  });
}

/** Formats a value as graphql-js does in its messages. graphql-js does not export its own `inspect`. */
function inspect(value: unknown): string {
  return locatedError(value, undefined).message.replace(/^Unexpected error value: /, '');
}
