import type { GraphQLResolveInfo } from 'graphql';
import { type Database, hasReplicas, type ReadOptions, Session } from '../sql/session.js';
import type { Settings } from './model.js';
import { originalContext, perExecution } from './per-execution.js';

/** A database that is there only while a statement runs, because a transaction has to be opened around it. */
export class Lender {
  readonly lend: <T>(work: (db: Database) => Promise<T>) => Promise<T>;

  constructor(lend: Lender['lend']) {
    this.lend = lend;
  }
}

const replicas = perExecution<Map<Database, Session>>();

/** A mutation reads from the primary. Any other request keeps to one replica, so that its fields agree. */
export function withSession<T>(
  settings: Settings,
  context: unknown,
  info: GraphQLResolveInfo,
  work: (session: Session) => Promise<T>,
): Promise<T> {
  const { operation } = info.operation;
  const db = typeof settings.db === 'function' ? settings.db(context, operation, info) : settings.db;
  if (db instanceof Lender) return db.lend((lent) => work(Session.of(lent, 'write')));
  if (operation === 'mutation' || !hasReplicas(db)) return work(Session.of(db, 'write'));
  const chosen = replicas(info, () => new Map());
  const session = chosen.get(db) ?? Session.of(db, 'read');
  chosen.set(db, session);
  return work(session);
}

export function readOptionsFor(
  { prepare, statements, limits }: Settings,
  context: unknown,
  info: GraphQLResolveInfo,
): ReadOptions {
  const log = statements?.get(originalContext(info, () => context) as object);
  const maxBytes = Number.isFinite(limits.replyBytes) ? limits.replyBytes : undefined;
  return { prepare, maxBytes, onStatement: log && ((sql, milliseconds) => log.push({ sql, milliseconds })) };
}
