import { printSchema } from 'graphql';
import { openDatabase } from '../database/open.js';
import { createLog } from '../process/log.js';
import type { Settings } from '../process/settings.js';
import { startService } from './service.js';

/** Prints the SDL that `serve` would serve with these settings. */
export async function printServedSchema(settings: Settings): Promise<void> {
  const log = createLog(settings.logLevel);
  const connection = await openDatabase(settings, 'serve', log);
  try {
    const { api } = await startService(settings, connection, log);
    console.log(printSchema((settings.relay ? api.relay() : api.graphql).schema));
  } finally {
    await connection.close();
  }
}
