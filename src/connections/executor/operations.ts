import {
  BREAK,
  type DocumentNode,
  type ExecutionResult,
  type FragmentDefinitionNode,
  type GraphQLError,
  type GraphQLObjectType,
  type GraphQLSchema,
  getNamedType,
  getVariableValues,
  isAbstractType,
  isIntrospectionType,
  isObjectType,
  type OperationDefinitionNode,
  TypeInfo,
  visit,
  visitWithTypeInfo,
} from 'graphql';
import { collectFields } from '../loading/collect-fields.js';
import { hearsEveryItem } from '../loading/list-items.js';
import { fragmentsOf, switchesOf } from '../loading/selection.js';
import { originalContext } from '../model/per-execution.js';
import { CacheHints } from './cache-hints.js';
import type { Compilation } from './compile.js';
import { compileSelection, type Select } from './compile.js';
import { Execution } from './execution.js';

export interface OperationRequest {
  readonly document: DocumentNode;
  readonly operation: OperationDefinitionNode;
  readonly variables: Record<string, unknown> | undefined;
  readonly context: unknown;
}

interface Compiled {
  readonly fragments: Record<string, FragmentDefinitionNode>;
  /** By the values of the variables that `@skip` and `@include` read. Absent if graphql-js has to run the operation. */
  readonly bySwitches: Map<string, Select> | undefined;
}

/**
 * The cache's size limit, in field nodes and `@skip`/`@include` variables. Fragments and those variables can produce far more
 * of them than a document's size suggests.
 */
const MAX_WEIGHT = 20_000;

/** Gives a function that runs a validated operation, or gives undefined for one that graphql-js has to run. */
export function operationRunner(
  schema: GraphQLSchema,
): (request: OperationRequest) => Promise<ExecutionResult | undefined> {
  let operations = new WeakMap<OperationDefinitionNode, Compiled>();
  let total = 0;
  const forget = (): void => {
    [operations, total] = [new WeakMap(), 0];
  };
  const weigh = (weight: number): void => {
    total += weight;
    if (total > MAX_WEIGHT) forget();
  };
  const hints = new CacheHints(forget);
  const compilation: Compilation = { weigh, cacheControlOf: (definition) => hints.standIn(definition) };

  return async ({ document, operation, variables, context }) => {
    let compiled = operations.get(operation);
    if (!compiled) {
      compiled = prepare(schema, document, operation, hints);
      operations.set(operation, compiled);
    }
    const { fragments, bySwitches } = compiled;
    if (!bySwitches) return undefined;
    const { coerced } = getVariableValues(schema, operation.variableDefinitions ?? [], variables ?? {}, {
      maxErrors: 1,
    });
    if (!coerced) return undefined;

    const execution = new Execution({ schema, fragments, operation, variableValues: coerced }, context);
    originalContext(execution.info, () => context);
    hearsEveryItem(execution.info, () => true);
    let data: unknown;
    try {
      const switches = switchesOf(execution.info);
      let select = bySwitches.get(switches);
      if (!select) {
        const root = schema.getRootType(operation.operation) as GraphQLObjectType;
        select = compileSelection(root, collectFields(execution.info, root, [operation]), compilation);
        bySwitches.set(switches, select);
        // A selection that skips every field still holds its key.
        weigh(switches.length);
      }
      data = await select(execution, undefined, undefined);
    } catch (error) {
      data = execution.record(error as GraphQLError, undefined);
    }
    return (execution.errors.length > 0 ? { errors: execution.errors, data } : { data }) as ExecutionResult;
  };
}

function prepare(
  schema: GraphQLSchema,
  document: DocumentNode,
  operation: OperationDefinitionNode,
  hints: CacheHints,
): Compiled {
  const isCompiled =
    operation.operation !== 'mutation' &&
    schema.getRootType(operation.operation) &&
    !needsGraphqlJs(schema, document, hints);
  return { fragments: fragmentsOf(document), bySwitches: isCompiled ? new Map() : undefined };
}

/** Whether the document has abstract types, `isTypeOf`, cache hints or introspection, which are not compiled. */
function needsGraphqlJs(schema: GraphQLSchema, document: DocumentNode, hints: CacheHints): boolean {
  const types = new TypeInfo(schema);
  let isNeeded = false;
  const visitor = visitWithTypeInfo(types, {
    Argument: () => false,
    Field() {
      const type = getNamedType(types.getType());
      isNeeded =
        !type || isAbstractType(type) || isIntrospectionType(type) || (isObjectType(type) && Boolean(type.isTypeOf));
      const definition = types.getFieldDef();
      isNeeded ||= Boolean(definition && hints.has(definition));
      return isNeeded ? BREAK : undefined;
    },
  });
  visit(document, visitor);
  return isNeeded;
}
