import type { SQL } from 'drizzle-orm';
import { connectionRelation } from '../../connections/graphql/connection.js';
import type { BuiltDeclaration } from '../../connections/graphql/declaration.js';
import { oneRelation, rowSelector } from '../../connections/graphql/list.js';
import type { Model, Planned, Relation, Request } from '../../connections/graphql/model.js';
import { planRows, type RowReader } from '../../connections/graphql/row-plan.js';
import type { RowSelection } from '../../connections/graphql/row-selection.js';
import { InputError } from '../../connections/keyset/errors.js';
import { readOffset, readSize } from '../../connections/keyset/window.js';
import { filterFrom } from '../../connections/sql/filter.js';
import type { Fragment } from '../../connections/sql/fragment.js';
import { findsOneRow, type Target } from '../../connections/sql/join.js';
import { totalOrder } from '../../connections/sql/order.js';
import type { ListPlan } from '../../connections/sql/plan.js';
import type { Cells } from '../../connections/sql/rows.js';
import { conditionFrom, keyCondition } from './filter.js';
import { orderingFrom } from './ordering.js';
import type { Relationship, ServedTable } from './tables.js';
import type { Input } from './values.js';

/** A table's rows: all of them, or those that a relationship leads to. */
export interface Rows {
  readonly table: ServedTable;
  readonly target: Target;
}

export type Build = BuiltDeclaration['build'];

const MAX_ROWS_WITHOUT_LIMIT = 10_000;

export function rowsOf(table: ServedTable, pairs: Relationship['pairs'] = []): Rows {
  return {
    table,
    target: { source: table.source, links: pairs.map(([near, far]) => ({ parent: near.field, child: far.field })) },
  };
}

export function whereFilter(table: ServedTable, args: Input, request: Request): Fragment[] {
  return rendered(conditionFrom(table, args.where), request);
}

export function readList(rows: Rows): Build {
  return (model, name): Relation => {
    const select = rowSelector({ model, target: rows.target, typeName: rows.table.name });
    return {
      name,
      links: rows.target.links,
      // Its rows are counted as they come, since a guess would refuse ordinary queries.
      size: () => 1,
      plan: (args, field, request) => planList({ model, name, rows }, args, select(field, request.info), request),
    };
  };
}

export function planList(
  { model, name, rows }: { readonly model: Model; readonly name: string; readonly rows: Rows },
  args: Input,
  selection: RowSelection,
  request: Request,
): Planned & { readonly plan: ListPlan } {
  const { table, target } = rows;
  const asked = limitFrom(args);
  const { projection, readers, mayWait, asList } = planRows([selection], request);
  const read = readers[0] as RowReader;
  return {
    plan: {
      kind: 'list',
      target,
      ...orderingFrom(table, args),
      filter: whereFilter(table, args, request),
      // One row past what may be returned shows that there are too many.
      limit: asked === undefined ? MAX_ROWS_WITHOUT_LIMIT + 1 : Math.min(asked, model.settings.limits.nodes + 1),
      offset: readOffset(args.offset),
      projection,
      isMetered: target.links.length > 0 || projection.children.length > 0,
    },
    mayWait,
    finish(result, parse) {
      const found = result as Cells[];
      if (asked === undefined && found.length > MAX_ROWS_WITHOUT_LIMIT) {
        const remedy = `Page it with "limit" and "offset"${table.key ? ', or with its _connection field' : ''}`;
        throw new InputError('TOO_MANY_ROWS', `${name} has over ${MAX_ROWS_WITHOUT_LIMIT} rows. ${remedy}.`, 'limit');
      }
      return asList(found.map((cells) => read(cells, parse)));
    },
  };
}

export function limitFrom(args: Input): number | undefined {
  return readSize('limit', args.limit, 2 ** 31 - 1);
}

export function readConnection({ table, target }: Rows): Build {
  return (model, name, definition) => {
    const relation = connectionRelation({
      model,
      name,
      definition,
      options: {},
      target,
      typeName: table.name,
      order: (args) => orderingFrom(table, args).order,
      filter: (args, request) => whereFilter(table, args, request),
    });
    return {
      ...relation,
      plan(args, field, request) {
        const planned = relation.plan(args, field, request);
        if (!args.distinct_on) return planned;
        const { distinctTerms } = orderingFrom(table, args);
        // The first row of each run is found again by its key, which a NULL would not match.
        if (distinctTerms > 0 && !table.key?.certain) {
          const message = `"distinct_on" needs a key without NULLs, and ${name} has none. Use the list instead.`;
          throw new InputError('INVALID_VALUE', message, 'distinct_on');
        }
        return { ...planned, plan: { ...planned.plan, distinctTerms } };
      },
    };
  };
}

/** The row that a relationship leads to or, at the root, the one whose primary key the arguments give. */
export function readOne({ table, target }: Rows, isRequired = false): Build {
  const { links, source } = target;
  const isSingle = links.length === 0 || findsOneRow(source, links);
  const order = totalOrder(target, [], isSingle ? undefined : table.key);
  const filter = (args: Input, request: Request): Fragment[] =>
    links.length === 0 ? rendered(keyCondition(table.primaryKey ?? [], args), request) : [];
  return (model, name) => {
    const relation = oneRelation({ model, name, target, typeName: table.name, order: () => order, filter });
    if (!isRequired) return relation;
    return {
      ...relation,
      plan(args, field, request) {
        const planned = relation.plan(args, field, request);
        if (request.info.operation.operation !== 'mutation') return planned;
        const gone = (): never => {
          const message = `${name} cannot be returned, since its row is gone after this mutation. Leave it out, or read it first.`;
          throw new InputError('INVALID_VALUE', message);
        };
        return { ...planned, finish: (result, parse) => planned.finish(result, parse) ?? gone() };
      },
    };
  };
}

function rendered(condition: SQL | undefined, request: Request): Fragment[] {
  return filterFrom(condition, request.renderer, 'where');
}
