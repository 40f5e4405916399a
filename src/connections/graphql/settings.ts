import { isSQLWrapper } from 'drizzle-orm';
import { ConfigurationError } from '../keyset/errors.js';
import { sealFromSecret } from '../keyset/seal.js';
import { pageSizes } from '../keyset/window.js';
import { IndexAdviser } from '../sql/index-advice.js';
import { keyOfTarget } from '../sql/order.js';
import { Session } from '../sql/session.js';
import { type DrizzleSource, sourceOf } from '../sql/source.js';
import { requireKnownOptions } from './known-options.js';
import type { Model, RowType, Settings } from './model.js';
import type { LayerOptions, TypeMap, TypeOptions } from './options.js';

/** The options that `createLayer` and `generateSchema` share. */
export const SETTINGS_OPTIONS = [
  'db',
  'limits',
  'defaultPageSize',
  'maxPageSize',
  'secret',
  'prepare',
  'indexAdvice',
  'showStatements',
];

export function settingsFrom(options: LayerOptions<unknown>): Settings {
  const { db, indexAdvice = process.env.NODE_ENV !== 'production' } = options;
  if (typeof db !== 'function') Session.of(db, 'write');
  const { nodes = 500_000, depth = 12, rootFields = 100, fields = 5000 } = options.limits ?? {};
  const { repeatedBytes = 8 * 1024 * 1024, replyBytes = Number.POSITIVE_INFINITY } = options.limits ?? {};
  const limits = { nodes, depth, rootFields, fields, repeatedBytes, replyBytes };
  requireKnownOptions(options.limits ?? {}, Object.keys(limits), '"limits"');
  for (const [name, limit] of Object.entries(limits)) {
    if (!(limit >= 0)) throw new ConfigurationError(`"limits.${name}" must be a number from 0 up, but is ${limit}.`);
  }
  return {
    db,
    limits,
    sizes: pageSizes(options),
    seal: sealFromSecret(options.secret),
    prepare: options.prepare ?? false,
    adviser: indexAdvice
      ? new IndexAdviser(indexAdvice === true ? (advice) => console.warn(advice) : indexAdvice)
      : undefined,
    statements: options.showStatements ? new WeakMap() : undefined,
  };
}

export function rowTypesFrom(types: TypeMap<unknown> = {}): Model['types'] {
  return new Map(
    Object.entries(types).map(([name, given]): [string, RowType] => {
      const options = (isSQLWrapper(given) ? { table: given as DrizzleSource } : (given ?? {})) as TypeOptions<unknown>;
      const { table, scope, key } = options;
      try {
        requireKnownOptions(options, ['table', 'scope', 'key'], 'A type');
        if (scope !== undefined && typeof scope !== 'function')
          throw new ConfigurationError('"scope" must be a function, such as (context) => eq(…).');
        const source = sourceOf(table);
        return [name, { name, source, scope, key: keyOfTarget({ source, links: [] }, key) }];
      } catch (error) {
        throw error instanceof ConfigurationError ? new ConfigurationError(`types.${name}: ${error.message}`) : error;
      }
    }),
  );
}
