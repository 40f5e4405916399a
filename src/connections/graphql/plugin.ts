import type {
  DocumentNode,
  GraphQLError,
  GraphQLFormattedError,
  GraphQLResolveInfo,
  GraphQLSchema,
  OperationDefinitionNode,
} from 'graphql';
import { jsonSize, replyTooLarge } from '../sql/reply-size.js';
import type { Operation } from './limits.js';
import type { Settings } from './model.js';
import { originalContext } from './per-execution.js';
import { observeSchema } from './wrappers.js';

// Written out rather than imported: Apollo's ESM and CommonJS types do not accept each other's plugins.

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

export function createPlugin(settings: Settings, checkLimits: (operation: Operation) => void): LayerPlugin {
  const listener: RequestListener = {
    async didResolveOperation({ schema, document, operation, request }) {
      observeSchema(schema);
      try {
        if (operation) checkLimits({ schema, document, operation, variables: request.variables });
      } catch (error) {
        // Apollo would answer 500.
        const { extensions } = error as Partial<GraphQLError>;
        if (extensions) extensions.http = { status: 400 };
        throw error;
      }
    },
    async willSendResponse({ schema, response: { body } }) {
      observeSchema(schema);
      const { replyBytes } = settings.limits;
      if (!Number.isFinite(replyBytes) || body.kind !== 'single') return;
      const { data, errors } = body.singleResult;
      if (jsonSize([data, errors], replyBytes) > replyBytes)
        Object.assign(body.singleResult, { data: null, errors: [replyTooLarge().toJSON()] });
    },
  };
  return {
    async requestDidStart({ contextValue }) {
      if (!settings.statements) return listener;
      const statements: { sql: string; milliseconds: number }[] = [];
      settings.statements.set(contextValue, statements);
      return {
        ...listener,
        // The compiled executor calls no such hook, and notes the context itself.
        executionDidStart: async () => ({
          willResolveField({ info }) {
            originalContext(info, () => contextValue);
          },
        }),
        async willSendResponse(ending) {
          await listener.willSendResponse?.(ending);
          const { body } = ending.response;
          if (body.kind === 'single')
            body.singleResult.extensions = { ...body.singleResult.extensions, edgewise: { statements } };
        },
      };
    },
  };
}
