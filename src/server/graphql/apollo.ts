import { ApolloServer, type ApolloServerPlugin, type BaseContext } from '@apollo/server';
import {
  ApolloServerPluginCacheControlDisabled,
  ApolloServerPluginLandingPageDisabled,
  ApolloServerPluginSchemaReportingDisabled,
  ApolloServerPluginUsageReportingDisabled,
} from '@apollo/server/plugin/disabled';
import { ApolloServerPluginLandingPageLocalDefault } from '@apollo/server/plugin/landingPage/default';
import type { GraphQLSchema } from 'graphql';
import { stringifyExactly } from '../../engine/json/long-numbers.js';
import { compiledExecutor } from '../../index.js';
import type { Log } from '../process/log.js';
import { createDocumentStore } from './document-store.js';
import { errorFormatter } from './format-error.js';

interface ApolloOptions<Context extends BaseContext> {
  readonly schema: GraphQLSchema;
  readonly plugins: readonly ApolloServerPlugin<Context>[];
  readonly isProduction: boolean;
  readonly compile: boolean;
  readonly log: Log;
  /** The query that Apollo Sandbox opens with. */
  readonly sampleQuery: string;
}

export async function startApollo<Context extends BaseContext>(
  options: ApolloOptions<Context>,
): Promise<ApolloServer<Context>> {
  const { schema, isProduction, log } = options;
  const executor = options.compile ? compiledExecutor(schema) : undefined;
  const apollo = new ApolloServer<Context>({
    ...(executor ? { gateway: executor } : { schema }),
    nodeEnv: isProduction ? 'production' : 'development',
    logger: log,
    formatError: errorFormatter(log, isProduction),
    stringifyResult: (result) => `${stringifyExactly(result)}\n`,
    includeStacktraceInErrorResponses: false,
    documentStore: createDocumentStore(),
    // Each error scans the document for its line.
    validationOptions: { maxErrors: 20 },
    stopOnTerminationSignals: false,
    // They live in one server's memory, and our servers hold no state.
    persistedQueries: false,
    plugins: [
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
