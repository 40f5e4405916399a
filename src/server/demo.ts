import { createBlogLayer } from '../resolvers/layer.js';
import { createBlogSchema } from '../resolvers/schema.js';
import type { DatabaseAccess } from './database/connection.js';
import { requireTables } from './database/seed.js';
import { type ServerContext, startApollo } from './graphql/apollo.js';
import { execute, readGraphqlRequest, sendGraphqlResponse } from './graphql/requests.js';
import { SECRET_HEADER, secretChecker } from './http/admin-secret.js';
import { applyCors, HOSTED_SANDBOX_ORIGINS } from './http/cors.js';
import { sendHealth } from './http/health.js';
import { sendMetrics } from './http/metrics-route.js';
import { HttpError } from './http/reply.js';
import type { Application, ServerDependencies } from './lifecycle.js';
import { layerOptionsFrom } from './process/layer-options.js';

const SAMPLE_QUERY = `# Pass an endCursor as $after for the next page.
query NewestArticles($after: String) {
  articles(first: 5, after: $after, orderBy: NEWEST) {
    totalCount
    edges {
      cursor
      node {
        title
        publishedAt
        author { name }
        tags(first: 3) { nodes { name } }
      }
    }
    pageInfo { hasNextPage endCursor }
  }
}`;

const SHORT_QUERY = '{ articles(first: 3) { nodes { title author { name } } pageInfo { hasNextPage endCursor } } }';

interface DemoContext extends ServerContext {
  readonly database: DatabaseAccess;
}

/** The sample API of schema.graphql. */
export async function startDemo({
  settings,
  log,
  metrics,
  listener,
  connection,
}: ServerDependencies): Promise<Application> {
  const { isProduction } = settings;
  await requireTables(connection, settings.seed);
  const layer = createBlogLayer(
    (context, operation) => (context as DemoContext).database[operation === 'mutation' ? 'primary' : 'db'],
    layerOptionsFrom(settings, log),
  );
  const schema = createBlogSchema(layer, (context, work) => {
    const { database, request } = context as DemoContext;
    return database.transaction('write', async (tx) => {
      const result = await work(tx);
      // Each mutation field commits separately, so after the first commit the request must not time out.
      request.liftTimeout();
      return result;
    });
  });
  const apollo = await startApollo<DemoContext>({
    schema,
    plugins: [layer.plugin],
    isProduction,
    compile: settings.compile,
    log,
    sampleQuery: SAMPLE_QUERY,
  });
  const origins = [...settings.corsOrigins, ...(isProduction ? [] : HOSTED_SANDBOX_ORIGINS)];
  const url = `${listener.url}/graphql`;

  return {
    greeting: [
      `Edgewise is serving ${url} from ${connection.description}.`,
      isProduction ? 'Try:' : 'Open it in a browser, or try:',
      `  curl ${url} -H 'content-type: application/json' -d '${JSON.stringify({ query: SHORT_QUERY })}'`,
    ].join('\n'),

    async handler(exchange) {
      const { request, response, path, search, state } = exchange;
      if (applyCors(request, response, origins)) return;
      if (path === '/graphql') {
        state.route = 'graphql';
        const context = { request: state, database: connection.accessFor(state) };
        sendGraphqlResponse(response, await execute(apollo, await readGraphqlRequest(request, search), context));
      } else if (path === '/metrics' && metrics) {
        state.route = 'metrics';
        if (settings.adminSecret) secretChecker(settings.adminSecret)(request.headers[SECRET_HEADER]);
        await sendMetrics(exchange, metrics);
      } else if (path === '/healthz') await sendHealth(exchange, connection);
      else if (path === '/') response.writeHead(302, { location: '/graphql' }).end();
      else throw new HttpError(404, 'NOT_FOUND', 'Nothing is served here. The API is at /graphql.');
    },
  };
}
