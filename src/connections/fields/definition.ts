import type { SQL } from 'drizzle-orm';
import type { FieldNode, GraphQLField } from 'graphql';
import type { Model, PlanContext, Relation } from '../model/model.js';
import type { Arguments } from '../model/options.js';
import { filterFrom } from '../tables/fragment.js';
import { findsOneRow, type Link } from '../tables/join.js';
import { type Order, totalOrder } from '../tables/order.js';
import type { Source } from '../tables/source.js';
import { aggregateRelation } from './aggregate.js';
import { connectionRelation } from './connection.js';
import { listRelation } from './list.js';
import { oneRelation } from './one.js';
import type { RowsConfig } from './rows-config.js';

/** What a field reads, for a schema that is generated, and so has nothing for `bind` to infer. */
export interface ReadDefinition extends Pick<RowsConfig, 'typeName' | 'unpaged' | 'aggregate' | 'onMissing'> {
  readonly kind: keyof typeof RELATIONS;
  readonly source: Source;
  /** None at the root. */
  readonly links: readonly Link[];
  where(args: Arguments, fieldNodes: readonly FieldNode[], info: PlanContext['info']): SQL | undefined;
  /** @default the key, unless the join or, at the root, `where` finds a single row */
  order?(args: Arguments): Order;
}

const RELATIONS = {
  connection: connectionRelation,
  list: listRelation,
  one: oneRelation,
  aggregate: aggregateRelation,
};

export function definedRelation(
  read: ReadDefinition,
  model: Model,
  name: string,
  definition: GraphQLField<unknown, unknown>,
): Relation {
  const { kind, source, links, typeName } = read;
  const target = { source, links };
  const isSingle = links.length === 0 || findsOneRow(source, links);
  const byKey = totalOrder(target, [], isSingle ? undefined : model.types.get(typeName)?.key);
  return RELATIONS[kind]({
    ...read,
    model,
    name,
    definition,
    options: {},
    target,
    order: read.order ?? (() => byKey),
    filter: (args, { fieldNodes }, { info, renderer }) =>
      filterFrom(read.where(args, fieldNodes, info), renderer, 'where'),
  });
}
