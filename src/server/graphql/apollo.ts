import { ApolloServer, type ApolloServerPlugin, type GraphQLRequestListener } from '@apollo/server';
import {
  ApolloServerPluginCacheControlDisabled,
  ApolloServerPluginLandingPageDisabled,
  ApolloServerPluginSchemaReportingDisabled,
  ApolloServerPluginUsageReportingDisabled,
} from '@apollo/server/plugin/disabled';
import { ApolloServerPluginLandingPageLocalDefault } from '@apollo/server/plugin/landingPage/default';
import { type FormattedExecutionResult, GraphQLError, type GraphQLFormattedError, type GraphQLSchema } from 'graphql';
import { stringifyExactly } from '../../engine/json/long-numbers.js';
import { compiledExecutor } from '../../index.js';
import type { Log } from '../process/log.js';
import type { RequestState } from '../process/request-state.js';
import { createDocumentStore } from './document-store.js';
import { shownError } from './format-error.js';

export interface ServerContext {
  readonly request: RequestState;
  /** Used instead of `shownError`, if present. */
  formatError?(formatted: GraphQLFormattedError, error: unknown): GraphQLFormattedError;
}

interface ApolloOptions<Context extends ServerContext> {
  readonly schema: GraphQLSchema;
  readonly plugins: readonly ApolloServerPlugin<Context>[];
  readonly isProduction: boolean;
  readonly compile: boolean;
  readonly log: Log;
  /** The query that Apollo Sandbox opens with. */
  readonly sampleQuery: string;
  /** Applied last to each error of an HTTP reply. */
  readonly finishError?: (error: GraphQLFormattedError) => GraphQLFormattedError;
}

/** Apollo tells `formatError` nothing of the request. */
const contextsOfErrors = new WeakMap<object, ServerContext>();

/** One for all schemas, however many roles there are. Apollo keeps their keys apart. */
const documentStore = createDocumentStore();

const requestListener: GraphQLRequestListener<ServerContext> = {
  async didEncounterErrors({ contextValue, errors }) {
    for (const error of errors) contextsOfErrors.set(error, contextValue);
  },
  async didResolveOperation({ contextValue, operationName, schema, operation }) {
    contextValue.request.operation = operationName?.slice(0, 100);
    // graphql 16 validates a mutation even if the schema has none, and then fails with an internal error.
    if (!operation || schema.getRootType(operation.operation)) return;
    const extensions = { code: 'GRAPHQL_VALIDATION_FAILED', http: { status: 400 } };
    throw new GraphQLError(`This API has no ${operation.operation}s.`, { extensions });
  },
};

const requestPlugin: ApolloServerPlugin<ServerContext> = {
  requestDidStart: async () => requestListener,
  async unexpectedErrorProcessingRequest({ requestContext, error }) {
    requestContext.contextValue.request.log.error({ err: error }, 'A request failed');
  },
};

export async function startApollo<Context extends ServerContext>(
  options: ApolloOptions<Context>,
): Promise<ApolloServer<Context>> {
  const { schema, isProduction, log, finishError } = options;
  const executor = options.compile ? compiledExecutor(schema) : undefined;
  const apollo = new ApolloServer<Context>({
    ...(executor ? { gateway: executor } : { schema }),
    nodeEnv: isProduction ? 'production' : 'development',
    logger: log,
    formatError(formatted, error) {
      const context = contextsOfErrors.get(Object(error));
      return context?.formatError?.(formatted, error) ?? shownError(formatted, error, isProduction, context?.request);
    },
    stringifyResult: (result: FormattedExecutionResult) =>
      `${stringifyExactly(finishError && result.errors ? { ...result, errors: result.errors.map(finishError) } : result)}\n`,
    includeStacktraceInErrorResponses: false,
    documentStore,
    // Each error scans the document for its line.
    validationOptions: { maxErrors: 20 },
    stopOnTerminationSignals: false,
    // Persisted queries are kept in one server's memory, and our servers are stateless.
    persistedQueries: false,
    plugins: [
      requestPlugin,
      ...options.plugins,
      // It would wrap every field's resolver, for hints that no field gives.
      ApolloServerPluginCacheControlDisabled(),
      ApolloServerPluginUsageReportingDisabled(),
      ApolloServerPluginSchemaReportingDisabled(),
      isProduction
        ? ApolloServerPluginLandingPageDisabled()
        : ApolloServerPluginLandingPageLocalDefault({ embed: { runTelemetry: false }, document: options.sampleQuery }),
      ...(executor ? [executor] : []),
    ],
  });
  await apollo.start();
  return apollo;
}
