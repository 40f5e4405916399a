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
  Kind,
  type OperationDefinitionNode,
  TypeInfo,
  visit,
  visitWithTypeInfo,
} from 'graphql';
import { collectFields } from 'graphql/execution/collectFields.js';
import { variantOf } from '../graphql/selection.js';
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
  readonly variants: Map<string, Select> | undefined;
}

/** Fragments and variants can make far more of these than a document's size suggests. */
const MAX_COMPILED_FIELDS = 20_000;

/** Gives a function that runs a validated operation, or gives undefined for one that graphql-js has to run. */
export function operationRunner(
  schema: GraphQLSchema,
): (request: OperationRequest) => Promise<ExecutionResult | undefined> {
  let operations = new WeakMap<OperationDefinitionNode, Compiled>();
  let fieldCount = 0;
  const onField = (): void => {
    if (++fieldCount > MAX_COMPILED_FIELDS) [operations, fieldCount] = [new WeakMap(), 0];
  };

  return async ({ document, operation, variables, context }) => {
    let compiled = operations.get(operation);
    if (!compiled) {
      compiled = prepare(schema, document, operation);
      operations.set(operation, compiled);
    }
    const { fragments, variants } = compiled;
    if (!variants) return undefined;
    const { coerced } = getVariableValues(schema, operation.variableDefinitions ?? [], variables ?? {}, {
      maxErrors: 1,
    });
    if (!coerced) return undefined;

    const execution = new Execution({ schema, fragments, operation, variableValues: coerced }, context);
    let data: unknown;
    try {
      const variant = variantOf(execution.info);
      let select = variants.get(variant);
      if (!select) {
        const root = schema.getRootType(operation.operation) as GraphQLObjectType;
        select = compileSelection(
          root,
          collectFields(schema, fragments, coerced, root, operation.selectionSet),
          onField,
        );
        variants.set(variant, select);
      }
      data = await select(execution, undefined, undefined);
    } catch (error) {
      data = execution.record(error as GraphQLError, undefined);
    }
    return (execution.errors.length > 0 ? { errors: execution.errors, data } : { data }) as ExecutionResult;
  };
}

function prepare(schema: GraphQLSchema, document: DocumentNode, operation: OperationDefinitionNode): Compiled {
  const fragments: Compiled['fragments'] = Object.create(null);
  for (const definition of document.definitions) {
    if (definition.kind === Kind.FRAGMENT_DEFINITION) fragments[definition.name.value] = definition;
  }
  const isCompiled =
    operation.operation !== 'mutation' &&
    schema.getRootType(operation.operation) &&
    !needsTypeResolution(schema, document);
  return { fragments, variants: isCompiled ? new Map() : undefined };
}

/** Whether a field's type has to be worked out or checked for each value, or belongs to introspection. */
function needsTypeResolution(schema: GraphQLSchema, document: DocumentNode): boolean {
  const types = new TypeInfo(schema);
  let isNeeded = false;
  const visitor = visitWithTypeInfo(types, {
    Argument: () => false,
    Field() {
      const type = getNamedType(types.getType());
      isNeeded =
        !type || isAbstractType(type) || isIntrospectionType(type) || (isObjectType(type) && Boolean(type.isTypeOf));
      return isNeeded ? BREAK : undefined;
    },
  });
  visit(document, visitor);
  return isNeeded;
}
