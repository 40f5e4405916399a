import {
  type DocumentNode,
  type ExecutionResult,
  execute,
  type GraphQLSchema,
  type OperationDefinitionNode,
} from 'graphql';
import { operationRunner } from './operations.js';

// Declared here and not imported, for the same reason as in layer/plugin.ts.

interface ApolloRequest {
  readonly document: DocumentNode;
  readonly operation?: OperationDefinitionNode | undefined;
  readonly request: {
    readonly operationName?: string | undefined;
    readonly variables?: Record<string, unknown> | undefined;
  };
}

interface Answering {
  responseForOperation<Head>(
    request: ApolloRequest & { readonly contextValue: object; readonly response: { readonly http: Head } },
  ): Promise<{ http: Head; body: { kind: 'single'; singleResult: Pick<ExecutionResult, 'data'> } } | null>;
}

/** Pass this one object to Apollo Server both as `gateway` and as the last of its `plugins`. */
export interface CompiledExecutor {
  onSchemaLoadOrUpdate(listener: (update: { apiSchema: GraphQLSchema; coreSupergraphSdl: string }) => void): () => void;
  load(): Promise<{ executor(request: ApolloRequest & { readonly context: object }): Promise<ExecutionResult> }>;
  stop(): Promise<void>;
  requestDidStart(): Promise<Answering>;
}

/**
 * Runs queries faster than graphql-js does, with the same data and errors. Give it to Apollo Server as `gateway`, in
 * place of `schema`, and as the last plugin. There is then no `rootValue`, and `executionDidStart` hooks do not see
 * execution. Mutations, introspection, interfaces, unions, types with `isTypeOf` and cache hints still run on
 * graphql-js.
 */
export function compiledExecutor(schema: GraphQLSchema): CompiledExecutor {
  const run = operationRunner(schema);
  // Apollo sends a plugin's response unchanged, which is fast. Results with errors go via the gateway for formatting.
  const failures = new WeakMap<object, ExecutionResult>();
  const answering: Answering = {
    async responseForOperation({ document, operation, request, contextValue: context, response }) {
      const result = operation && (await run({ document, operation, variables: request.variables, context }));
      if (result && !result.errors) return { http: response.http, body: { kind: 'single', singleResult: result } };
      if (result) failures.set(context, result);
      return null;
    },
  };

  return {
    onSchemaLoadOrUpdate(listener) {
      listener({ apiSchema: schema, coreSupergraphSdl: '' });
      return () => {};
    },
    load: async () => ({
      executor: async ({ document, request: { operationName, variables }, context }) =>
        failures.get(context) ??
        execute({ schema, document, operationName, variableValues: variables, contextValue: context }),
    }),
    stop: async () => {},
    requestDidStart: async () => answering,
  };
}
