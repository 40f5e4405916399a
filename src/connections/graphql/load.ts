import DataLoader from 'dataloader';
import type { FieldNode, GraphQLResolveInfo } from 'graphql';
import { InputError } from '../keyset/errors.js';
import type { ParentKey } from '../sql/parent-keys.js';
import type { ReadPlan } from '../sql/plan.js';
import { blamedOrigin, type Result } from '../sql/session.js';
import { sameArguments, sameContext, snapshot } from './arguments.js';
import type { Planned, Relation, Settings } from './model.js';
import type { Arguments } from './options.js';
import { perExecution } from './per-execution.js';
import { ReplyBudget } from './reply-budget.js';
import { countRows, RowBudget } from './row-budget.js';
import { keyTextOf, NOT_PREFETCHED, prefetched } from './row-origin.js';
import { sameNodes } from './selection.js';
import { readOptionsFor, withSession } from './sessions.js';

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

const batches = perExecution<Map<FieldNode, Batch[]>>();

/** A relation's value for one parent: prefetched if it can be, else loaded with all parents that ask alike. */
export function resolveRelation(call: Call, parent: unknown): unknown {
  const { relation, args, context, info } = call;
  const found = relation.lookUp?.(args);
  if (found) return loadByKey({ ...call, relation: found.relation }, found.key);
  const value = prefetched(parent, relation, args, context, info);
  if (value !== NOT_PREFETCHED) return value;
  if (relation.links.length === 0 && !info.path.prev)
    return read(call, undefined).then(({ planned, result }) => planned.finish(result.value, result.parse));
  const fields = relation.links.map((link) => link.parent);
  return loadByKey(call, keyTextOf(parent, fields, relation.name));
}

export function loadByKey(call: Call, key: ParentKey): Promise<unknown> {
  const { relation, args, context, info } = call;
  const byField = batches(info, () => new Map());
  const open = getOrCreate(byField, info.fieldNodes[0] as FieldNode, (): Batch[] => []);
  let batch = open.find(
    ({ call: other }) =>
      other.relation === relation &&
      sameContext(other.context, context) &&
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
  const places = new Map<string, number>();
  const parents: ParentKey[] = [];
  const indexes = keys.map((key) => getOrCreate(places, JSON.stringify(key), () => parents.push(key) - 1));
  // With nothing to join by, one result serves every parent.
  const isJoined = links.length > 0;
  const { planned, result } = await read(call, isJoined ? parents : undefined);
  return indexes.map((index) => {
    try {
      return planned.finish(isJoined ? (result.value as unknown[])[index] : result.value, result.parse);
    } catch (error) {
      return error;
    }
  });
}

interface Loaded {
  readonly planned: Planned;
  readonly result: Result;
}

async function read(call: Call, parents: readonly ParentKey[] | undefined): Promise<Loaded> {
  const { settings, relation, args, context, info } = call;
  let root: ReadPlan | undefined;
  const attempt = (prefetches: boolean, rowBudget: number | undefined): Promise<Loaded> =>
    withSession(settings, context, info, async (session) => {
      const planned = relation.plan(args, info, { context, info, renderer: session.renderer, prefetches });
      root = planned.plan;
      const options = readOptionsFor(settings, context, info);
      const result = await session.read({ plan: planned.plan, parents, rowBudget }, options);
      ReplyBudget.of(info, settings.limits.replyBytes)?.spendBytes(result.size);
      if (settings.adviser) await settings.adviser.review(planned.plan, session);
      return { planned, result };
    });
  const run = (rowBudget?: number): Promise<Loaded> =>
    attempt(true, rowBudget).catch((error: unknown) => {
      if (!root || !mayBeNested(error, root)) throw error;
      // Only PostgreSQL could tell that a nested argument is bad. Loaded apart, that field alone fails.
      return attempt(false, rowBudget).catch(() => Promise.reject(error));
    });

  if (!settings.metersRows) return run();
  return RowBudget.of(info, settings.limits.nodes).spend(run, ({ planned, result: { value } }) =>
    (parents ? (value as unknown[]) : [value]).reduce<number>((sum, each) => sum + countRows(planned.plan, each), 0),
  );
}

const ARGUMENT_REASONS: readonly unknown[] = ['INVALID_VALUE', 'INVALID_CURSOR'];

function mayBeNested(error: unknown, root: ReadPlan): boolean {
  const origin = blamedOrigin(error);
  // A bad pattern fails only when it is used, and a cursor that does not fit is found while the statement is written.
  if (!origin)
    return error instanceof InputError && ARGUMENT_REASONS.includes(error.extensions.reason) && hasChildren(root);
  const blamed = origin.plan;
  return blamed !== undefined && blamed !== root && !(root.kind === 'aggregate' && blamed === root.list);
}

function hasChildren(plan: ReadPlan): boolean {
  const rows = plan.kind === 'aggregate' ? plan.list : plan;
  return rows !== undefined && rows.projection.children.length > 0;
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
