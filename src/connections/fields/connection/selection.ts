import { type GraphQLObjectType, getNamedType } from 'graphql';
import type { FieldNodes } from '../../loading/selection.js';
import { fieldsBelow, nameOf } from '../../loading/selection.js';
import type { FieldBinding, PlanContext, SelectedField } from '../../model/model.js';
import type { WrapperSearch } from '../../model/wrappers.js';
import type { PageNeeds } from '../../sql/plan.js';
import type { Members, RowsConfig } from '../rows-config.js';
import type { SelectedSql } from './computed.js';
import type { EdgeSelection } from './edge.js';
import { selectEdges } from './edge.js';

export interface ConnectionSelection {
  readonly needs: PageNeeds;
  readonly edges: ReadonlyMap<RowsConfig, EdgeSelection>;
  readonly hasEdges: boolean;
  readonly hasPageCursors: boolean;
  readonly computed: readonly SelectedSql[];
  readonly nearby: readonly SelectedField[];
  /** Set if a hand-written resolver receives the connection but declares no reads, so `totalCount` is not loaded. */
  readonly hidesCount: boolean;
}

const PAGE_INFO_FIELDS = ['hasNextPage', 'hasPreviousPage', 'startCursor', 'endCursor'];

export function selectConnection(
  configs: Members,
  field: SelectedField,
  info: PlanContext['info'],
  wrappers: WrapperSearch,
): ConnectionSelection {
  const [{ model }] = configs;
  const bindingOf = ({ parentType, fieldNodes }: SelectedField): FieldBinding | undefined =>
    model.bindings.get(`${parentType.name}.${nameOf(fieldNodes)}`);
  const wanted = new Set<string>();
  const edges: SelectedField[] = [];
  const nodeOccurrences: FieldNodes[] = [];
  const computed: SelectedSql[] = [];
  const nearby: SelectedField[] = [];
  // A user's resolver may read any part of the connection.
  let everything = wrappers.seesValue(field.parentType, nameOf(field.fieldNodes));
  let [isCounted, skipsCount] = [false, false];
  for (const part of fieldsBelow(info, field)) {
    const [name, binding] = [nameOf(part.fieldNodes), bindingOf(part)];
    if (name === '__typename') continue;
    everything ||= wrappers.seesValue(part.parentType, name);
    if (binding?.kind === 'sql') computed.push({ ...part, declaration: binding.declaration });
    else if (name === 'edges') edges.push(part);
    else if (name === 'nodes') nodeOccurrences.push(part.fieldNodes);
    else if (name === 'pageInfo') {
      for (const inner of fieldsBelow(info, part)) {
        const flag = nameOf(inner.fieldNodes);
        const isPlain =
          PAGE_INFO_FIELDS.includes(flag) && !bindingOf(inner) && !wrappers.seesParent(inner.parentType, flag);
        for (const each of isPlain || flag === '__typename' ? [flag] : PAGE_INFO_FIELDS) wanted.add(each);
      }
    } else if (name === 'nearbyPages' && !binding) nearby.push(part);
    // A hand-written `totalCount` is there to replace ours, perhaps with an estimate.
    else if (name === 'totalCount') isCounted ||= !binding;
    else if (binding?.kind === 'hand-written' && binding.readsNothing) skipsCount = true;
    else everything = isCounted = true;
    everything ||= binding !== undefined && binding.kind !== 'sql' && name !== 'totalCount';
  }

  const connection = getNamedType(field.parentType.getFields()[nameOf(field.fieldNodes)]?.type) as GraphQLObjectType;
  const edgeType = getNamedType(connection.getFields().edges?.type) as GraphQLObjectType | undefined;
  const input = {
    edgeType,
    edgeOccurrences: edges.map(({ fieldNodes }) => fieldNodes),
    nodeOccurrences,
    everything,
    wrappers,
  };
  const selections = new Map(configs.map((config) => [config, selectEdges(config, info, input)]));
  const hasPageCursors = everything || wanted.has('startCursor') || wanted.has('endCursor');
  const hasEdges = everything || edges.length > 0;
  const needs = {
    rows: hasEdges || hasPageCursors || nodeOccurrences.length > 0,
    cursors: hasPageCursors || [...selections.values()].some((each) => each.hasCursors),
    hasNextPage: everything || wanted.has('hasNextPage'),
    hasPreviousPage: everything || wanted.has('hasPreviousPage'),
    totalCount: isCounted,
  };
  return { needs, edges: selections, hasEdges, hasPageCursors, computed, nearby, hidesCount: skipsCount && !isCounted };
}
