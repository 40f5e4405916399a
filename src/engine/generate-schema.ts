import { PgDialect } from 'drizzle-orm/pg-core';
import { Kind } from 'graphql';
import { requireKnownOptions } from '../connections/graphql/known-options.js';
import type { BoundResolvers } from '../connections/graphql/layer-types.js';
import type { Settings } from '../connections/graphql/model.js';
import type { LayerOptions } from '../connections/graphql/options.js';
import { originalContext } from '../connections/graphql/per-execution.js';
import type { LayerPlugin } from '../connections/graphql/plugin.js';
import { Lender } from '../connections/graphql/sessions.js';
import { SETTINGS_OPTIONS, settingsFrom } from '../connections/graphql/settings.js';
import { ConfigurationError } from '../connections/keyset/errors.js';
import { type Database, hasReplicas } from '../connections/sql/session.js';
import { type ColumnNamer, catalogFromDrizzle } from './catalog/from-drizzle.js';
import { defaultMetadata } from './metadata/defaults.js';
import type { Inconsistency } from './metadata/error.js';
import { trackTables } from './metadata/tracking.js';
import { generate } from './schema/generate.js';
import { settle } from './writes/settle.js';
import { OperationTransaction, type Transact, transactionPerStatement } from './writes/transaction.js';

/** The options of `generateSchema`. Those that it shares with `createLayer` mean the same. */
export interface GenerateSchemaOptions<Context> extends Omit<LayerOptions<Context>, 'types'> {
  /** A Drizzle schema, as from `import * as tables`. Every table and view in it is served, to every caller. */
  readonly tables: object;
  /** Leaves the mutations out. With `false`, an operation of several mutations needs `plugin`. @default true */
  readonly readOnly?: boolean | undefined;
  /** Drizzle's `casing`, for when `db` is a function. @default that of `db` */
  readonly casing?: 'snake_case' | 'camelCase' | undefined;
}

/** A generated API, to merge with hand-written types and resolvers. */
export interface GeneratedSchema {
  /** SDL whose root types are `Query` and `Mutation`. */
  readonly typeDefs: string;
  readonly resolvers: BoundResolvers;
  /** The Apollo Server plugin that enforces `limits`, and runs an operation's mutations in one transaction. */
  readonly plugin: LayerPlugin;
}

/**
 * Generates a Hasura-style API from Drizzle tables: lists, connections, aggregates and relationships with filters,
 * and on request mutations. It reads nothing from the database.
 */
export function generateSchema<Context = unknown>(options: GenerateSchemaOptions<Context>): GeneratedSchema {
  requireKnownOptions(options, [...SETTINGS_OPTIONS, 'tables', 'readOnly', 'casing'], 'generateSchema');
  const { tables, readOnly = true } = options;
  if (typeof readOnly !== 'boolean') throw new ConfigurationError('"readOnly" must be true or false.');
  const catalog = catalogFromDrizzle(tables ?? {}, columnNamer(options));
  if (catalog.size === 0) throw new ConfigurationError('"tables" holds no Drizzle PostgreSQL table or view.');
  const skipped: Inconsistency[] = [];
  const tracked = trackTables(defaultMetadata([...catalog.values()], skipped).tables, catalog, skipped);
  for (const { name, reason } of skipped) console.warn(`Edgewise: ${name} is not served. ${reason}`);

  const given = settingsFrom(options as LayerOptions<unknown>);
  const requests = new WeakMap<object, { transaction?: OperationTransaction }>();
  const db: Settings['db'] = (context, operation, info) => {
    const chosen = typeof options.db === 'function' ? options.db(context as Context, operation) : options.db;
    if (operation !== 'mutation' || readOnly) return chosen;
    const request = requests.get(originalContext(info, () => context) as object);
    if (request) {
      request.transaction ??= new OperationTransaction(transactOn(chosen));
      const { transaction } = request;
      return new Lender((work) => transaction.lend(work));
    }
    const [first, ...others] = info.operation.selectionSet.selections;
    if (first?.kind === Kind.FIELD && others.length === 0) return transactionPerStatement(transactOn(chosen));
    throw new ConfigurationError(
      "To run several mutations in one transaction, give generateSchema's plugin to Apollo Server.",
    );
  };

  const roots = { query: 'Query', mutation: readOnly ? undefined : 'Mutation' };
  const {
    typeDefs,
    resolvers,
    plugin: limits,
  } = generate(tracked, { settings: { ...given, db }, roots, isRelay: false });
  const plugin: LayerPlugin & {
    unexpectedErrorProcessingRequest(event: { requestContext: { contextValue: object } }): Promise<void>;
  } = {
    async requestDidStart(event) {
      const listener = await limits.requestDidStart(event);
      const request: { transaction?: OperationTransaction } = {};
      requests.set(event.contextValue, request);
      return {
        ...listener,
        // A wrapper may pass a copy of the context on, and the transaction has to be found all the same.
        async executionDidStart(running) {
          if (running.operation?.operation !== 'mutation') return listener.executionDidStart?.(running);
          return { willResolveField: ({ info }) => void originalContext(info, () => event.contextValue) };
        },
        async willSendResponse(ending) {
          await listener.willSendResponse?.(ending);
          if (request.transaction) await settle(request.transaction, ending);
        },
      };
    },
    unexpectedErrorProcessingRequest: async ({ requestContext }) =>
      requests.get(requestContext.contextValue)?.transaction?.end(false),
  };
  return { typeDefs, resolvers: resolvers as BoundResolvers, plugin };
}

function transactOn(db: Database): Transact {
  const primary = (hasReplicas(db) ? db.$primary : db) as Database & { transaction: Transact };
  return (work) => primary.transaction(work);
}

function columnNamer({ db, casing }: Pick<GenerateSchemaOptions<never>, 'db' | 'casing'>): ColumnNamer {
  const dialect = (casing === undefined && Reflect.get(db ?? {}, 'dialect')) || new PgDialect({ casing });
  return (column) => (column.keyAsName ? dialect.casing.convert(column.name) : column.name);
}
