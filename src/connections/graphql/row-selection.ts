import type { GraphQLField, GraphQLObjectType } from 'graphql';
import { decodesExactly, type Field, isRounded } from '../sql/field.js';
import { fieldNamed, type Source } from '../sql/source.js';
import type { Model, Relation, Request } from './model.js';
import { mayBeWrapped } from './sdl-shapes.js';
import { type FieldNodes, nameOf, sameNodes, subfields } from './selection.js';

export interface SelectedRelation {
  readonly relation: Relation;
  readonly fieldNodes: FieldNodes;
  readonly definition: GraphQLField<unknown, unknown>;
  /** The row's own copies of the columns that the relation joins by. */
  readonly links: readonly Field[];
}

/** What a selection needs of a source's rows. It holds no values, so requests can share it. */
export interface RowSelection {
  readonly typeName: string;
  readonly fields: readonly Field[];
  readonly exact: readonly Field[];
  readonly relations: readonly SelectedRelation[];
}

export const NOTHING_SELECTED: RowSelection = { typeName: '', fields: [], exact: [], relations: [] };

export interface RowQuestion {
  readonly source: Source;
  readonly typeName: string;
  /** Each place where the row is selected, such as `nodes` and `edges { node }`. */
  readonly places: readonly FieldNodes[];
  /** Set when code that we cannot see into gets the row. */
  readonly everything?: boolean;
  /** Fields of the type that do not come from the row. */
  readonly except?: readonly string[];
}

export function selectRow(model: Model, info: Request['info'], question: RowQuestion): RowSelection {
  const { source, typeName, places, except = [] } = question;
  const type = info.schema.getType(typeName) as GraphQLObjectType | undefined;
  const names = new Set<string>();
  const exact = new Set<Field>();
  const relations: SelectedRelation[] = [];
  let everything = question.everything === true || !type;

  /** By name, since the rows may come from a view over the type's table. */
  const joinBy = (fields: readonly Field[]): Field[] => {
    const own = fields.flatMap((field) => fieldNamed(source, field.name) ?? []);
    for (const field of own) {
      names.add(field.name);
      if (!decodesExactly(field)) exact.add(field);
    }
    return own;
  };

  for (const fieldNodes of type ? places.flatMap((place) => subfields(info, type, place)) : []) {
    const name = nameOf(fieldNodes);
    if (name === '__typename' || except.includes(name)) continue;
    const role = model.roles.get(`${typeName}.${name}`);
    // A directive's guard may look at any column, and one that is missing would let the caller through.
    everything ||= role?.kind !== 'declared' && mayBeWrapped(model.schema.getType(typeName), name);
    if (role?.kind === 'relation') {
      const { relation } = role;
      const links = joinBy(relation.links.map((link) => link.parent));
      const definition = type?.getFields()[name];
      const isNew = !relations.some((other) => sameNodes(other.fieldNodes, fieldNodes));
      if (definition && isNew && links.length === relation.links.length) {
        relations.push({ relation, fieldNodes, definition, links });
      }
    } else if (role?.kind === 'id') joinBy(role.key);
    else if (role?.kind === 'declared') for (const column of role.columns) names.add(column);
    else if (role || !fieldNamed(source, name)) everything = true;
    else names.add(name);
  }

  // A hand-written resolver may pass the row on to one of ours, which then joins by any of these.
  if (everything) {
    joinBy([...source.keys.flat(), ...source.foreignKeys.flatMap((key) => key.fields)]);
    joinBy(source.fields.filter(isRounded));
  }
  const fields = everything ? source.fields : source.fields.filter((field) => names.has(field.name));
  return { typeName, fields, exact: [...exact], relations };
}
