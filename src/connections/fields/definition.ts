import type { SQL } from 'drizzle-orm';
import type { FieldNode, GraphQLField } from 'graphql';
import type { Model, PlanContext, Relation, RowType } from '../model/model.js';
import type { Arguments } from '../model/options.js';
import { scopingOf } from '../model/scope.js';
import type { Field } from '../tables/field.js';
import { filterFrom } from '../tables/fragment.js';
import { findsOneRow, type Link } from '../tables/join.js';
import { type Order, totalOrder } from '../tables/order.js';
import { rowsShapedLike, type Source } from '../tables/source.js';
import { aggregateRelation } from './aggregate.js';
import { connectionRelation } from './connection/connection.js';
import { listRelation } from './list.js';
import { oneRelation } from './one.js';
import { belowParentRow, parentColumn } from './parent-row.js';
import type { RowsConfig } from './rows-config.js';
import { valueRelation } from './sql.js';

/** What a field of a generated schema reads. It is complete, so `bind` has nothing to infer. */
export interface ReadDefinition
  extends Pick<RowsConfig, 'typeName' | 'unpaged' | 'aggregate' | 'onMissing' | 'maxRows'> {
  readonly kind: keyof typeof RELATIONS;
  readonly source: Source;
  /** None at the root. */
  readonly links: readonly Link[];
  where(
    args: Arguments,
    fieldNodes: readonly FieldNode[],
    request: Pick<PlanContext, 'context' | 'info'>,
  ): SQL | undefined;
  /** @default the key, unless the join or, at the root, `where` finds a single row */
  order?(args: Arguments, context: unknown): Order;
  /** For the rows of a function: a FROM item under the source's name. */
  call?(args: Arguments, context: unknown, ofParent: (field: Field) => SQL): SQL;
  /** The type of the parent, where `call` reads its row. */
  readonly parentTypeName?: string | undefined;
}

/** A field that is computed from its row. */
export interface ValueDefinition {
  readonly parentTypeName: string;
  /** Says how the value is carried and decoded. */
  fieldOf(args: Arguments, context: unknown): Field;
}

const RELATIONS = {
  connection: connectionRelation,
  list: listRelation,
  one: oneRelation,
  aggregate: aggregateRelation,
};

export function definedRelation(
  { call, parentTypeName, ...read }: ReadDefinition,
  model: Model,
  name: string,
  definition: GraphQLField<unknown, unknown>,
): Relation {
  const { kind, links, typeName } = read;
  const target = { source: call ? rowsShapedLike(read.source) : read.source, links };
  const isSingle = links.length === 0 || findsOneRow(target.source, links);
  const byKey = totalOrder(target, [], isSingle ? undefined : model.types.get(typeName)?.key);
  const scoping = scopingOf(model.declared, target, typeName);
  const relation = RELATIONS[kind]({
    ...read,
    ...(call && { call: (args, { context, renderer }) => renderer.render(call(args, context, parentColumn)) }),
    model,
    name,
    definition,
    options: {},
    target,
    order: read.order ?? (() => byKey),
    filter: (args, { fieldNodes }, request) => [
      ...scoping(request),
      ...filterFrom(read.where(args, fieldNodes, request), request.renderer, 'where'),
    ],
  });
  const parent = parentTypeName === undefined ? undefined : model.types.get(parentTypeName);
  return parent ? belowParentRow(model, parent, relation, relation.plan, read.onMissing) : relation;
}

export function definedValue({ parentTypeName, fieldOf }: ValueDefinition, model: Model, name: string): Relation {
  return valueRelation(model, model.types.get(parentTypeName) as RowType, name, (args, { context }) => {
    const field = fieldOf(args, context);
    return { ...field, fromItem: { from: field.fromItem.from, relation: undefined } };
  });
}
