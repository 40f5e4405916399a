import { isSQLWrapper } from 'drizzle-orm';
import { IndexAdviser } from '../database/index-advice.js';
import { Session } from '../database/session.js';
import { ConfigurationError, requireKnownOptions } from '../errors.js';
import { sealFromSecret } from '../keyset/seal.js';
import { pageSizes, readMaxCount } from '../keyset/window.js';
import { relationsFrom } from '../tables/drizzle-relations.js';
import { keyOfTarget } from '../tables/order.js';
import { isDrizzleSource, sourceOf } from '../tables/source.js';
import type { LayerSettings, Model, RowType } from './model.js';
import type { LayerOptions, TypeMap, TypeOptions } from './options.js';

const OPTIONS = [
  'db',
  'limits',
  'defaultPageSize',
  'maxPageSize',
  'maxCount',
  'secret',
  'prepare',
  'indexAdvice',
  'showStatements',
];

/** `caller` names the public function in errors. `others` lists the further options that it accepts. */
export function settingsFrom(options: LayerOptions<unknown>, caller: string, others: readonly string[]): LayerSettings {
  requireKnownOptions(options, [...OPTIONS, ...others], caller);
  const { db, ids, indexAdvice = process.env.NODE_ENV !== 'production' } = options;
  if (ids !== undefined && (typeof ids?.encode !== 'function' || typeof ids.decode !== 'function'))
    throw new ConfigurationError('"ids" must have the functions "encode" and "decode".');
  if (typeof db !== 'function') Session.of(db, 'write');
  const { nodes = 500_000, depth = 12, rootFields = 100, fields = 5000 } = options.limits ?? {};
  const { repeatedBytes = 8 * 1024 * 1024, replyBytes = Number.POSITIVE_INFINITY } = options.limits ?? {};
  const limits = { nodes, depth, rootFields, fields, repeatedBytes, replyBytes };
  requireKnownOptions(options.limits ?? {}, Object.keys(limits), '"limits"');
  for (const [name, limit] of Object.entries(limits)) {
    if (!(limit >= 0)) throw new ConfigurationError(`"limits.${name}" must be a number from 0 up, but is ${limit}.`);
  }
  const isOwn = (name: string): boolean =>
    name !== 'replyBytes' && Reflect.get(options.limits ?? {}, name) !== undefined;
  const own = Object.entries(limits).map(([name, limit]) => [name, isOwn(name) ? limit : Number.POSITIVE_INFINITY]);
  return {
    ownLimits: Object.keys(limits).some(isOwn) ? Object.fromEntries(own) : undefined,
    checked: new WeakSet(),
    // The default pool size of node-postgres and postgres.js.
    statementsAtOnce: 10,
    withDatabase: (context, { operation }, work) =>
      work(typeof db === 'function' ? db(context, operation.operation) : db),
    limits,
    sizes: pageSizes(options),
    maxCount: readMaxCount(options.maxCount),
    ids,
    relations: relationsFrom(options.relations),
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
      const options = (isDrizzleSource(given) ? { table: given } : (given ?? {})) as TypeOptions<unknown>;
      const { table, scope, key, is } = options;
      try {
        requireKnownOptions(options, ['table', 'scope', 'is', 'key'], 'A type');
        if (scope !== undefined && typeof scope !== 'function')
          throw new ConfigurationError('"scope" must be a function, such as (context) => eq(…).');
        if ('is' in options && !isSQLWrapper(is))
          throw new ConfigurationError('"is" must be a Drizzle condition, such as eq(…).');
        const source = sourceOf(table);
        return [name, { name, source, scope, is, key: keyOfTarget({ source, links: [] }, key) }];
      } catch (error) {
        throw error instanceof ConfigurationError ? new ConfigurationError(`types.${name}: ${error.message}`) : error;
      }
    }),
  );
}
