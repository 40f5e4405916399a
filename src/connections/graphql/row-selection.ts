import type { GraphQLField, GraphQLObjectType } from 'graphql';
import { decodesExactly, type Field, isRounded } from '../sql/field.js';
import type { Row } from '../sql/rows.js';
import { fieldNamed, type Source } from '../sql/source.js';
import type { Model, Relation, Request, SelectedField } from './model.js';
import { rowMaker } from './partial-row.js';
import { countFields } from './reply-budget.js';
import { type FieldNodes, nameOf, sameNodes, subfields } from './selection.js';
import type { WrapperSearch } from './wrappers.js';

export interface SelectedRelation extends SelectedField {
  readonly relation: Relation;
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
  /** Whether it has a resolver that is not ours, which may give a promise. */
  readonly mayWait: boolean;
  /** How many fields of the reply each row makes, and how many bytes the reply may have. */
  readonly width: number;
  readonly replyBytes: number;
  makeRow(): Row;
}

export const NOTHING_SELECTED: RowSelection = {
  typeName: '',
  fields: [],
  exact: [],
  relations: [],
  mayWait: false,
  width: 0,
  replyBytes: Number.POSITIVE_INFINITY,
  makeRow: () => ({}),
};

export interface RowQuestion {
  readonly source: Source;
  readonly typeName: string;
  /** Each place where the row is selected, such as `nodes` and `edges { node }`. */
  readonly places: readonly FieldNodes[];
  /** Set when code that we cannot see into gets the row. */
  readonly everything: boolean;
  readonly wrappers: WrapperSearch;
  /** How many fields are selected on each row's edges. */
  readonly edgeWidth?: number;
  /** Fields of the type that do not come from the row. */
  readonly except?: readonly string[];
}

export function selectRow(model: Model, info: Request['info'], question: RowQuestion): RowSelection {
  const { source, typeName, places, wrappers, except = [] } = question;
  const type = info.schema.getType(typeName) as GraphQLObjectType | undefined;
  // Every promise that is resolved with the row looks at its `then`.
  const names = new Set(['then']);
  const nulls = new Set(['then']);
  const exact = new Set<Field>();
  const relations: SelectedRelation[] = [];
  let everything = question.everything || !type;
  let hasDeclared = false;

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
    const isWrapped = type !== undefined && wrappers.seesParent(type, name);
    everything ||= isWrapped;
    hasDeclared ||= role?.kind === 'declared';
    if (role?.kind === 'relation') {
      const { relation } = role;
      const links = joinBy(relation.links.map((link) => link.parent));
      const definition = type?.getFields()[name];
      const isNew = !relations.some((other) => sameNodes(other.fieldNodes, fieldNodes));
      if (type && definition && isNew && links.length === relation.links.length) {
        relations.push({ relation, parentType: type, fieldNodes, definition, links });
      }
    } else if (role?.kind === 'id') joinBy(role.key);
    else if (role?.kind === 'declared') for (const column of role.columns) names.add(column);
    else if (!role && fieldNamed(source, name)) names.add(name);
    else {
      everything = true;
      if (!role && !isWrapped) nulls.add(name);
    }
  }

  // A hand-written resolver may pass the row on to one of ours, which then joins by any of these.
  if (everything) {
    joinBy([...source.keys.flat(), ...source.foreignKeys.flatMap((key) => key.fields)]);
    joinBy(source.fields.filter(isRounded));
  }
  const fields = everything ? source.fields : source.fields.filter((field) => names.has(field.name));
  // A view may lack some of the type's columns. A field of that name is null, but a guard must not go by it.
  const absent = (model.types.get(typeName)?.source.fields ?? []).filter(
    ({ name }) => !fieldNamed(source, name) && !nulls.has(name),
  );
  const missing = [...source.fields.filter((field) => !fields.includes(field)), ...absent].map(({ name }) => name);
  const makeRow = rowMaker(source, missing, wrappers.isBlind && !everything);
  const { replyBytes } = model.settings.limits;
  const width =
    type && Number.isFinite(replyBytes)
      ? places.reduce((sum, place) => sum + countFields(model, info, type, place), question.edgeWidth ?? 0)
      : 0;
  return {
    width,
    replyBytes,
    typeName,
    fields,
    exact: [...exact],
    relations,
    mayWait: everything || hasDeclared,
    makeRow,
  };
}
