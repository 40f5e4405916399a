import type {
  DocumentNode,
  GraphQLFormattedError,
  GraphQLResolveInfo,
  GraphQLSchema,
  OperationDefinitionNode,
} from 'graphql';
import { GraphQLError } from 'graphql';
import { replyTooLarge } from '../errors.js';
import type { LayerSettings } from '../model/model.js';
import { originalContext } from '../model/per-execution.js';
import { observeSchema } from '../model/wrappers.js';
import { jsonSize } from '../values/size.js';
import type { Operation } from './operation.js';

// Declared here and not imported, because Apollo's ESM and CommonJS plugin types are incompatible.

interface OperationContext {
  readonly schema: GraphQLSchema;
  readonly document: DocumentNode;
  readonly operation?: OperationDefinitionNode | undefined;
  readonly request: { readonly variables?: Readonly<Record<string, unknown>> | undefined };
}

interface Reply {
  data?: unknown;
  errors?: readonly GraphQLFormattedError[] | undefined;
  extensions?: Record<string, unknown> | undefined;
}

interface ResponseContext {
  readonly schema: GraphQLSchema;
  readonly response: {
    readonly body: { readonly kind: 'single'; readonly singleResult: Reply } | { readonly kind: 'incremental' };
  };
}

interface RequestListener {
  didResolveOperation(context: OperationContext): Promise<void>;
  executionDidStart?(
    context: Pick<OperationContext, 'operation'>,
  ): Promise<{ willResolveField(field: { readonly info: GraphQLResolveInfo }): void } | undefined>;
  willSendResponse?(context: ResponseContext): Promise<void>;
}

/** An Apollo Server plugin. */
export interface LayerPlugin {
  requestDidStart(context: { readonly contextValue: object }): Promise<RequestListener>;
}

export function createPlugin(settings: LayerSettings, check: (operation: Operation) => void): LayerPlugin {
  return {
    async requestDidStart({ contextValue }) {
      const statements = settings.statements && [];
      if (statements) settings.statements?.set(contextValue, statements);
      return {
        async didResolveOperation({ schema, document, operation, request }) {
          observeSchema(schema);
          try {
            if (operation) check({ schema, document, operation, variables: request.variables });
            if (settings.ownLimits) settings.checked.add(contextValue);
          } catch (error) {
            // Apollo would answer 500.
            if (error instanceof GraphQLError) error.extensions.http = { status: 400 };
            throw error;
          }
        },
        // The compiled executor does not call this hook, and records the context itself.
        async executionDidStart({ operation }) {
          if (!statements && !(settings.needsOriginalContext && operation?.operation === 'mutation')) return undefined;
          return { willResolveField: ({ info }) => void originalContext(info, () => contextValue) };
        },
        async willSendResponse({ schema, response: { body } }) {
          observeSchema(schema);
          if (body.kind !== 'single') return;
          const [reply, { replyBytes }] = [body.singleResult, settings.limits];
          if (Number.isFinite(replyBytes) && jsonSize([reply.data, reply.errors], replyBytes) > replyBytes)
            Object.assign(reply, { data: null, errors: [replyTooLarge().toJSON()] });
          if (statements) reply.extensions = { ...reply.extensions, edgewise: { statements } };
        },
      };
    },
  };
}
