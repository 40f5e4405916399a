import type { DatabaseConnection } from '../database/connection.js';
import type { Exchange } from './listener.js';
import { sendJson } from './reply.js';

/** Healthy means that every request can be served. The primary stands in for a replica that is down. */
export async function sendHealth({ response, state }: Exchange, connection: DatabaseConnection): Promise<void> {
  state.route = 'healthz';
  state.liftTimeout();
  const fault = await connection.findFault();
  sendJson(response, fault ? 503 : 200, { status: fault ?? 'ok' });
}
