import { type GraphQLObjectType, getNamedType } from 'graphql';
import { cursorFromCells, pageFromResult } from '../database/rows.js';
import { type PageArguments, pageSizes, windowFromArguments } from '../keyset/window.js';
import { planRows } from '../loading/row-plan.js';
import { cachedBySelection, type FieldNodes, nameOf, subfields } from '../loading/selection.js';
import type { PlanContext, Relation, SelectedField } from '../model/model.js';
import type { WrapperSearch } from '../model/wrappers.js';
import type { PageNeeds, PagePlan } from '../sql/plan.js';
import type { ParseValue } from '../values/driver.js';
import type { EdgePlan } from './edge.js';
import { type EdgeSelection, edgeReader, selectEdges } from './edge.js';
import { sizeFromArguments, withoutYieldingDefaults } from './page-arguments.js';
import type { RowsConfig } from './rows-config.js';

interface ConnectionSelection extends EdgeSelection {
  readonly needs: PageNeeds;
  readonly hasEdges: boolean;
  readonly hasPageCursors: boolean;
}

const PAGE_INFO_FIELDS = ['hasNextPage', 'hasPreviousPage', 'startCursor', 'endCursor'];

export function connectionRelation(config: RowsConfig): Relation {
  const { model, name, target } = config;
  const { seal } = model.settings;
  const sizes = pageSizes(config.options, model.settings.sizes);
  const select = cachedBySelection((field, info, wrappers) => selectConnection(config, field, info, wrappers));

  return {
    name,
    links: target.links,
    size: (args) => sizeFromArguments(args, sizes.default, sizes.max),
    plan(args, field, request) {
      const order = config.order(args);
      const own = config.hasOwnDirection ? { ...args, direction: undefined } : args;
      const paging = withoutYieldingDefaults(own, config.definition, field.fieldNodes[0], request.info.variableValues);
      const window = windowFromArguments(paging as PageArguments, sizes, order, seal);
      const filter = config.filter(args, field, request);
      const selection = select(field, request.info);
      const rows = planRows([selection.node, selection.bridge], request);
      const { needs } = selection;
      const plan: PagePlan = { kind: 'page', target, filter, order, window, needs, projection: rows.projection };
      return { plan, mayWait: rows.mayWait, finish: connectionReader(config, plan, selection, rows) };
    },
  };
}

function connectionReader(
  config: RowsConfig,
  plan: PagePlan,
  selection: ConnectionSelection,
  { readers, asList }: EdgePlan,
): (result: unknown, parse: ParseValue) => unknown {
  const { seal } = config.model.settings;
  const [readNode] = readers;
  const readEdge = edgeReader(config, plan, selection, readers);
  return (result, parse) => {
    const { rows, hasNextPage, hasPreviousPage, totalCount } = pageFromResult(plan, result);
    const nodes = rows.map((cells) => readNode(cells, parse));
    const edges = selection.hasEdges ? rows.map((cells, index) => readEdge(cells, parse, nodes[index])) : undefined;
    const cursorAt = (index: number): unknown => {
      const cells = selection.hasPageCursors ? rows[index] : undefined;
      return cells ? (edges?.[index]?.cursor ?? cursorFromCells(plan, cells, seal)) : null;
    };
    const pageInfo = { hasNextPage, hasPreviousPage, startCursor: cursorAt(0), endCursor: cursorAt(rows.length - 1) };
    return { edges: edges && asList(edges), nodes: asList(nodes), pageInfo, totalCount };
  };
}

function selectConnection(
  config: RowsConfig,
  { parentType, fieldNodes }: SelectedField,
  info: PlanContext['info'],
  wrappers: WrapperSearch,
): ConnectionSelection {
  const { model, definition } = config;
  const typeNamed = (name: string): GraphQLObjectType => info.schema.getType(name) as GraphQLObjectType;
  const connection = typeNamed(getNamedType(definition.type).name);
  const typeOf = (field: string): GraphQLObjectType =>
    getNamedType(connection.getFields()[field]?.type) as GraphQLObjectType;
  const isHandWritten = (type: GraphQLObjectType, field: string): boolean =>
    model.bindings.has(`${type.name}.${field}`);

  const wanted = new Set<string>();
  const edgeOccurrences: FieldNodes[] = [];
  const nodeOccurrences: FieldNodes[] = [];
  // A resolver that we cannot see into may read any part of the connection.
  let everything = wrappers.seesValue(parentType, nameOf(fieldNodes));
  let isCounted = false;
  for (const nodes of subfields(info, connection, fieldNodes)) {
    const field = nameOf(nodes);
    if (field === '__typename') continue;
    const isOurs = !isHandWritten(connection, field);
    everything ||= wrappers.seesValue(connection, field);
    if (field === 'edges') edgeOccurrences.push(nodes);
    else if (field === 'nodes') nodeOccurrences.push(nodes);
    else if (field === 'pageInfo') {
      for (const inner of subfields(info, typeOf(field), nodes).map(nameOf)) {
        const isWrapped = isHandWritten(typeOf(field), inner) || wrappers.seesParent(typeOf(field), inner);
        const isPlain = inner === '__typename' || (PAGE_INFO_FIELDS.includes(inner) && !isWrapped);
        for (const each of isPlain ? [inner] : PAGE_INFO_FIELDS) wanted.add(each);
      }
    }
    // A hand-written `totalCount` is there to replace ours, perhaps with an estimate.
    if (field === 'totalCount') isCounted ||= isOurs;
    else if (!['edges', 'nodes', 'pageInfo'].includes(field)) everything = isCounted = true;
    else everything ||= !isOurs;
  }

  const edgeType = connection.getFields().edges && typeOf('edges');
  const edges = selectEdges(config, info, { edgeType, edgeOccurrences, nodeOccurrences, everything, wrappers });
  const hasPageCursors = everything || wanted.has('startCursor') || wanted.has('endCursor');
  const hasEdges = everything || edgeOccurrences.length > 0;
  const needs = {
    rows: hasEdges || hasPageCursors || nodeOccurrences.length > 0,
    cursors: hasPageCursors || edges.hasCursors,
    hasNextPage: everything || wanted.has('hasNextPage'),
    hasPreviousPage: everything || wanted.has('hasPreviousPage'),
    totalCount: isCounted,
  };
  return { ...edges, needs, hasEdges, hasPageCursors };
}
