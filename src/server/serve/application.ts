import type { IncomingMessage } from 'node:http';
import { getHeapStatistics } from 'node:v8';
import { hangUpOnHandlers } from '../../engine/actions/transport.js';
import { deliverRuns } from '../../engine/actions/worker.js';
import { ByteBudget } from '../../engine/live/byte-budget.js';
import { LiveQueries } from '../../engine/live/live-queries.js';
import { MetadataError } from '../../engine/metadata/error.js';
import { ADMIN, type Caller } from '../../engine/model/caller.js';
import { openApiDocument } from '../../engine/rest/openapi.js';
import { parseJson, readBody } from '../http/body.js';
import { applyCors, HOSTED_SANDBOX_ORIGINS } from '../http/cors.js';
import { sendHealth } from '../http/health.js';
import type { Exchange } from '../http/listener.js';
import { HttpError, sendJson } from '../http/reply.js';
import { type Application, runServer, type ServerDependencies } from '../lifecycle.js';
import type { Settings } from '../process/settings.js';
import { StartupError } from '../process/startup-error.js';
import { authenticator, checkAccessSettings } from './authentication.js';
import { Gateway, GRAPHQL_PATHS, sampleQuery } from './gateway.js';
import { serveGraphql, wantsLandingPage } from './graphql-route.js';
import { isLoopback, refuseOtherPages } from './local-only.js';
import { sendPlainError } from './plain-error.js';
import { REST_PREFIX, serveRest } from './rest-route.js';
import { startService } from './service.js';
import { serveSockets } from './sockets.js';

/** Stands in for the landing page, which runs no operation. */
const NOBODY: Caller = { role: '', session: {} };

/** `edgewise serve`: the generated API. */
export async function serve(settings: Settings): Promise<void> {
  checkAccessSettings(settings);
  if (settings.adminSecret === undefined && !isLoopback(settings.host)) {
    throw new StartupError(
      `Set EDGEWISE_ADMIN_SECRET to listen on ${settings.host}: without one, every caller is admin.`,
    );
  }
  if (settings.adminSecret === undefined && settings.corsOrigins.includes('*')) {
    throw new StartupError(
      'Set EDGEWISE_ADMIN_SECRET to allow every origin: without one, any web page would be admin.',
    );
  }
  await runServer('serve', settings, start);
}

async function start(dependencies: ServerDependencies): Promise<Application> {
  const { settings, log, listener, connection } = dependencies;
  const service = await startService(settings, connection, log);
  const gateway = new Gateway(dependencies, service);
  const authenticate = authenticator(settings);
  const origins = [...settings.corsOrigins, ...(settings.allowSandbox ? HOSTED_SANDBOX_ORIGINS : [])];
  const admit = (request: IncomingMessage): void => {
    if (settings.adminSecret === undefined) refuseOtherPages(request, origins);
  };
  await gateway.prepare('graphql', NOBODY, {});

  const stopping = new AbortController();
  const actions = () => (service.isStored && !settings.readOnly ? service.api.actions : undefined);
  const background = [
    service.follow(stopping.signal),
    deliverRuns(
      { db: connection.primary, actions, retentionMs: settings.actionRetentionSeconds * 1000, log },
      stopping.signal,
    ),
  ];
  const memory = new ByteBudget(getHeapStatistics().heap_size_limit / 8);
  const closeSockets = serveSockets({
    server: listener.server,
    gateway,
    live: new LiveQueries(settings.liveIntervalMs, memory),
    memory,
    authenticate,
    admit,
  });

  async function servePlain(exchange: Exchange): Promise<void> {
    const { request, response, path } = exchange;
    admit(request);
    const caller = await authenticate(request.headers);
    if (path.startsWith(REST_PREFIX)) return serveRest(gateway, service.api, caller, exchange);
    const requireAdmin = (allow: string): void => {
      if (caller.role !== ADMIN) throw new HttpError(403, 'PERMISSION_DENIED', 'This route is for admins.');
      if (request.method !== allow)
        throw new HttpError(405, 'METHOD_NOT_ALLOWED', `Allowed methods: ${allow}.`, { allow });
    };
    if (path === '/v1/metadata' || path === '/v1/query') {
      requireAdmin('POST');
      sendJson(response, 200, await service.call(parseJson(await readBody(request))));
    } else if (path === '/api/swagger/json') {
      requireAdmin('GET');
      sendJson(response, 200, openApiDocument(service.api.endpoints, service.api.graphql.schema));
    } else if (path === '/v2/query') {
      throw new MetadataError(
        'not-supported',
        '/v2/query and run_sql are not supported. Use psql or your migration tool, then reload_metadata.',
      );
    } else throw new HttpError(404, 'NOT_FOUND', 'Nothing is served here. The API is at /v1/graphql.');
  }

  const url = `${listener.url}/v1/graphql`;
  const secret = settings.adminSecret === undefined ? '' : ' -H "x-hasura-admin-secret: $EDGEWISE_ADMIN_SECRET"';
  return {
    greeting: [
      `Edgewise is serving ${url} with ${service.api.tables.length} tables and views from ${connection.description}.`,
      settings.isProduction ? 'Try:' : 'Open it in a browser, or try:',
      `  curl ${url}${secret} -H 'content-type: application/json' -d '${JSON.stringify({ query: sampleQuery(service.api) })}'`,
    ].join('\n'),

    async handler(exchange) {
      const { request, response, path, search } = exchange;
      if (applyCors(request, response, origins)) return;
      if (path === '/healthz') return sendHealth(response, connection);
      if (path === '/') return void response.writeHead(302, { location: '/v1/graphql' }).end();
      const apiKind = GRAPHQL_PATHS.get(path);
      if (!apiKind) return servePlain(exchange).catch((error: unknown) => sendPlainError(response, error, log));
      admit(request);
      const caller = wantsLandingPage(request, search) ? NOBODY : await authenticate(request.headers);
      await serveGraphql(gateway, apiKind, caller, exchange, settings.maxReplyBytes);
    },

    async stop() {
      stopping.abort();
      setTimeout(hangUpOnHandlers, settings.shutdownTimeoutMs).unref();
      await Promise.all([closeSockets(), ...background]);
    },
  };
}
