import { type FieldNode, getArgumentValues } from 'graphql';
import { type Cells, type Row, rowFromCells } from '../database/rows.js';
import type { PlanContext } from '../model/model.js';
import type { Projection, ReadPlan } from '../sql/plan.js';
import type { Field } from '../tables/field.js';
import type { ParseValue } from '../values/driver.js';
import { snapshot } from './arguments.js';
import { hearsEveryItem, isolateItems } from './list-items.js';
import { type Prefetch, type RowLayout, remember } from './loaded-row.js';
import type { RowSelection, SelectedRelation } from './row-selection.js';

/** A projection, with a reader for each selection that shares its rows: a node, and perhaps its edge. */
export interface RowPlan<Selections extends readonly RowSelection[] = [RowSelection]> {
  readonly projection: Projection;
  readonly readers: { readonly [At in keyof Selections]: RowReader };
  /** Whether a resolver below the rows may give a promise. */
  readonly mayWait: boolean;
  /** Makes a list of these rows, or of their edges, ready for the executor. */
  asList<Item extends object>(items: Item[]): Item[];
}

type RowReader = (cells: Cells, parse: ParseValue) => Row;

export function planRows<Selections extends readonly RowSelection[]>(
  selections: readonly [...Selections],
  request: PlanContext,
): RowPlan<Selections> {
  const fields: Field[] = [];
  const exact: Field[] = [];
  const children: ReadPlan[] = [];
  for (const selection of selections) fields.push(...selection.fields);
  const childrenAt = selections.reduce((count, selection) => count + selection.exact.length, fields.length);

  let fieldsAt = 0;
  let mayWait = false;
  const readers = selections.map((selection): RowReader => {
    const start = fieldsAt;
    fieldsAt += selection.fields.length;
    const prefetches: Prefetch[] = [];
    for (const selected of request.prefetches ? selection.relations : []) {
      const prefetch = tryToPlan(selected, request, childrenAt + children.length);
      if (!prefetch) continue;
      prefetches.push(prefetch);
      children.push(joinedBy(prefetch.planned.plan, selected.links));
    }
    const isAtHand = prefetches.filter(({ planned }) => !planned.mayWait).length === selection.relations.length;
    mayWait ||= selection.mayWait || !isAtHand;
    const layout: RowLayout = { request, selection, exactAt: fields.length + exact.length, prefetches };
    exact.push(...selection.exact);
    return (cells, parse) => {
      request.budget.spend(0, selection.width);
      return remember(rowFromCells(selection.fields, cells, parse, start, selection.makeRow()), layout, cells, parse);
    };
  });
  const isolates = mayWait && !hearsEveryItem(request.info, () => false);
  const asList: RowPlan['asList'] = isolates ? isolateItems : (items) => items;
  return {
    projection: { fields, exact, children },
    readers: readers as RowPlan<Selections>['readers'],
    mayWait,
    asList,
  };
}

function tryToPlan(selected: SelectedRelation, request: PlanContext, at: number): Prefetch | undefined {
  const { relation, fieldNodes, definition } = selected;
  try {
    const args = getArgumentValues(definition, fieldNodes[0] as FieldNode, request.info.variableValues);
    return { relation, fieldNodes, args: snapshot(args), planned: relation.plan(args, selected, request), at };
  } catch {
    // The field's own resolver plans again, unless a wrapper stops it first, and so the error lands on that field.
    return undefined;
  }
}

/** Points a plan at the parent's actual columns, which differ from the type's when the parent comes from a view. */
function joinedBy(plan: ReadPlan, parentFields: readonly Field[]): ReadPlan {
  const { links } = plan.target;
  if (links.every((link, index) => link.parent === parentFields[index])) return plan;
  const moved = links.map((link, index) => ({ ...link, parent: parentFields[index] as Field }));
  const target = { ...plan.target, links: moved };
  return plan.kind === 'aggregate' && plan.list
    ? { ...plan, target, list: { ...plan.list, target } }
    : { ...plan, target };
}
