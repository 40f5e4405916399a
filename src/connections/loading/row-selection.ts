import type { GraphQLField, GraphQLObjectType } from 'graphql';
import { getNamedType, isObjectType } from 'graphql';
import type { Row } from '../database/rows.js';
import type { Model, PlanContext, Relation, RowType, SelectedField } from '../model/model.js';
import { variantIndex } from '../model/scope.js';
import type { WrapperSearch } from '../model/wrappers.js';
import { computedField, decodesExactly, type Field, isRounded } from '../tables/field.js';
import { fieldNamed, type Source } from '../tables/source.js';
import { rowMaker } from './partial-row.js';
import { cachedBySelection, type FieldNodes, nameOf, sameNodes, subfields } from './selection.js';

export interface SelectedRelation extends SelectedField {
  readonly relation: Relation;
  readonly definition: GraphQLField<unknown, unknown>;
  /** The row's own copies of the columns that the relation joins by. */
  readonly links: readonly Field[];
  /** Whether the row comes from the source that the relation's SQL refers to, and not from a view over it. */
  readonly isBelowOwnSource: boolean;
}

/** What a selection needs of a source's rows. It holds no values, so requests can share it. */
export interface RowSelection {
  readonly typeName: string;
  readonly fields: readonly Field[];
  readonly exact: readonly Field[];
  readonly relations: readonly SelectedRelation[];
  /** Whether it has a resolver that is not ours, which may give a promise. */
  readonly mayWait: boolean;
  /** How many fields of the reply each row makes. */
  readonly width: number;
  makeRow(): Row;
  /** If the rows have several types, the selection for each. `fields` then holds only the index of the row's type. */
  readonly variants?: readonly RowSelection[];
}

export const NOTHING_SELECTED: RowSelection = {
  typeName: '',
  fields: [],
  exact: [],
  relations: [],
  mayWait: false,
  width: 0,
  makeRow: () => ({}),
};

/** Rows, and the type that they are read as. */
export interface TypedRows {
  readonly source: Source;
  readonly typeName: string;
  /** Where they are of several types, those types. */
  readonly variants?: readonly RowType[] | undefined;
}

interface RowSelectionInput extends TypedRows {
  /** Each place where the row is selected, such as `nodes` and `edges { node }`. */
  readonly occurrences: readonly FieldNodes[];
  /** Selects every column. Set when user code that may read any of them receives the row. */
  readonly everything: boolean;
  readonly wrappers: WrapperSearch;
  /** How many fields are selected on each row's edges. */
  readonly edgeWidth?: number;
  /** Fields of the type that do not come from the row. */
  readonly except?: readonly string[];
}

export function selectRow(model: Model, info: PlanContext['info'], input: RowSelectionInput): RowSelection {
  const { source, typeName, variants, occurrences, wrappers, except = [] } = input;
  if (variants) {
    const index: Field = { ...computedField(source, variantIndex(variants, source)), transport: 'json' };
    const each = variants.map(({ name }) => selectRow(model, info, { ...input, typeName: name, variants: undefined }));
    return { ...NOTHING_SELECTED, fields: [index], variants: each };
  }
  const type = info.schema.getType(typeName) as GraphQLObjectType | undefined;
  // Every promise that is resolved with the row looks at its `then`.
  const names = new Set(['then']);
  const nulls = new Set(['then']);
  const exact = new Set<Field>();
  const relations: SelectedRelation[] = [];
  let everything = input.everything || !type;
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

  for (const fieldNodes of type ? occurrences.flatMap((occurrence) => subfields(info, type, occurrence)) : []) {
    const name = nameOf(fieldNodes);
    if (name === '__typename' || except.includes(name)) continue;
    const binding = model.bindings.get(`${typeName}.${name}`);
    const isWrapped = type !== undefined && wrappers.seesParent(type, name);
    everything ||= isWrapped;
    hasDeclared ||= binding?.kind === 'declared';
    if (binding?.kind === 'relation') {
      const { relation } = binding;
      const links = joinBy(relation.links.map((link) => link.parent));
      const definition = type?.getFields()[name];
      const isNew = !relations.some((other) => sameNodes(other.fieldNodes, fieldNodes));
      if (type && definition && isNew && links.length === relation.links.length) {
        relations.push({
          relation,
          parentType: type,
          fieldNodes,
          definition,
          links,
          isBelowOwnSource: relation.parentSource === (source.rowTypeOf ?? source),
        });
      }
    } else if (binding?.kind === 'id') joinBy(binding.key);
    else if (binding?.kind === 'declared') for (const column of binding.columns) names.add(column);
    else if (!binding && fieldNamed(source, name)) names.add(name);
    else {
      everything = true;
      if (!binding && !isWrapped) nulls.add(name);
    }
  }

  // A hand-written resolver may pass the row on to one of ours, which then joins by any of these.
  if (everything) {
    joinBy([...source.keys.flat(), ...source.foreignKeys.flatMap((key) => key.fields)]);
    joinBy(source.fields.filter(isRounded));
  }
  const fields = everything ? source.fields : source.fields.filter((field) => names.has(field.name));
  // A view may lack some of the type's columns. Selecting such a field gives null, but user code that reads it throws.
  const absent = (model.types.get(typeName)?.source.fields ?? []).filter(
    ({ name }) => !fieldNamed(source, name) && !nulls.has(name),
  );
  const missing = [...source.fields.filter((field) => !fields.includes(field)), ...absent].map(({ name }) => name);
  const makeRow = rowMaker(source, missing, wrappers.isBlind && !everything);
  const width = type
    ? occurrences.reduce((sum, occurrence) => sum + countFields(model, info, type, occurrence), input.edgeWidth ?? 0)
    : 0;
  return {
    width,
    typeName,
    fields,
    exact: [...exact],
    relations,
    mayWait: everything || hasDeclared,
    makeRow,
  };
}

/** Reads the selection of a field whose value is a row, or a list of them. */
export function rowSelector(
  model: Model,
  rows: TypedRows,
): (field: SelectedField, info: PlanContext['info']) => RowSelection {
  return cachedBySelection(({ parentType, fieldNodes }, info, wrappers) => {
    const everything = wrappers.seesValue(parentType, nameOf(fieldNodes));
    return selectRow(model, info, { ...rows, occurrences: [fieldNodes], everything, wrappers });
  });
}

/** Counts the selected fields, including those of nested connections, edges and aggregates, but not of nested rows. */
function countFields(model: Model, info: PlanContext['info'], type: GraphQLObjectType, occurrence: FieldNodes): number {
  let count = 0;
  for (const fieldNodes of subfields(info, type, occurrence)) {
    const inner = getNamedType(type.getFields()[nameOf(fieldNodes)]?.type);
    count +=
      1 + (isObjectType(inner) && !model.types.has(inner.name) ? countFields(model, info, inner, fieldNodes) : 0);
  }
  return count;
}
