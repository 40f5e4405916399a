import { sql } from 'drizzle-orm';
import { type FieldNode, getArgumentValues } from 'graphql';
import type { Cells, Row } from '../database/rows.js';
import { rowFromCells } from '../database/rows.js';
import type { PlanContext } from '../model/model.js';
import type { ChildPlan, Member, Projection, Variant } from '../sql/plan.js';
import type { Field } from '../tables/field.js';
import type { ParseValue } from '../values/driver.js';
import { snapshot } from './arguments.js';
import { hearsEveryItem, isolateItems } from './list-items.js';
import type { Prefetch, RowLayout } from './loaded-row.js';
import { remember } from './loaded-row.js';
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

/** `leading` are fields that the caller reads itself, from the start of the cells. */
export function planRows<Selections extends readonly RowSelection[]>(
  selections: readonly [...Selections],
  request: PlanContext,
  leading: readonly Field[] = [],
): RowPlan<Selections> {
  const all = selections.flatMap((selection) => [selection, ...(selection.variants ?? [])]);
  const fields = [...leading, ...all.flatMap((selection) => selection.fields)];
  const exact: Field[] = [];
  const children: ChildPlan[] = [];
  const childrenAt = all.reduce((count, selection) => count + selection.exact.length, fields.length);
  let fieldsAt = leading.length;
  let mayWait = false;

  const readerOf = (selection: RowSelection, onlyIf?: Variant): RowReader => {
    const start = fieldsAt;
    fieldsAt += selection.fields.length;
    if (selection.variants) {
      // The selection's only field holds the index of the row's type.
      const readers = selection.variants.map((each, index) =>
        readerOf(each, { field: selection.fields[0] as Field, index }),
      );
      return (cells, parse) => (readers[cells[start] as number] as RowReader)(cells, parse);
    }
    const prefetches: Prefetch[] = [];
    for (const selected of request.prefetches ? selection.relations : []) {
      const prefetch = tryToPlan(selected, request, childrenAt + children.length);
      if (!prefetch || (request.prefetches === 'values' && prefetch.planned.plan.kind !== 'value')) continue;
      prefetches.push(prefetch);
      children.push(forVariant(joinedBy(prefetch.planned.plan, selected), onlyIf));
    }
    mayWait ||=
      selection.mayWait || prefetches.filter(({ planned }) => !planned.mayWait).length < selection.relations.length;
    const layout: RowLayout = { request, selection, exactAt: fields.length + exact.length, prefetches };
    exact.push(...selection.exact);
    return (cells, parse) => {
      request.budget.spend(0, selection.width);
      return remember(rowFromCells(selection.fields, cells, parse, start, selection.makeRow()), layout, cells, parse);
    };
  };
  const readers = selections.map((selection) => readerOf(selection)) as RowPlan<Selections>['readers'];
  const asList: RowPlan['asList'] =
    mayWait && !hearsEveryItem(request.info, () => false) ? isolateItems : (items) => items;
  return { projection: { fields, exact, children }, readers, mayWait, asList };
}

function tryToPlan(selected: SelectedRelation, request: PlanContext, at: number): Prefetch | undefined {
  const { relation, fieldNodes, definition, isBelowOwnSource } = selected;
  try {
    const args = getArgumentValues(definition, fieldNodes[0] as FieldNode, request.info.variableValues);
    const plan = (isBelowOwnSource && relation.planBelow) || relation.plan;
    return { relation, fieldNodes, args: snapshot(args), planned: plan(args, selected, request), at };
  } catch {
    // The field's own resolver will plan it again, unless a wrapper stops it, and so report the error on that field.
    return undefined;
  }
}

/** Points a plan at the parent's actual columns, which differ from the type's when the parent comes from a view. */
function joinedBy(plan: ChildPlan, { relation, links }: SelectedRelation): ChildPlan {
  if (plan.kind === 'value' || relation.links.every((link, index) => link.parent === links[index])) return plan;
  const moved = <Rows extends Pick<Member, 'target'>>(rows: Rows): Rows => {
    const own = rows.target.links.map((link) => ({
      ...link,
      parent: links.find(({ name }) => name === link.parent.name) as Field,
    }));
    return { ...rows, target: { ...rows.target, links: own } };
  };
  return plan.kind === 'aggregate'
    ? { ...moved(plan), list: plan.list && moved(plan.list) }
    : { ...moved(plan), members: plan.members?.map(moved) };
}

/** What one type's fragment selects is read only for that type's rows. */
function forVariant(plan: ChildPlan, onlyIf: Variant | undefined): ChildPlan {
  if (!onlyIf) return plan;
  if (plan.kind !== 'value') return { ...plan, onlyIf };
  const expression = sql`case ${onlyIf.field.expression} when ${sql.raw(String(onlyIf.index))} then ${plan.field.expression} end`;
  return { ...plan, field: { ...plan.field, expression } };
}
