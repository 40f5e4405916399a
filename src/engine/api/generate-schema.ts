import { PgDialect } from 'drizzle-orm/pg-core';
import { Kind } from 'graphql';
import type { LayerSettings } from '../../connections/core.js';
import { ConfigurationError, originalContext, settingsFrom } from '../../connections/core.js';
import type { BoundResolvers, LayerOptions, LayerPlugin } from '../../index.js';
import { type ColumnNamer, catalogFromDrizzle } from '../catalog/from-drizzle.js';
import type { Inconsistency } from '../metadata/error.js';
import { defaultMetadata } from '../model/defaults.js';
import { track } from '../model/tracking.js';
import type { TransactionRunner } from '../writes/transaction.js';
import { runAlone } from '../writes/transaction.js';
import { generate } from './generate.js';
import { runAtOnce } from './slices.js';

/** The options of `generateSchema`. Those that it shares with `createLayer` mean the same. */
export interface GenerateSchemaOptions<Context> extends Omit<LayerOptions<Context>, 'types' | 'relations' | 'ids'> {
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
  const given = settingsFrom(options as LayerOptions<unknown>, 'generateSchema', ['tables', 'readOnly', 'casing']);
  const { tables, readOnly = true } = options;
  if (typeof readOnly !== 'boolean') throw new ConfigurationError('"readOnly" must be true or false.');
  const catalog = catalogFromDrizzle(tables ?? {}, columnNamer(options));
  if (catalog.size === 0) throw new ConfigurationError('"tables" holds no Drizzle PostgreSQL table or view.');
  const skipped: Inconsistency[] = [];
  const tracked = track(defaultMetadata([...catalog.values()], skipped), { catalog }, skipped);
  for (const { name, reason } of skipped) console.warn(`Edgewise: ${name} is not served. ${reason}`);

  const withDatabase: LayerSettings['withDatabase'] = (context, info, work) =>
    given.withDatabase(context, info, (db) => {
      if (info.operation.operation !== 'mutation' || readOnly) return work(db);
      const primary = Reflect.get(db, '$primary') ?? db;
      const transact: TransactionRunner = (run) => primary.transaction(run);
      const transaction = transactionOf(originalContext(info, () => context));
      if (transaction) return transaction.run(transact, work);
      const [first, ...others] = info.operation.selectionSet.selections;
      if (first?.kind === Kind.FIELD && others.length === 0) return runAlone(transact, work);
      throw new ConfigurationError(
        "To run several mutations in one transaction, give generateSchema's plugin to Apollo Server.",
      );
    });

  const roots = { query: 'Query', mutation: readOnly ? undefined : 'Mutation' };
  const settings = { ...given, withDatabase, needsOriginalContext: true };
  const { definitions, resolvers, plugin, transactionOf } = runAtOnce(
    generate(tracked, { settings, roots, isRelay: false }),
  );
  return { typeDefs: definitions.join('\n\n'), resolvers: resolvers as BoundResolvers, plugin };
}

function columnNamer({ db, casing }: Pick<GenerateSchemaOptions<never>, 'db' | 'casing'>): ColumnNamer {
  const dialect = (casing === undefined && Reflect.get(db ?? {}, 'dialect')) || new PgDialect({ casing });
  // In Drizzle 1.0 a table has its casing, and so each column its name.
  return (column) => (column.keyAsName && dialect.casing ? dialect.casing.convert(column.name) : column.name);
}
