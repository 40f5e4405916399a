import { getArgumentValues } from 'graphql';
import type { Cells, Row } from '../../database/rows.js';
import { cursorFromCells, pageFromResult } from '../../database/rows.js';
import { ConfigurationError, InputError } from '../../errors.js';
import { MAX_RADIUS, nearbyPages } from '../../keyset/nearby.js';
import type { Seal } from '../../keyset/seal.js';
import type { PageArguments, Window } from '../../keyset/window.js';
import { pageSizes, readMaxCount, windowFromArguments } from '../../keyset/window.js';
import { unloaded } from '../../loading/partial-row.js';
import { cachedBySelection } from '../../loading/selection.js';
import type { PlanContext, Relation, SelectedField } from '../../model/model.js';
import type { Arguments } from '../../model/options.js';
import type { PagePlan } from '../../sql/plan.js';
import type { ParseValue } from '../../values/driver.js';
import type { Members } from '../rows-config.js';
import { linksOf, planMembers } from '../union.js';
import { planSql } from './computed.js';
import type { EdgeSelection } from './edge.js';
import { planEdges } from './edge.js';
import { sizeFromArguments, withoutYieldingDefaults } from './page-arguments.js';
import { selectConnection } from './selection.js';

export function connectionRelation(...configs: Members): Relation {
  const [first] = configs;
  const { model, name, options, definition } = first;
  const seal = model.settings.seal ?? model.types.get(first.typeName)?.seal;
  const sizes = pageSizes(options, model.settings.sizes);
  const maxCount = readMaxCount(options.maxCount) ?? model.settings.maxCount;
  const select = cachedBySelection((field, info, wrappers) => selectConnection(configs, field, info, wrappers));

  return {
    name,
    links: linksOf(configs),
    size: (args) => sizeFromArguments(args, sizes.default, sizes.max),
    plan(args, field, request) {
      const selection = select(field, request.info);
      const { rows, parts, partOf } = planMembers(configs, (config) =>
        planEdges(config, selection.edges.get(config) as EdgeSelection, args, field, request),
      );
      const own = first.hasOwnDirection ? { ...args, direction: undefined } : args;
      const paging = withoutYieldingDefaults(own, definition, field.fieldNodes[0], request.info.variableValues);
      const asked = windowFromArguments(paging as PageArguments, sizes, rows.order, seal);
      const window = first.maxRows === undefined ? asked : { ...asked, size: Math.min(asked.size, first.maxRows) };
      const computed = planSql(selection.computed, first, args, request);
      const radius = radiusOf(selection.nearby, window, request.info);
      const plan: PagePlan = {
        kind: 'page',
        ...rows,
        window,
        needs: selection.needs,
        maxCount,
        aggregates: computed.fields,
        radius,
      };
      const waiting = parts.find((part) => part.mayWait);
      const asList = <Item extends object>(items: Item[]): Item[] => waiting?.asList(items) ?? items;

      const finish = (result: unknown, parse: ParseValue): unknown => {
        const { rows: found, hasNextPage, hasPreviousPage, totalCount } = pageFromResult(plan, result);
        const nodes: Row[] = [];
        const edges: Row[] = [];
        for (const row of found) {
          const [part, cells] = partOf(row);
          const node = part.readNode(cells, parse);
          nodes.push(node);
          if (selection.hasEdges)
            edges.push(
              part.readEdge(cells, parse, node, part.hasCursors ? cursorFromCells(plan, row, seal) : undefined),
            );
        }
        const cursorAt = (index: number): unknown => {
          const row = selection.hasPageCursors ? found[index] : undefined;
          return row ? (edges[index]?.cursor ?? cursorFromCells(plan, row, seal)) : null;
        };
        const pageInfo = {
          hasNextPage,
          hasPreviousPage,
          startCursor: cursorAt(0),
          endCursor: cursorAt(found.length - 1),
        };
        const connection: Row = {
          edges: selection.hasEdges ? asList(edges) : undefined,
          nodes: asList(nodes),
          pageInfo,
          totalCount,
        };
        const [, , , aggregates = [], nearby] = result as [unknown, unknown, unknown, Cells?, [number, Cells][]?];
        if (selection.nearby.length > 0) connection.nearbyPages = nearbyResolver(plan, nearby, seal);
        if (selection.hidesCount) unloaded(connection, 'totalCount');
        return computed.attach(connection, aggregates, parse);
      };
      return { plan, mayWait: waiting !== undefined, finish };
    },
  };
}

/** The largest valid radius that is selected. An invalid one is reported later, by its own field. */
function radiusOf(selected: readonly SelectedField[], window: Window, info: PlanContext['info']): number {
  if (window.far || window.keep !== undefined || window.size === 0) return 0;
  const radii = selected.map(({ parentType, fieldNodes: [node] }) => {
    const definition = parentType.getFields().nearbyPages;
    return Number(
      definition && node && (getArgumentValues(definition, node, info.variableValues).radius ?? DEFAULT_RADIUS),
    );
  });
  return Math.max(0, ...radii.filter((radius) => radius <= MAX_RADIUS));
}

const DEFAULT_RADIUS = 2;

/** GraphQL's default resolver calls a function-valued property with the field's arguments. */
function nearbyResolver(
  plan: PagePlan,
  rows: readonly [number, Cells][] | undefined,
  seal: Seal | undefined,
): (args: Arguments) => unknown {
  const { window } = plan;
  return (args) => {
    const radius = Number(args.radius ?? DEFAULT_RADIUS);
    if (!(radius >= 0 && radius <= MAX_RADIUS))
      throw new InputError('INVALID_VALUE', `"radius" must be from 0 to ${MAX_RADIUS}, but is ${radius}.`, 'radius');
    if (window.far || window.keep !== undefined)
      throw new InputError(
        'MIXED_PAGING_ARGUMENTS',
        '"nearbyPages" needs a page that is read one way: "first" and "after", or "last" and "before".',
      );
    if (window.size === 0) return [];
    if (radius > (plan.radius ?? 0))
      throw new ConfigurationError(
        'A wrapper cannot widen the radius of "nearbyPages", which is read with its connection.',
      );
    return nearbyPages(window, radius, new Map(rows)).map(({ distance, after }) => ({
      distance,
      after: after ? cursorFromCells(plan, after, seal, 0) : null,
    }));
  };
}
