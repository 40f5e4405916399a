import type { ServerResponse } from 'node:http';
import { sql } from 'drizzle-orm';
import type { DatabaseConnection } from '../database/connection.js';
import type { PostgresConnection } from '../database/postgres.js';
import { sendJson } from './reply.js';

/** Healthy means that the primary and every replica answer. */
export async function sendHealth(
  response: ServerResponse,
  connection: DatabaseConnection | PostgresConnection,
): Promise<void> {
  const isHealthy = await ('answers' in connection
    ? connection.answers()
    : connection.primary.execute(sql`select 1`).then(Boolean, () => false));
  sendJson(response, isHealthy ? 200 : 503, { status: isHealthy ? 'ok' : 'the database does not answer' });
}
