import { type FieldNode, type GraphQLField, type GraphQLObjectType, getArgumentValues } from 'graphql';
import type { FieldResolver } from '../../connections/graphql/declaration.js';
import type { Request } from '../../connections/graphql/model.js';
import { withoutRows } from '../../connections/graphql/partial-row.js';
import { selectRow } from '../../connections/graphql/row-selection.js';
import { cachedBySelection, type FieldNodes, nameOf, subfields } from '../../connections/graphql/selection.js';
import { readOffset } from '../../connections/keyset/window.js';
import { totalOrder } from '../../connections/sql/order.js';
import type { Aggregate } from '../../connections/sql/plan.js';
import type { Cells, Row } from '../../connections/sql/rows.js';
import { AGGREGATE_FUNCTIONS } from './names.js';
import { orderingFrom } from './ordering.js';
import { type Build, limitFrom, planList, type Rows, whereFilter } from './reads.js';
import { aggregateFunction, aggregateOperand } from './related.js';
import type { ServedColumn, ServedTable } from './tables.js';
import { type Input, requireComparable } from './values.js';

/** An aggregate, and where in the `aggregate` object its value goes. */
interface Placed extends Aggregate {
  readonly key: string;
  readonly decode?: ((value: unknown) => unknown) | undefined;
}

/** One selection may count in several ways, so each count is kept under its arguments. */
const countKey = ({ columns, distinct }: Input): string => JSON.stringify([columns ?? [], distinct ?? false]);

export const resolveCount: FieldResolver = (aggregate, args) => ((aggregate as Row).count as Row)[countKey(args)];

export function readAggregate(rows: Rows): Build {
  const { table, target } = rows;
  const unordered = { order: totalOrder(target, [], undefined) };
  return (model, name) => {
    const select = cachedBySelection(({ parentType, fieldNodes }, info, wrappers) => {
      const selected = under(info, `${table.name}_aggregate`, [fieldNodes]);
      const named = (field: string): FieldNodes[] => selected.filter((nodes) => nameOf(nodes) === field);
      const places = named('nodes');
      const everything =
        wrappers.seesValue(parentType, nameOf(fieldNodes)) ||
        selected.some((nodes) => wrappers.seesValue(objectType(info, `${table.name}_aggregate`), nameOf(nodes)));
      return {
        everything,
        functions: under(info, `${table.name}_aggregate_fields`, named('aggregate')),
        nodes:
          places.length > 0
            ? selectRow(model, info, { source: table.source, typeName: table.name, places, everything, wrappers })
            : undefined,
      };
    });
    return {
      name,
      links: target.links,
      size: () => 1,
      plan(args, field, request) {
        const { everything, functions, nodes } = select(field, request.info);
        const aggregates = functions.flatMap((each) => aggregatesOf(table, each, request.info));
        const list = nodes && planList({ model, name, rows }, args, nodes, request);
        const [limit, offset, ordering] = [limitFrom(args), readOffset(args.offset), orderingFrom(table, args)];
        // The order matters only where it decides which rows count.
        const picks = limit !== undefined || offset > 0 || ordering.distinctTerms > 0;
        const filter = whereFilter(table, args, request);
        return {
          plan: {
            kind: 'aggregate',
            target,
            filter,
            ...(picks ? ordering : unordered),
            aggregates,
            limit,
            offset,
            list: list?.plan,
          },
          mayWait: everything || (list?.mayWait ?? false),
          finish(result, parse) {
            const [values, found] = result as [Cells, unknown];
            const aggregate = Object.fromEntries(
              ['count', ...AGGREGATE_FUNCTIONS].map((each): [string, Row] => [each, {}]),
            );
            for (const [at, { function: called, key, decode }] of aggregates.entries())
              (aggregate[called] as Row)[key] = decode && values[at] !== null ? decode(values[at]) : values[at];
            return list ? { aggregate, nodes: list.finish(found, parse) } : withoutRows({ aggregate }, 'nodes');
          },
        };
      },
    };
  };
}

function aggregatesOf(table: ServedTable, fieldNodes: FieldNodes, info: Request['info']): Placed[] {
  const name = nameOf(fieldNodes);
  if (name === 'count') {
    const definition = objectType(info, `${table.name}_aggregate_fields`).getFields().count as GraphQLField<
      unknown,
      unknown
    >;
    const args = getArgumentValues(definition, fieldNodes[0] as FieldNode, info.variableValues);
    const columns = ((args.columns ?? []) as string[]).map((column) => table.columns.get(column) as ServedColumn);
    if (args.distinct) requireComparable(columns, 'distinct');
    const fields = columns.map((column) => column.field);
    return [{ function: name, key: countKey(args), fields, distinct: args.distinct === true, transport: 'json' }];
  }
  if (!AGGREGATE_FUNCTIONS.includes(name)) return [];
  return under(info, `${table.name}_${name}_fields`, [fieldNodes]).flatMap((nodes): Placed[] => {
    const column = table.columns.get(nameOf(nodes));
    if (!column) return [];
    const { field } = column;
    const operand = { ...field, expression: aggregateOperand(name, column, field.expression) };
    const decode = name === 'max' || name === 'min' ? column.converter?.read : undefined;
    const transport = keepsType(name) ? field.transport : 'json';
    return [
      {
        function: name,
        key: field.name,
        call: aggregateFunction(name, column),
        fields: [operand],
        distinct: false,
        transport,
        decode,
      },
    ];
  });
}

/** The others give a Float. */
export function keepsType(name: string): boolean {
  return name === 'sum' || name === 'max' || name === 'min';
}

function under(info: Request['info'], typeName: string, places: readonly FieldNodes[]): FieldNodes[] {
  return places.flatMap((place) => subfields(info, objectType(info, typeName), place));
}

function objectType(info: Request['info'], name: string): GraphQLObjectType {
  return info.schema.getType(name) as GraphQLObjectType;
}
