import type { IncomingMessage } from 'node:http';
import { getHeapStatistics } from 'node:v8';
import { abortOutgoingRequests } from '../../engine/actions/transport.js';
import { deliverRuns } from '../../engine/actions/worker.js';
import { firstLongNumber } from '../../engine/json/long-numbers.js';
import { ByteBudget } from '../../engine/live/byte-budget.js';
import { LiveQueries } from '../../engine/live/live-queries.js';
import { ReadBatches } from '../../engine/live/read-batches.js';
import { MetadataError, tooManyDigits } from '../../engine/metadata/error.js';
import { ADMIN, type Caller } from '../../engine/model/caller.js';
import { openApiDocument } from '../../engine/rest/openapi.js';
import { authenticator, checkAccessSettings } from '../auth/authentication.js';
import { isLoopback, refuseOtherPages } from '../auth/local-only.js';
import { parseJson, readBody } from '../http/body.js';
import { applyCors, HOSTED_SANDBOX_ORIGINS } from '../http/cors.js';
import { sendHealth } from '../http/health.js';
import type { Exchange } from '../http/listener.js';
import { sendMetrics } from '../http/metrics-route.js';
import { HttpError, requireMethod, sendJson } from '../http/reply.js';
import { type Application, runServer, type ServerDependencies } from '../lifecycle.js';
import { missedRenames } from '../process/hasura-variables.js';
import { RequestState } from '../process/request-state.js';
import type { Settings } from '../process/settings.js';
import { StartupError } from '../process/startup-error.js';
import { sendMetadataError, sendPlainError } from './errors/plain-error.js';
import { Gateway, GRAPHQL_PATHS, sampleQuery } from './gateway.js';
import { addGauges } from './gauges.js';
import { sendRefusal, serveGraphql, wantsLandingPage } from './graphql-route.js';
import { REST_PREFIX, serveRest } from './rest-route.js';
import { startService } from './service.js';
import { serveSockets } from './sockets.js';

/** The caller for the landing page, which runs no operation. */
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
  const { settings, log, metrics, listener, connection } = dependencies;
  for (const { message } of missedRenames(settings)) log.warn(message);
  const service = await startService(settings, connection, log);
  const gateway = new Gateway(dependencies, service);
  const authenticate = authenticator(settings);
  const origins = [...settings.corsOrigins, ...(settings.allowSandbox ? HOSTED_SANDBOX_ORIGINS : [])];
  const admit = (request: IncomingMessage): void => {
    if (settings.adminSecret === undefined) refuseOtherPages(request, origins);
  };
  await gateway.prepare('graphql', { caller: NOBODY, headers: {}, request: new RequestState(dependencies, '') });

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
  const live = new LiveQueries(settings.liveIntervalMs, memory);
  if (metrics) addGauges(metrics, live, service, connection);
  const closeSockets = serveSockets({
    dependencies,
    gateway,
    service,
    live,
    // Half of the pool stays free for requests.
    batches: new ReadBatches(Math.max(1, settings.poolSize >> 1), settings.maxReplyBytes),
    memory,
    authenticate,
    admit,
  });

  const identify = (
    { request: { headers }, response, state }: Exchange,
    operation?: () => Promise<unknown>,
  ): Caller | Promise<Caller> =>
    authenticate({
      headers,
      request: state,
      operation,
      setCookies: (cookies) => response.appendHeader('set-cookie', [...cookies]),
    });

  async function servePlain(exchange: Exchange): Promise<void> {
    const { request, response, path, state } = exchange;
    const isMetadata = path === '/v1/metadata' || path === '/v1/query';
    exchange.sendError = (...call) => sendPlainError(...call, settings.hasuraCompat);
    state.route = isMetadata
      ? 'metadata'
      : path.startsWith(REST_PREFIX)
        ? 'rest'
        : path === '/metrics'
          ? 'metrics'
          : 'other';
    admit(request);
    const caller = await identify(exchange);
    if (path.startsWith(REST_PREFIX)) return serveRest(gateway, service.api, caller, exchange);
    const requireAdmin = (allow: string): void => {
      const hasuraCode = 'access-denied';
      if (caller.role !== ADMIN)
        throw Object.assign(new HttpError(403, 'PERMISSION_DENIED', 'This route is for admins.'), { hasuraCode });
      requireMethod(request, allow);
    };
    if (isMetadata) {
      requireAdmin('POST');
      const body = await readBody(request);
      const [call, longNumber] = [parseJson(body), firstLongNumber(body)];
      if (longNumber) throw tooManyDigits(longNumber);
      // A metadata change cannot be interrupted, so the request timeout does not apply.
      state.liftTimeout();
      sendJson(response, 200, await service.call(call));
    } else if (path === '/metrics' && metrics) {
      requireAdmin('GET');
      await sendMetrics(exchange, metrics);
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
      const { request, response, path, search, state } = exchange;
      if (applyCors(request, response, origins)) return;
      if (path === '/healthz') return sendHealth(exchange, connection);
      if (path === '/') return void response.writeHead(302, { location: '/v1/graphql' }).end();
      const apiKind = GRAPHQL_PATHS.get(path);
      if (!apiKind)
        return servePlain(exchange).catch((error: unknown) => {
          if (!(error instanceof MetadataError)) throw error;
          state.countError('METADATA_REFUSED');
          sendMetadataError(response, error);
        });
      state.route = apiKind;
      exchange.sendError = (...call) => sendRefusal(gateway, ...call);
      admit(request);
      const isPage = wantsLandingPage(request, search);
      await serveGraphql(
        gateway,
        apiKind,
        (operation) => (isPage ? NOBODY : identify(exchange, operation)),
        exchange,
        settings.maxReplyBytes,
      );
    },

    async stop() {
      stopping.abort();
      setTimeout(abortOutgoingRequests, settings.shutdownTimeoutMs).unref();
      await Promise.all([closeSockets(), ...background]);
    },
  };
}
