import type { ApolloServer } from '@apollo/server';
import type { FormattedExecutionResult, GraphQLFormattedError } from 'graphql';
import type { Api, ApiKind } from '../../engine/api/api.js';
import type { Generated } from '../../engine/api/generate.js';
import type { MetadataService } from '../../engine/api/service.js';
import { startApollo } from '../graphql/apollo.js';
import type { ServerDependencies } from '../lifecycle.js';
import { createContext, type OperationInput, type ServeContext } from './context.js';
import { withHasuraCode } from './errors/hasura-codes.js';
import { introspectionPlugin } from './introspection.js';
import { unusedVariablesPlugin } from './unused-variables.js';

export const GRAPHQL_PATHS: ReadonlyMap<string, ApiKind> = new Map([
  ['/v1/graphql', 'graphql'],
  ['/graphql', 'graphql'],
  ['/v1beta1/relay', 'relay'],
]);

export interface OperationRequest {
  readonly query: string;
  readonly variables?: Record<string, unknown> | undefined;
  readonly operationName?: string | undefined;
}

interface PreparedServer {
  readonly apollo: ApolloServer<ServeContext>;
  readonly context: ServeContext;
}

/** The one way to run an operation, so that HTTP, sockets and REST share their limits, access rules and errors. */
export class Gateway {
  readonly #dependencies: ServerDependencies;
  readonly #service: MetadataService;
  /** Weak, so that an old version's Apollo Server is freed with its schema after its last request. */
  readonly #servers = new WeakMap<Generated, Promise<PreparedServer['apollo']>>();

  constructor(dependencies: ServerDependencies, service: MetadataService) {
    this.#dependencies = dependencies;
    this.#service = service;
  }

  /** Every GraphQL error goes through this on its way out. */
  readonly finishError = (error: GraphQLFormattedError): GraphQLFormattedError =>
    withHasuraCode(error, this.isHasuraCompatible);

  get isHasuraCompatible(): boolean {
    return this.#dependencies.settings.hasuraCompat;
  }

  async prepare(apiKind: ApiKind, input: OperationInput, api: Api = this.#service.api): Promise<PreparedServer> {
    const generated = await api.generatedFor(apiKind, input.caller);
    let apollo = this.#servers.get(generated);
    if (!apollo) {
      const { settings, log } = this.#dependencies;
      apollo = startApollo<ServeContext>({
        schema: generated.schema,
        plugins: [unusedVariablesPlugin, generated.plugin, introspectionPlugin(settings.maxReplyBytes)],
        finishError: this.finishError,
        isProduction: settings.isProduction,
        compile: settings.compile,
        log,
        // The landing page needs no secret, so it must not name a table.
        sampleQuery: settings.adminSecret === undefined ? sampleQuery(api) : '{ __typename }',
      });
      this.#servers.set(generated, apollo);
    }
    return {
      apollo: await apollo,
      context: createContext(this.#dependencies, api, generated, input),
    };
  }
}

export async function run(
  { apollo, context }: PreparedServer,
  request: OperationRequest,
): Promise<FormattedExecutionResult> {
  const { body } = await apollo.executeOperation(request, { contextValue: context });
  return body.kind === 'single' ? body.singleResult : body.initialResult;
}

/** A first page of some table, on one line. */
export function sampleQuery({ tables }: Api): string {
  const table = tables.find((each) => each.key);
  if (!table) return '{ __typename }';
  const columns = [...table.columns.keys()].slice(0, 3).join(' ');
  return `{ ${table.roots.connection}(first: 3) { nodes { ${columns} } pageInfo { hasNextPage endCursor } } }`;
}
