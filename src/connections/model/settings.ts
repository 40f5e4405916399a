import { isSQLWrapper } from 'drizzle-orm';
import { IndexAdviser } from '../database/index-advice.js';
import { Session } from '../database/session.js';
import { ConfigurationError, requireKnownOptions } from '../errors.js';
import { sealFromSecret } from '../keyset/seal.js';
import { pageSizes } from '../keyset/window.js';
import { keyOfTarget } from '../tables/order.js';
import { type DrizzleSource, sourceOf } from '../tables/source.js';
import type { LayerSettings, Model, RowType } from './model.js';
import type { LayerOptions, TypeMap, TypeOptions } from './options.js';

const OPTIONS = [
  'db',
  'limits',
  'defaultPageSize',
  'maxPageSize',
  'secret',
  'prepare',
  'indexAdvice',
  'showStatements',
];

/** `caller` is the function that got the options, and `others` are those that it reads itself. */
export function settingsFrom(options: LayerOptions<unknown>, caller: string, others: readonly string[]): LayerSettings {
  requireKnownOptions(options, [...OPTIONS, ...others], caller);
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
    withDatabase: (context, { operation }, work) =>
      work(typeof db === 'function' ? db(context, operation.operation) : db),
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
