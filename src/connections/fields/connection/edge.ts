import { type GraphQLObjectType, getNamedType } from 'graphql';
import { type Cells, cursorFromCells, type Row } from '../../database/rows.js';
import type { RowPlan } from '../../loading/row-plan.js';
import { planRows } from '../../loading/row-plan.js';
import { NOTHING_SELECTED, type RowSelection, selectRow } from '../../loading/row-selection.js';
import { cachedBySelection, type FieldNodes, nameOf, subfields } from '../../loading/selection.js';
import type { PlanContext, Relation, SelectedField } from '../../model/model.js';
import type { Arguments } from '../../model/options.js';
import type { WrapperSearch } from '../../model/wrappers.js';
import type { Member, OnePlan } from '../../sql/plan.js';
import type { ParseValue } from '../../values/driver.js';
import type { RowsConfig } from '../rows-config.js';
import { memberOf } from '../rows-config.js';
import { unionOfEdge, unionOrder } from '../union.js';
import type { SelectedSql } from './computed.js';
import { planSql } from './computed.js';

export interface EdgeSelection {
  readonly node: RowSelection;
  /** What the edges need of the bridge's rows. */
  readonly bridge: RowSelection;
  readonly hasCursors: boolean;
  readonly computed: readonly SelectedSql[];
}

interface PlannedEdges extends Pick<RowPlan, 'mayWait' | 'asList'> {
  readonly member: Member;
  readonly hasCursors: boolean;
  readNode(cells: Cells, parse: ParseValue): Row;
  /** An edge is its bridge row, if it has one, with the cursor and the node. */
  readEdge(cells: Cells, parse: ParseValue, node: Row, cursor: string | undefined): Row;
}

interface EdgeSelectionInput {
  readonly edgeType: GraphQLObjectType | undefined;
  readonly edgeOccurrences: readonly FieldNodes[];
  /** Places where the nodes are selected without their edges. */
  readonly nodeOccurrences: readonly FieldNodes[];
  readonly everything: boolean;
  readonly wrappers: WrapperSearch;
}

/** One edge, for a mutation's reply. Given the connection's order, it has the same cursor as in that connection. */
export function edgeRelation(given: RowsConfig): Relation {
  const union = unionOfEdge(given);
  const config = { ...given, order: (union?.configs[union.at] ?? given).order };
  const { name, target, model } = config;
  const select = cachedBySelection(({ parentType, fieldNodes }, info, wrappers) => {
    const everything = wrappers.seesValue(parentType, nameOf(fieldNodes));
    const edgeType = getNamedType(parentType.getFields()[nameOf(fieldNodes)]?.type) as GraphQLObjectType;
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
      const { member, mayWait, hasCursors, readNode, readEdge } = planEdges(
        config,
        select(field, request.info),
        args,
        field,
        request,
      );
      const plan: OnePlan = { kind: 'one', ...member, withPosition: hasCursors };
      const cursorOf = (cells: Cells): string => {
        if (!union) return cursorFromCells(plan, cells, model.settings.seal);
        const order = unionOrder(union.configs.map((each) => each.order(args, request.context)));
        const members = union.configs.map(() => member);
        return cursorFromCells({ ...plan, order, members }, [union.at, cells], model.settings.seal);
      };
      const finish = (result: unknown, parse: ParseValue): unknown => {
        const cells = result as Cells | null;
        return cells && readEdge(cells, parse, readNode(cells, parse), hasCursors ? cursorOf(cells) : undefined);
      };
      return { plan, mayWait, finish };
    },
  };
}

export function selectEdges(config: RowsConfig, info: PlanContext['info'], input: EdgeSelectionInput): EdgeSelection {
  const { model, target, typeName, variants } = config;
  const { edgeType, edgeOccurrences, wrappers } = input;
  const occurrences = [...input.nodeOccurrences];
  let { everything } = input;
  let hasCursors = false;
  let edgeWidth = 0;
  const computed: SelectedSql[] = [];
  for (const nodes of edgeType ? edgeOccurrences.flatMap((occurrence) => subfields(info, edgeType, occurrence)) : []) {
    const field = nameOf(nodes);
    if (field === 'node') occurrences.push(nodes);
    edgeWidth++;
    hasCursors ||= field === 'cursor';
    const binding = model.bindings.get(`${edgeType?.name}.${field}`);
    if (edgeType && binding?.kind === 'sql')
      computed.push({ parentType: edgeType, fieldNodes: nodes, declaration: binding.declaration });
    everything ||= binding?.kind === 'hand-written';
    if (edgeType)
      everything ||= field === 'node' ? wrappers.seesValue(edgeType, field) : wrappers.seesParent(edgeType, field);
  }
  const bridge = target.bridge?.source;
  return {
    node: selectRow(model, info, {
      source: target.source,
      typeName,
      variants,
      occurrences,
      everything,
      wrappers,
      edgeWidth,
    }),
    bridge:
      bridge && edgeType
        ? selectRow(model, info, {
            source: bridge,
            typeName: edgeType.name,
            occurrences: edgeOccurrences,
            everything,
            wrappers,
            except: ['cursor', 'node', ...computed.map(({ fieldNodes }) => nameOf(fieldNodes))],
          })
        : NOTHING_SELECTED,
    hasCursors: hasCursors || everything,
    computed,
  };
}

export function planEdges(
  config: RowsConfig,
  selection: EdgeSelection,
  args: Arguments,
  field: SelectedField,
  request: PlanContext,
): PlannedEdges {
  const computed = planSql(selection.computed, config, args, request);
  const {
    projection,
    readers: [readNode, readBridge],
    mayWait,
    asList,
  } = planRows([selection.node, selection.bridge], request, computed.fields);
  return {
    member: memberOf(config, projection, args, field, request),
    mayWait,
    asList,
    hasCursors: selection.hasCursors,
    readNode,
    readEdge: (cells, parse, node, cursor) =>
      computed.attach(
        config.target.bridge ? Object.assign(readBridge(cells, parse), { cursor, node }) : { cursor, node },
        cells,
        parse,
      ),
  };
}
