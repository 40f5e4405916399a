import { type GraphQLObjectType, getNamedType } from 'graphql';
import type { ParseValue } from '../sql/driver-values.js';
import type { OnePlan, PagePlan } from '../sql/plan.js';
import { type Cells, cursorFromCells, type Row } from '../sql/rows.js';
import type { Relation, Request } from './model.js';
import { planRows, type RowReader } from './row-plan.js';
import { NOTHING_SELECTED, type RowSelection, selectRow } from './row-selection.js';
import type { RowsConfig } from './rows-config.js';
import { cachedBySelection, type FieldNodes, nameOf, subfields } from './selection.js';
import type { WrapperSearch } from './wrappers.js';

export interface EdgeSelection {
  readonly node: RowSelection;
  /** What the edges need of the bridge's rows. */
  readonly bridge: RowSelection;
  readonly hasCursors: boolean;
}

interface EdgeQuestion {
  readonly edgeType: GraphQLObjectType | undefined;
  readonly edgePlaces: readonly FieldNodes[];
  /** Places where the nodes are selected without their edges. */
  readonly nodePlaces: readonly FieldNodes[];
  readonly everything: boolean;
  readonly wrappers: WrapperSearch;
}

/** One edge, for a mutation's reply. Its order is the list's, and so its cursor is too. */
export function edgeRelation(config: RowsConfig): Relation {
  const { name, target, definition } = config;
  const select = cachedBySelection(({ parentType, fieldNodes }, info, wrappers) => {
    const everything = wrappers.seesValue(parentType, nameOf(fieldNodes));
    const edgeType = info.schema.getType(getNamedType(definition.type).name) as GraphQLObjectType;
    return selectEdges(config, info, { edgeType, edgePlaces: [fieldNodes], nodePlaces: [], everything, wrappers });
  });
  return {
    name,
    links: target.links,
    size: () => 1,
    plan(args, field, request) {
      const selection = select(field, request.info);
      const { projection, readers, mayWait } = planRows([selection.node, selection.bridge], request);
      const [filter, order] = [config.filter(args, request), config.order(args)];
      const plan: OnePlan = { kind: 'one', target, filter, order, projection, withPosition: selection.hasCursors };
      const readNode = readers[0] as RowReader;
      const readEdge = edgeReader(config, plan, selection, readers);
      const finish = (result: unknown, parse: ParseValue): unknown =>
        result === null ? null : readEdge(result as Cells, parse, readNode(result as Cells, parse));
      return { plan, mayWait, finish };
    },
  };
}

export function selectEdges(config: RowsConfig, info: Request['info'], question: EdgeQuestion): EdgeSelection {
  const { model, target, typeName } = config;
  const { edgeType, edgePlaces, wrappers } = question;
  const places = [...question.nodePlaces];
  let { everything } = question;
  let hasCursors = false;
  let edgeWidth = 0;
  for (const nodes of edgeType ? edgePlaces.flatMap((place) => subfields(info, edgeType, place)) : []) {
    const field = nameOf(nodes);
    if (field === 'node') places.push(nodes);
    edgeWidth++;
    hasCursors ||= field === 'cursor';
    everything ||= model.roles.get(`${edgeType?.name}.${field}`)?.kind === 'hand-written';
    if (edgeType)
      everything ||= field === 'node' ? wrappers.seesValue(edgeType, field) : wrappers.seesParent(edgeType, field);
  }
  const bridge = target.bridge?.source;
  return {
    node: selectRow(model, info, { source: target.source, typeName, places, everything, wrappers, edgeWidth }),
    bridge:
      bridge && edgeType
        ? selectRow(model, info, {
            source: bridge,
            typeName: edgeType.name,
            places: edgePlaces,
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
  readers: readonly RowReader[],
): (cells: Cells, parse: ParseValue, node: Row | undefined) => Row {
  const { seal } = model.settings;
  const readBridge = readers[1] as RowReader;
  return (cells, parse, node) => {
    const cursor = hasCursors ? cursorFromCells(plan, cells, seal) : undefined;
    return target.bridge ? Object.assign(readBridge(cells, parse), { cursor, node }) : { cursor, node };
  };
}
