import type { GraphQLResolveInfo } from 'graphql';
import type { Database } from '../database/drizzle-client.js';
import { hasReplicas } from '../database/drizzle-client.js';
import { type ReadOptions, Session } from '../database/session.js';
import type { LayerSettings } from '../model/model.js';
import { originalContext, perExecution } from '../model/per-execution.js';

const replicas = perExecution<Map<Database, Session>>();

/** A mutation reads from the primary. Any other request stays on one replica, so that its fields are consistent. */
export function withSession<T>(
  settings: LayerSettings,
  context: unknown,
  info: GraphQLResolveInfo,
  work: (session: Session) => Promise<T>,
): Promise<T> {
  return settings.withDatabase(context, info, (db) => {
    if (info.operation.operation === 'mutation' || !hasReplicas(db)) return work(Session.of(db, 'write'));
    const chosen = replicas(info, () => new Map());
    const session = chosen.get(db) ?? Session.of(db, 'read');
    chosen.set(db, session);
    return work(session);
  });
}

export function readOptionsFor(
  { prepare, statements, limits }: LayerSettings,
  context: unknown,
  info: GraphQLResolveInfo,
): ReadOptions {
  const log = statements?.get(originalContext(info, () => context) as object);
  const maxBytes = Number.isFinite(limits.replyBytes) ? limits.replyBytes : undefined;
  return { prepare, maxBytes, onStatement: log && ((sql, milliseconds) => log.push({ sql, milliseconds })) };
}
