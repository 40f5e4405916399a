import { type GraphQLObjectType, getNamedType } from 'graphql';
import { type Cells, cursorFromCells, type Row } from '../database/rows.js';
import type { RowPlan } from '../loading/row-plan.js';
import { planRows } from '../loading/row-plan.js';
import { NOTHING_SELECTED, type RowSelection, selectRow } from '../loading/row-selection.js';
import { cachedBySelection, type FieldNodes, nameOf, subfields } from '../loading/selection.js';
import type { PlanContext, Relation } from '../model/model.js';
import type { WrapperSearch } from '../model/wrappers.js';
import type { OnePlan, PagePlan } from '../sql/plan.js';
import type { ParseValue } from '../values/driver.js';
import type { RowsConfig } from './rows-config.js';

export interface EdgeSelection {
  readonly node: RowSelection;
  /** What the edges need of the bridge's rows. */
  readonly bridge: RowSelection;
  readonly hasCursors: boolean;
}

export type EdgePlan = RowPlan<[node: RowSelection, bridge: RowSelection]>;

interface EdgeSelectionInput {
  readonly edgeType: GraphQLObjectType | undefined;
  readonly edgeOccurrences: readonly FieldNodes[];
  /** Places where the nodes are selected without their edges. */
  readonly nodeOccurrences: readonly FieldNodes[];
  readonly everything: boolean;
  readonly wrappers: WrapperSearch;
}

/** One edge, for a mutation's reply. Its order is the list's, and so its cursor is too. */
export function edgeRelation(config: RowsConfig): Relation {
  const { name, target, definition } = config;
  const select = cachedBySelection(({ parentType, fieldNodes }, info, wrappers) => {
    const everything = wrappers.seesValue(parentType, nameOf(fieldNodes));
    const edgeType = info.schema.getType(getNamedType(definition.type).name) as GraphQLObjectType;
    return selectEdges(config, info, {
      edgeType,
      edgeOccurrences: [fieldNodes],
      nodeOccurrences: [],
      everything,
      wrappers,
    });
  });
  return {
    name,
    links: target.links,
    size: () => 1,
    plan(args, field, request) {
      const selection = select(field, request.info);
      const { projection, readers, mayWait } = planRows([selection.node, selection.bridge], request);
      const [filter, order] = [config.filter(args, field, request), config.order(args)];
      const plan: OnePlan = { kind: 'one', target, filter, order, projection, withPosition: selection.hasCursors };
      const [readNode] = readers;
      const readEdge = edgeReader(config, plan, selection, readers);
      const finish = (result: unknown, parse: ParseValue): unknown =>
        result === null ? null : readEdge(result as Cells, parse, readNode(result as Cells, parse));
      return { plan, mayWait, finish };
    },
  };
}

export function selectEdges(config: RowsConfig, info: PlanContext['info'], input: EdgeSelectionInput): EdgeSelection {
  const { model, target, typeName } = config;
  const { edgeType, edgeOccurrences, wrappers } = input;
  const occurrences = [...input.nodeOccurrences];
  let { everything } = input;
  let hasCursors = false;
  let edgeWidth = 0;
  for (const nodes of edgeType ? edgeOccurrences.flatMap((occurrence) => subfields(info, edgeType, occurrence)) : []) {
    const field = nameOf(nodes);
    if (field === 'node') occurrences.push(nodes);
    edgeWidth++;
    hasCursors ||= field === 'cursor';
    everything ||= model.bindings.get(`${edgeType?.name}.${field}`)?.kind === 'hand-written';
    if (edgeType)
      everything ||= field === 'node' ? wrappers.seesValue(edgeType, field) : wrappers.seesParent(edgeType, field);
  }
  const bridge = target.bridge?.source;
  return {
    node: selectRow(model, info, { source: target.source, typeName, occurrences, everything, wrappers, edgeWidth }),
    bridge:
      bridge && edgeType
        ? selectRow(model, info, {
            source: bridge,
            typeName: edgeType.name,
            occurrences: edgeOccurrences,
            everything,
            wrappers,
            except: ['cursor', 'node'],
          })
        : NOTHING_SELECTED,
    hasCursors: hasCursors || everything,
  };
}

/** An edge is its bridge row, if it has one, with the cursor and the node. */
export function edgeReader(
  { model, target }: RowsConfig,
  plan: PagePlan | OnePlan,
  { hasCursors }: EdgeSelection,
  [, readBridge]: EdgePlan['readers'],
): (cells: Cells, parse: ParseValue, node: Row | undefined) => Row {
  const { seal } = model.settings;
  return (cells, parse, node) => {
    const cursor = hasCursors ? cursorFromCells(plan, cells, seal) : undefined;
    return target.bridge ? Object.assign(readBridge(cells, parse), { cursor, node }) : { cursor, node };
  };
}
