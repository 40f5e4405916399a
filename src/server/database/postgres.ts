import { drizzle } from 'drizzle-orm/node-postgres';
import type pg from 'pg';
import type { Db } from '../../db/database.js';
import { StartupError } from '../process/startup-error.js';
import type { DatabaseAccess, DatabaseConnection, Requester } from './connection.js';
import { DatabaseServer, type Query, type ServerOptions } from './database-server.js';
import { isAllBusy } from './pool.js';
import { describeUrl } from './url.js';

interface PostgresOptions extends ServerOptions {
  readonly url: string;
  readonly replicaUrls: readonly string[];
  /** Whether a read-only primary counts as healthy. */
  readonly readOnly?: boolean;
}

/** The log needs a failed statement's parameters to redact them from the message. Drizzle 1.0 omits them by default. */
const OPTIONS = { paramsInErrors: true };
const CHECK_REPLICAS_EVERY_MS = 1000;
/** SQLSTATEs for a wrong user, password or database name. Retrying does not fix these. */
const WRONG_SETTING = /^(28|3D)/;

/** The primary and its replicas, as one database. */
export async function openPostgres(options: PostgresOptions): Promise<DatabaseConnection> {
  const servers = await openServers(options);
  const [primary, ...replicas] = servers as [DatabaseServer, ...DatabaseServer[]];
  const watch = setInterval(() => {
    for (const replica of replicas) void replica.check();
  }, CHECK_REPLICAS_EVERY_MS).unref();

  const template = drizzle({ client: { query() {} } as unknown as pg.PoolClient, ...OPTIONS });
  const session: object = Reflect.get(template, 'session');
  // A new Drizzle instance would have a new dialect, and the library caches statements per dialect.
  const handleOn = (query: Query): Db =>
    Object.assign(Object.create(template), {
      session: Object.assign(Object.create(session), { client: { query, deallocates: true } }),
    });

  function accessFor(requester?: Requester): DatabaseAccess {
    let chosen: DatabaseServer | undefined;
    /** Replicas are read-only, so work that loses its connection can safely be retried on another server. */
    async function read<T>(work: (server: DatabaseServer, onLost?: () => void) => Promise<T>): Promise<T> {
      const lost: DatabaseServer[] = [];
      for (;;) {
        const candidates = replicas.filter((each) => each.isUp && !lost.includes(each));
        if (!chosen || !candidates.includes(chosen)) chosen = candidates[Math.floor(Math.random() * candidates.length)];
        const server = chosen;
        if (!server) return work(primary);
        try {
          return await work(server, () => lost.push(server));
        } catch (error) {
          // The pool's timeout can come before the next check, when its connections wait for a silent server.
          if (isAllBusy(error) && (await server.check()) === 'down') lost.push(server);
          if (!lost.includes(server) || requester?.signal.aborted) throw error;
          void server.check();
        }
      }
    }

    const onPrimary = handleOn((config, values) => primary.query(config, values, requester));
    return {
      primary: onPrimary,
      db:
        replicas.length === 0
          ? onPrimary
          : handleOn((config, values) => read((server, onLost) => server.query(config, values, requester, onLost))),
      transaction(intent, work) {
        const run = (server: DatabaseServer, onLost?: () => void) =>
          server.transaction(intent, (query) => work(handleOn(query)), requester, onLost);
        return intent === 'read' ? read(run) : run(primary);
      },
    };
  }

  return {
    ...accessFor(),
    accessFor,
    description: describeUrl(options.url),
    // With no parameters, a script goes as one simple query, and PostgreSQL runs that as one transaction.
    runScript: async (text) => void (await primary.query({ text })),
    async findFault() {
      const state = await primary.check();
      if (state === 'down') return 'the database does not answer';
      return state === 'read-only' && !options.readOnly ? 'the database takes no writes' : undefined;
    },
    pools: () => servers.map((server) => server.poolState),
    async close() {
      clearInterval(watch);
      await Promise.all(servers.map((server) => server.close()));
    },
  };
}

/** A replica that is down does not prevent startup. */
async function openServers(options: PostgresOptions): Promise<DatabaseServer[]> {
  const servers: DatabaseServer[] = [];
  for (const [index, url] of [options.url, ...options.replicaUrls].entries()) {
    try {
      const server = new DatabaseServer(index === 0 ? 'primary' : `replica_${index}`, url, options);
      servers.push(server);
      await server.open().catch(async (error: NodeJS.ErrnoException) => {
        if (index === 0 || WRONG_SETTING.test(error.code ?? '')) throw error;
        await server.check();
      });
    } catch (error) {
      await Promise.all(servers.map((server) => server.close()));
      const { message, code } = error as NodeJS.ErrnoException;
      const setting = index === 0 ? 'DATABASE_URL' : 'DATABASE_REPLICA_URLS';
      throw new StartupError(`Cannot connect to ${describeUrl(url)}: ${message || code}. Check ${setting}.`);
    }
  }
  return servers;
}
