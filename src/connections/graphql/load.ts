import DataLoader from 'dataloader';
import type { FieldNode, GraphQLResolveInfo } from 'graphql';
import { fitsType } from '../keyset/value-check.js';
import type { ParentKey } from '../sql/compile.js';
import type { ReadPlan } from '../sql/plan.js';
import { blamedOrigin, type Database, hasReplicas, type Result, Session } from '../sql/session.js';
import { sameArguments, snapshot } from './arguments.js';
import type { Planned, Relation, Settings } from './model.js';
import type { Arguments } from './options.js';
import { keyTextOf, NOT_PREFETCHED, prefetched } from './row-origin.js';
import { sameNodes } from './selection.js';

/** One call of a resolver, less its parent. */
export interface Call {
  readonly settings: Settings;
  readonly relation: Relation;
  readonly args: Arguments;
  readonly context: unknown;
  readonly info: GraphQLResolveInfo;
}

interface Batch {
  readonly call: Call;
  readonly loader: DataLoader<ParentKey, unknown>;
}

// Both are keyed by an execution's coerced variables, an object that no other execution has.
const batches = new WeakMap<object, Map<FieldNode, Batch[]>>();
const replicas = new WeakMap<object, Map<Database, Session>>();

/** A relation's value for one parent: prefetched if it can be, else loaded with all parents that ask alike. */
export function resolveRelation(call: Call, parent: unknown): unknown {
  const { relation, args, context, info } = call;
  const value = prefetched(parent, relation, args, context, info);
  if (value !== NOT_PREFETCHED) return value;
  if (relation.links.length === 0)
    return read(call, undefined).then(({ planned, result }) => planned.finish(result.value, result.parse));
  const fields = relation.links.map((link) => link.parent);
  return loadByKey(call, keyTextOf(parent, fields, relation.name));
}

export function loadByKey(call: Call, key: ParentKey): Promise<unknown> {
  const { relation, args, context, info } = call;
  const byField = getOrCreate(batches, info.variableValues, () => new Map<FieldNode, Batch[]>());
  const open = getOrCreate(byField, info.fieldNodes[0] as FieldNode, (): Batch[] => []);
  let batch = open.find(
    ({ call: other }) =>
      other.relation === relation &&
      other.context === context &&
      sameNodes(other.info.fieldNodes, info.fieldNodes) &&
      sameArguments(other.args, args),
  );
  if (!batch) {
    const kept = { ...call, args: snapshot(args) };
    // No cache: a read after a mutation has to be fresh.
    batch = { call: kept, loader: new DataLoader((keys) => readBatch(kept, keys), { cache: false }) };
    open.push(batch);
  }
  return batch.loader.load(key);
}

async function readBatch(call: Call, keys: readonly ParentKey[]): Promise<unknown[]> {
  const { links } = call.relation;
  // A value that its column cannot hold matches no row, and must not fail the other parents.
  const usable = keys.map((key) =>
    links.map(({ child }, index) => {
      const text = key[index] ?? null;
      return text === null || !fitsType(child.type, text) ? null : text;
    }),
  );
  const places = new Map<string, number>();
  const parents: ParentKey[] = [];
  const indexes = usable.map((key) => getOrCreate(places, JSON.stringify(key), () => parents.push(key) - 1));
  const { planned, result } = await read(call, parents);
  return indexes.map((index) => {
    try {
      return planned.finish((result.value as unknown[])[index], result.parse);
    } catch (error) {
      return error;
    }
  });
}

async function read(
  call: Call,
  parents: readonly ParentKey[] | undefined,
): Promise<{ planned: Planned; result: Result }> {
  const { settings, relation, args, context, info } = call;
  const session = sessionFor(call);
  const log = typeof context === 'object' && context !== null ? settings.statements?.get(context) : undefined;
  const options = {
    prepare: settings.prepare,
    onStatement: log && ((sql: string, milliseconds: number) => log.push({ sql, milliseconds })),
  };
  const plan = (prefetches: boolean): Planned =>
    relation.plan(args, info.fieldNodes, { context, info, renderer: session.renderer, prefetches });
  const run = async (planned: Planned): Promise<{ planned: Planned; result: Result }> => {
    const result = await session.read({ plan: planned.plan, parents, rowBudget: settings.limits.nodes }, options);
    if (settings.adviser) await settings.adviser.review(planned.plan, session);
    return { planned, result };
  };

  const whole = plan(true);
  try {
    return await run(whole);
  } catch (error) {
    if (!isNested(blamedOrigin(error)?.plan, whole.plan)) throw error;
    // Only PostgreSQL could tell that a nested argument is bad. Loaded apart, that field alone fails.
    return await run(plan(false)).catch(() => Promise.reject(error));
  }
}

function isNested(blamed: ReadPlan | undefined, root: ReadPlan): boolean {
  return blamed !== undefined && blamed !== root && !(root.kind === 'aggregate' && blamed === root.list);
}

/** A mutation reads from the primary. Any other request keeps to one replica, so that its fields agree. */
function sessionFor({ settings, context, info }: Call): Session {
  const { operation } = info.operation;
  const db = typeof settings.db === 'function' ? settings.db(context, operation) : settings.db;
  if (operation === 'mutation' || !hasReplicas(db)) return Session.of(db, 'write');
  const chosen = getOrCreate(replicas, info.variableValues, () => new Map<Database, Session>());
  return getOrCreate(chosen, db, () => Session.of(db, 'read'));
}

function getOrCreate<K, V>(
  map: { get(key: K): V | undefined; set(key: K, value: V): unknown },
  key: K,
  create: () => V,
): V {
  let value = map.get(key);
  if (value === undefined) {
    value = create();
    map.set(key, value);
  }
  return value;
}
