import { GraphQLError } from 'graphql';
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
  process.on('unhandledRejection', dropAbandonedFieldError);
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

/**
 * When a list's item fails at once, graphql-js stops listening to the earlier ones. The reply has reported the list's
 * failure by then, so theirs must not end the process. Any other unheard rejection still does.
 */
function dropAbandonedFieldError(reason: unknown): void {
  if (!(reason instanceof GraphQLError && reason.path)) throw reason;
}
