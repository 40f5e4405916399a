import type { Cells } from '../database/rows.js';
import { ConfigurationError } from '../errors.js';
import { fingerprintOf } from '../keyset/cursor.js';
import type { Term } from '../keyset/term.js';
import type { Model } from '../model/model.js';
import type { Member } from '../sql/plan.js';
import type { Link } from '../tables/join.js';
import type { Order } from '../tables/order.js';
import type { Members, RowsConfig } from './rows-config.js';

/** The order of a union: the terms that its members specify, which must match. */
export function unionOrder(orders: readonly Order[]): Order {
  const stated = orders.map((order) => order.terms.slice(0, order.statedTerms));
  const [first = []] = stated;
  const describe = ({ descending, nullsFirst }: Term): string =>
    `${descending ? 'descending' : 'ascending'} with NULLs ${nullsFirst ? 'first' : 'last'}`;
  for (const [at, terms] of stated.entries()) {
    const differ = (one: unknown, other: unknown, subject: string): never => {
      throw new ConfigurationError(
        `The members of a union must sort alike, but ${subject} ${one} in member 1 and ${other} in member ${at + 1}.`,
      );
    };
    if (terms.length !== first.length) differ(first.length, terms.length, 'the number of terms is');
    for (const [index, term] of terms.entries()) {
      const model = first[index] as Term;
      if (describe(term) !== describe(model)) differ(describe(model), describe(term), `term ${index + 1} is`);
      const types = [model, term].map(({ type }) => type.name + (type.isArray ? '[]' : ''));
      if (types[0] !== types[1] && !types.includes('unknown'))
        differ(types[0], types[1], `term ${index + 1} is of type`);
    }
  }
  let fingerprint: Uint8Array | undefined;
  return {
    terms: first,
    statedTerms: first.length,
    distinctTerms: 0,
    isUnique: orders.every((order) => order.isUnique),
    members: orders,
    get fingerprint() {
      fingerprint ??= fingerprintOf(JSON.stringify(orders.map((order) => [...order.fingerprint])));
      return fingerprint;
    },
  };
}

/** The planned members of a field. A field that is not a union has exactly one. */
export interface PlannedMembers<Part> {
  readonly parts: readonly Part[];
  readonly rows: Member & { readonly members?: readonly Member[] };
  /** The part that a row of the result belongs to, with the row's own cells. */
  partOf(cells: Cells): readonly [Part, Cells];
}

export function planMembers<Part extends { readonly member: Member }>(
  configs: Members,
  planOne: (config: RowsConfig) => Part,
): PlannedMembers<Part> {
  const parts = configs.map(planOne);
  const first = parts[0] as Part;
  if (!configs[0].isMember) return { parts, rows: first.member, partOf: (cells) => [first, cells] };
  const members = parts.map(({ member }) => member);
  const target = { source: first.member.target.source, links: linksOf(configs) };
  const order = configs[0].kind === 'one' ? first.member.order : unionOrder(members.map((member) => member.order));
  const projection = { fields: [], exact: [], children: [] };
  return {
    parts,
    rows: { target, filter: [], order, projection, members },
    partOf: ([at, cells]) => [parts[at as number] as Part, cells as Cells],
  };
}

export function linksOf(configs: Members): Link[] {
  return configs.flatMap(({ target }) => target.links);
}

const unions = new WeakMap<Model, Members[]>();

/** Lets `layer.edge` find a union of connections. */
export function noteUnion(configs: Members): void {
  unions.set(configs[0].model, [...(unions.get(configs[0].model) ?? []), configs]);
}

/** If this `layer.edge` returns a union's edge type, finds that union and the member that its row belongs to. */
export function unionOfEdge({ model, edgeTypeName, target }: RowsConfig): { configs: Members; at: number } | undefined {
  const fitting = (unions.get(model) ?? []).filter(([first]) => first.edgeTypeName === edgeTypeName);
  const places = fitting.flatMap((configs) =>
    configs.flatMap((config, at) => (config.target.source === target.source ? [{ configs, at }] : [])),
  );
  if (fitting.length === 0 || places.length === 1) return places[0];
  throw new ConfigurationError(
    `${edgeTypeName} is the edge of a union, and "${target.source.name}" must be exactly one member of one such union.`,
  );
}
