import type { DatabaseConnection } from './database/connection.js';
import { openDatabase } from './database/open.js';
import { type Handler, type Listener, listen } from './http/listener.js';
import { createLog } from './process/log.js';
import type { Metrics } from './process/metrics.js';
import type { Monitor } from './process/request-state.js';
import type { Settings } from './process/settings.js';

export interface ServerDependencies extends Monitor {
  readonly settings: Settings;
  readonly listener: Listener;
  readonly connection: DatabaseConnection;
}

/** What a command serves. */
export interface Application {
  readonly handler: Handler;
  /** Printed once it is ready. */
  readonly greeting: string;
  /** Ends background work and open sockets, while requests finish. */
  stop?(): Promise<void>;
}

/** Runs an application until SIGTERM or SIGINT, then finishes the open requests. */
export async function runServer(
  name: string,
  settings: Settings,
  start: (dependencies: ServerDependencies) => Promise<Application>,
): Promise<void> {
  const log = createLog(settings.logLevel);
  const metrics = settings.metrics ? new (await import('./process/metrics.js')).Metrics() : undefined;
  const listener = await listen(settings, { log, metrics });
  let connection: DatabaseConnection | undefined;
  try {
    connection = await openDatabase(settings, name, log);
    if (metrics) measurePools(metrics, connection);
    const application = await start({ settings, log, metrics, listener, connection });
    const signalled = new Promise((resolve) => process.on('SIGTERM', resolve).on('SIGINT', resolve));
    listener.serve(application.handler);
    console.log(application.greeting);
    await signalled;
    await Promise.all([listener.close(), application.stop?.()]);
  } finally {
    listener.server.close().closeAllConnections();
    await connection?.close();
  }
}

function measurePools(metrics: Metrics, { pools, findFault }: DatabaseConnection): void {
  metrics.addGauge(
    'pool_connections',
    'Open connections to each database.',
    () =>
      pools().flatMap((pool) =>
        (['busy', 'idle'] as const).map((state) => [{ database: pool.database, state }, pool[state]] as const),
      ),
    ['database', 'state'],
  );
  metrics.addGauge(
    'pool_waiting',
    'Statements and transactions that wait for a connection.',
    () => pools().map(({ database, waiting }) => [{ database }, waiting]),
    ['database'],
  );
  metrics.addGauge(
    'database_up',
    'Whether each database answered its last check.',
    async () => (await findFault().then(pools)).map(({ database, isUp }) => [{ database }, Number(isUp)]),
    ['database'],
  );
}
