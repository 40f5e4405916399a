import type { ServerResponse } from 'node:http';
import { sql } from 'drizzle-orm';
import { warnOfShortSecrets } from '../connections/keyset/seal.js';
import { type Connection, StartupError } from '../db/connection.js';
import { openEmbedded } from '../db/embedded.js';
import { openPostgres, type PostgresConnection } from '../db/postgres.js';
import type { LayerOptions } from '../index.js';
import type { Log } from './log.js';
import { sendJson } from './reply.js';
import type { Settings } from './settings.js';

/** `name` tells one command's embedded database from another's. */
export async function openDatabase(settings: Settings, name: string, log: Log): Promise<Connection> {
  const { databaseUrl: url, databaseReplicaUrls: replicaUrls } = settings;
  if (url === undefined && replicaUrls.length > 0) throw new StartupError('DATABASE_REPLICA_URLS needs DATABASE_URL.');
  if (url === undefined) return openEmbedded(settings.dataDir, name);
  const onError = (err: Error): void => log.warn({ err }, 'An idle database connection was lost');
  return openPostgres({ ...settings, url, replicaUrls, onError });
}

export function layerOptionsFrom(settings: Settings, log: Log): Omit<LayerOptions<unknown>, 'db' | 'types'> {
  // Before the library would, so that it goes to the log.
  warnOfShortSecrets(settings.cursorSecret, (message) => log.warn(message));
  return {
    prepare: settings.prepare,
    limits: { replyBytes: settings.maxReplyBytes },
    secret: settings.cursorSecret.length > 0 ? settings.cursorSecret : undefined,
    showStatements: settings.showStatements,
    indexAdvice: !settings.isProduction && ((advice) => log.warn(advice)),
  };
}

/** Healthy means that the primary and every replica answer. */
export async function sendHealth(response: ServerResponse, connection: Connection | PostgresConnection): Promise<void> {
  const isHealthy = await ('answers' in connection
    ? connection.answers()
    : connection.primary.execute(sql`select 1`).then(Boolean, () => false));
  sendJson(response, isHealthy ? 200 : 503, { status: isHealthy ? 'ok' : 'the database does not answer' });
}
