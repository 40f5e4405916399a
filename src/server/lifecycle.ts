import type { Connection } from '../db/connection.js';
import { openDatabase } from './database.js';
import { type Handler, type Listener, listen } from './http.js';
import { createLog, type Log } from './log.js';
import type { Settings } from './settings.js';

export interface Surroundings {
  readonly settings: Settings;
  readonly log: Log;
  readonly listener: Listener;
  readonly connection: Connection;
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
  start: (surroundings: Surroundings) => Promise<Application>,
): Promise<void> {
  const log = createLog(settings.logLevel);
  const listener = await listen(settings, log);
  let connection: Connection | undefined;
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
