import { is } from 'drizzle-orm';
import { PgTable } from 'drizzle-orm/pg-core';
import { ConfigurationError } from '../errors.js';
import type { Field } from './field.js';
import type { Fragment } from './fragment.js';
import { type DrizzleSource, findField, requireField, type Source, type SourceColumn, sourceOf } from './source.js';

/** Pairs of equal columns, the parent's first. */
export type ColumnPairs = readonly (readonly [SourceColumn, SourceColumn])[];

/** The bridge table of a many-to-many relation. Add `from` and `to` if its foreign keys do not determine the joins. */
export type Through =
  | PgTable
  | {
      readonly table: DrizzleSource;
      /** `[parent column, bridge column]` pairs. @default the bridge's one foreign key to the parent */
      readonly from?: ColumnPairs;
      /** `[bridge column, target column]` pairs. @default the bridge's one foreign key to the target */
      readonly to?: ColumnPairs | undefined;
    };

export interface Link {
  readonly parent: Field;
  readonly child: Field;
}

/** Where rows come from, and how they join to their parent. */
export interface Target {
  readonly source: Source;
  /** With a bridge, `links` join the parent to the bridge, and `bridge.links` join the bridge to the source. */
  readonly bridge?: { readonly source: Source; readonly links: readonly Link[] };
  readonly links: readonly Link[];
  /** A FROM item that replaces the source and is aliased to its name. It may refer to the parent's columns. */
  readonly call?: Fragment | undefined;
}

export function sourcesOf(target: Target): Source[] {
  return target.bridge ? [target.source, target.bridge.source] : [target.source];
}

/** Whether the links fix every column of one of the source's keys, so that they find one row at most. */
export function findsOneRow(source: Source, links: readonly Link[]): boolean {
  return source.keys.some((key) => key.every((field) => links.some((link) => link.child === field)));
}

export function linksFromPairs(parent: Source, child: Source, pairs: ColumnPairs, option: string): Link[] {
  return pairs.map(([left, right]) => {
    // Accept a reversed pair when its first column can only be the child's.
    const isSwapped = parent !== child && belongsTo(child, left) && !belongsTo(parent, left);
    const [above, below] = isSwapped ? [right, left] : [left, right];
    return { parent: requireField([parent], above, option), child: requireField([child], below, option) };
  });
}

/**
 * Derives the join from the only foreign key between two sources. For many rows, the child must reference the parent.
 * For one row, either direction works, except in a self-relation, which follows the parent's foreign key.
 */
export function linksFromForeignKey(parent: Source, child: Source, wanted: 'one' | 'many'): Link[] {
  const inward = foreignKeyLinks(child, parent).map(flip);
  const outward = wanted === 'one' ? foreignKeyLinks(parent, child) : [];
  const candidates = parent.name === child.name && wanted === 'one' ? outward : [...outward, ...inward];
  return onlyOne(candidates, `"${parent.name}" and "${child.name}"`, 'on');
}

export function bridgeOf(through: Through): Exclude<Through, PgTable> {
  return is(through, PgTable) ? { table: through } : through;
}

/** Without a parent, as for the edge in a mutation's reply, the links come from the bridge's other foreign key. */
export function targetThrough(parent: Source | undefined, source: Source, through: Through): Target {
  const { table, from, to } = bridgeOf(through);
  const bridge = sourceOf(table);
  const between = (other: Source): string => `"${bridge.name}" and "${other.name}"`;
  const unused = (candidates: Link[][], taken: readonly Field[]): Link[][] =>
    candidates.filter((links) => !links.every((link) => taken.includes(link.parent)));

  const named = from?.map((pair) =>
    requireField([bridge], belongsTo(bridge, pair[1]) ? pair[1] : pair[0], 'through.from'),
  );
  const onward = to
    ? linksFromPairs(bridge, source, to, 'through.to')
    : onlyOne(unused(foreignKeyLinks(bridge, source), named ?? []), between(source), 'through.to');
  const taken = onward.map((link) => link.parent);

  let links: Link[];
  if (parent && from) links = linksFromPairs(parent, bridge, from, 'through.from');
  else if (parent)
    links = flip(onlyOne(unused(foreignKeyLinks(bridge, parent), taken), between(parent), 'through.from'));
  else {
    const toItself = (fields: readonly Field[]): Link[] => fields.map((field) => ({ parent: field, child: field }));
    const others = bridge.foreignKeys.map((key) => toItself(key.fields));
    links = named ? toItself(named) : onlyOne(unused(others, taken), `"${bridge.name}" and its parent`, 'through.from');
  }
  return { source, bridge: { source: bridge, links: onward }, links };
}

/** Each foreign key from one source to the other, with the referencing column as `parent`. */
function foreignKeyLinks(from: Source, to: Source): Link[][] {
  return from.foreignKeys
    .filter((key) => key.target.name === to.name)
    .map((key) =>
      key.fields.map((field, index) => ({
        parent: field,
        child: to.fields.find((each) => each.column?.name === key.targetFields[index]?.column?.name) as Field,
      })),
    );
}

function flip(links: readonly Link[]): Link[] {
  return links.map((link) => ({ parent: link.child, child: link.parent }));
}

function belongsTo(source: Source, column: SourceColumn): boolean {
  return findField(source, column) !== undefined;
}

function onlyOne(candidates: readonly Link[][], between: string, option: string): Link[] {
  if (candidates.length === 1) return candidates[0] as Link[];
  const found = candidates.length === 0 ? 'No foreign key fits' : `${candidates.length} foreign keys fit`;
  throw new ConfigurationError(`${found} between ${between}. Name the columns to join with "${option}".`);
}
