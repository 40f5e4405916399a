import { type FieldNode, getArgumentValues } from 'graphql';
import type { Cells, Row } from '../database/rows.js';
import { readOffset, readSize } from '../keyset/window.js';
import { unloaded } from '../loading/partial-row.js';
import { planRows } from '../loading/row-plan.js';
import { selectRow } from '../loading/row-selection.js';
import { cachedBySelection, fieldsBelow, nameOf } from '../loading/selection.js';
import type { Relation } from '../model/model.js';
import { totalOrder } from '../tables/order.js';
import { MAX_INT, planList } from './list.js';
import type { RowsConfig } from './rows-config.js';
import { memberOf, targetFor } from './rows-config.js';

/** `{ aggregate { count(…) sum { column } } nodes { … } }`, all over the same rows. */
export function aggregateRelation(config: RowsConfig): Relation {
  const { model, name, target, typeName } = config;
  const unordered = totalOrder(target, [], undefined);
  const select = cachedBySelection((field, info, wrappers) => {
    const parts = fieldsBelow(info, field);
    const named = (part: string): typeof parts => parts.filter(({ fieldNodes }) => nameOf(fieldNodes) === part);
    const everything = [field, ...parts].some((each) => wrappers.seesValue(each.parentType, nameOf(each.fieldNodes)));
    const occurrences = named('nodes').map(({ fieldNodes }) => fieldNodes);
    const nodes =
      occurrences.length > 0 &&
      selectRow(model, info, { source: target.source, typeName, occurrences, everything, wrappers });
    return { everything, nodes, functions: named('aggregate').flatMap((each) => fieldsBelow(info, each)) };
  });

  return {
    name,
    links: target.links,
    size: () => 1,
    plan(args, field, request) {
      const { info } = request;
      const { everything, nodes, functions } = select(field, info);
      const calls = functions.flatMap((call) => {
        const called = nameOf(call.fieldNodes);
        const definition = call.parentType.getFields()[called];
        if (!definition) return [];
        const given = getArgumentValues(definition, call.fieldNodes[0] as FieldNode, info.variableValues);
        // A function has either arguments, as `count` has, or a field for each column.
        const columns =
          definition.args.length > 0 ? [undefined] : fieldsBelow(info, call).map((each) => nameOf(each.fieldNodes));
        return columns.flatMap((column) => {
          const aggregate = config.aggregate?.(called, column, given, request.context);
          return aggregate ? { called, ...aggregate } : [];
        });
      });
      const list = nodes
        ? planList([config], args, () => {
            const rows = planRows([nodes], request);
            return { ...rows, member: memberOf(config, rows.projection, args, field, request) };
          })
        : undefined;
      const [limit, offset, order] = [
        readSize('limit', args.limit, MAX_INT),
        readOffset(args.offset),
        config.order(args, request.context),
      ];
      return {
        plan: {
          kind: 'aggregate',
          target: targetFor(config, args, request),
          filter: config.filter(args, field, request),
          // The order matters only where it decides which rows count.
          order: limit !== undefined || offset > 0 || order.distinctTerms > 0 ? order : unordered,
          aggregates: calls,
          limit,
          offset,
          list: list?.plan,
        },
        mayWait: everything || (list?.mayWait ?? false),
        finish(result, parse) {
          const [cells, found] = result as [Cells, unknown];
          const aggregate = Object.fromEntries(
            functions.map(({ fieldNodes }): [string, Row] => [nameOf(fieldNodes), {}]),
          );
          for (const [at, { called, key, decode }] of calls.entries())
            (aggregate[called] as Row)[key] = decode && cells[at] !== null ? decode(cells[at]) : cells[at];
          return list ? { aggregate, nodes: list.finish(found, parse) } : unloaded({ aggregate }, 'nodes');
        },
      };
    },
  };
}
