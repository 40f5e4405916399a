import type { DatabaseConnection } from './database/connection.js';
import { openDatabase } from './database/open.js';
import { type Handler, type Listener, listen } from './http/listener.js';
import { createLog, type Log } from './process/log.js';
import type { Settings } from './process/settings.js';

export interface ServerDependencies {
  readonly settings: Settings;
  readonly log: Log;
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
  const listener = await listen(settings, log);
  let connection: DatabaseConnection | undefined;
  try {
    connection = await openDatabase(settings, name, log);
    const application = await start({ settings, log, listener, connection });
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
