import type { Log } from '../process/log.js';
import type { Settings } from '../process/settings.js';
import { StartupError } from '../process/startup-error.js';
import type { DatabaseConnection } from './connection.js';
import { openEmbedded } from './embedded.js';
import { openPostgres } from './postgres.js';

/** `name` tells one command's embedded database from another's. */
export async function openDatabase(settings: Settings, name: string, log: Log): Promise<DatabaseConnection> {
  const { databaseUrl: url, databaseReplicaUrls: replicaUrls } = settings;
  if (url === undefined && replicaUrls.length > 0) throw new StartupError('DATABASE_REPLICA_URLS needs DATABASE_URL.');
  if (url === undefined) return openEmbedded(settings.dataDir, name);
  return openPostgres({ ...settings, url, replicaUrls, log });
}
