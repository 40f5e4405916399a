import DataLoader from 'dataloader';
import type { FieldNode, GraphQLResolveInfo } from 'graphql';
import { blamedParameters } from '../database/database-error.js';
import type { Result } from '../database/session.js';
import { InputError } from '../errors.js';
import type { LayerSettings, Planned, Relation } from '../model/model.js';
import type { Arguments } from '../model/options.js';
import { perExecution } from '../model/per-execution.js';
import type { ParentKey } from '../sql/parent-keys.js';
import type { ReadPlan } from '../sql/plan.js';
import { childrenOf } from '../sql/plan.js';
import { sameArguments, sameContext, snapshot } from './arguments.js';
import { Budget, countRows } from './budget.js';
import { keyTextOf, NOT_PREFETCHED, prefetched, typeNameOfRow } from './loaded-row.js';
import { sameNodes } from './selection.js';
import { readOptionsFor, withSession } from './sessions.js';

/** The arguments of one resolver call, except for the parent. */
export interface Call {
  readonly settings: LayerSettings;
  readonly relation: Relation;
  readonly args: Arguments;
  readonly context: unknown;
  readonly info: GraphQLResolveInfo;
}

interface Batch {
  readonly call: Call;
  readonly loader: DataLoader<ParentKey, unknown>;
}

const batches = perExecution<Map<FieldNode | undefined, Batch[]>>();

/** A relation's value for one parent: prefetched if possible, or else batched with parents that make the same call. */
export function resolveRelation(call: Call, parent: unknown): unknown {
  const { relation, args, context, info } = call;
  const found = relation.lookUp?.(args);
  if (found) return loadByKey({ ...call, relation: found.relation }, found.key);
  const value = prefetched(parent, relation, args, context, info);
  if (value !== NOT_PREFETCHED) return value;
  if (relation.links.length === 0 && !info.path.prev)
    return read(call, undefined).then(({ planned, result }) => planned.finish(result.value, result.parse));
  const fields = relation.links.map((link) => link.parent);
  const forParent =
    relation.forLoadedParent && typeNameOfRow(parent) === info.parentType.name ? relation.forLoadedParent : relation;
  return loadByKey({ ...call, relation: forParent }, keyTextOf(parent, fields, relation.name));
}

export function loadByKey(call: Call, key: ParentKey): Promise<unknown> {
  const { relation, args, context, info } = call;
  const byField = batches(info, () => new Map());
  const open = byField.get(info.fieldNodes[0]) ?? [];
  byField.set(info.fieldNodes[0], open);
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
  const texts = keys.map((key) => JSON.stringify(key));
  const distinct = new Map(texts.map((text, at) => [text, keys[at] as ParentKey]));
  const indexOf = new Map([...distinct.keys()].map((text, index) => [text, index]));
  // With nothing to join by, one result serves every parent.
  const isJoined = links.length > 0;
  const { planned, result } = await read(call, isJoined ? [...distinct.values()] : undefined);
  return texts.map((text) => {
    try {
      return planned.finish(
        isJoined ? (result.value as unknown[])[indexOf.get(text) ?? 0] : result.value,
        result.parse,
      );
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
  const budget = Budget.of(info, settings);
  let root: ReadPlan | undefined;
  const attempt = (prefetches: boolean, rowBudget: number | undefined): Promise<Loaded> =>
    withSession(settings, context, info, async (session) => {
      const planned = relation.plan(args, info, { context, info, renderer: session.renderer, budget, prefetches });
      root = planned.plan;
      const options = readOptionsFor(settings, context, info);
      const result = await session.read({ plan: planned.plan, parents, rowBudget }, options, info.fieldNodes[0]);
      budget.spend(result.size, 0);
      if (settings.adviser && result.wishes.length > 0)
        await settings.adviser.review(result.wishes, session.client, context);
      return { planned, result };
    });
  const run = (rowBudget?: number): Promise<Loaded> =>
    attempt(true, rowBudget).catch((error: unknown) => {
      if (!root || !mayBeNested(error, root)) throw error;
      // PostgreSQL may have rejected a nested argument. Retry without prefetching, so that only that field fails.
      return attempt(false, rowBudget).catch(() => Promise.reject(error));
    });

  if (!settings.metersRows) return run();
  return budget.spendRows(run, ({ planned, result: { value } }) =>
    (parents ? (value as unknown[]) : [value]).reduce<number>((sum, each) => sum + countRows(planned.plan, each), 0),
  );
}

const ARGUMENT_REASONS: readonly unknown[] = ['INVALID_VALUE', 'INVALID_CURSOR'];

function mayBeNested(error: unknown, root: ReadPlan): boolean {
  const origin = blamedParameters.get(Object(error));
  // A bad pattern fails only when it is used, and a cursor that does not fit is found while the statement is written.
  if (!origin)
    return (
      error instanceof InputError && ARGUMENT_REASONS.includes(error.extensions.reason) && childrenOf(root).length > 0
    );
  const blamed = origin.plan;
  // A computed field's parameters belong to its row's plan.
  if (!origin.cursor && root.kind !== 'aggregate' && root.projection.children.some(({ kind }) => kind === 'value'))
    return true;
  return blamed !== undefined && blamed !== root && !(root.kind === 'aggregate' && blamed === root.list);
}
