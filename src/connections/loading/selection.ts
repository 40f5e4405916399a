import {
  type ASTNode,
  type DocumentNode,
  type FieldNode,
  type GraphQLObjectType,
  getNamedType,
  isObjectType,
  Kind,
  type OperationDefinitionNode,
  visit,
} from 'graphql';
import type { PlanContext, SelectedField } from '../model/model.js';
import { WrapperSearch } from '../model/wrappers.js';
import { collectFields } from './collect-fields.js';

export type FieldNodes = readonly FieldNode[];

type Info = PlanContext['info'];

export function fragmentsOf({ definitions }: DocumentNode): Info['fragments'] {
  const fragments: Info['fragments'] = Object.create(null);
  for (const definition of definitions) {
    if (definition.kind === Kind.FRAGMENT_DEFINITION) fragments[definition.name.value] = definition;
  }
  return fragments;
}

/** The fields selected under these, one list per response key, exactly as graphql-js will execute them. */
export function subfields(info: Info, type: GraphQLObjectType, fieldNodes: FieldNodes): FieldNodes[] {
  return [...collectFields(info, type, fieldNodes).values()];
}

/** Like `subfields`, but returns each field with its parent type. */
export function fieldsBelow(info: Info, { parentType, fieldNodes }: SelectedField): SelectedField[] {
  const type = getNamedType(parentType.getFields()[nameOf(fieldNodes)]?.type);
  return isObjectType(type)
    ? subfields(info, type, fieldNodes).map((nodes) => ({ parentType: type, fieldNodes: nodes }))
    : [];
}

export function nameOf(fieldNodes: FieldNodes): string {
  return (fieldNodes[0] as FieldNode).name.value;
}

export function sameNodes(left: FieldNodes, right: FieldNodes): boolean {
  return left === right || (left.length === right.length && left.every((node, index) => node === right[index]));
}

const switchNames = new WeakMap<OperationDefinitionNode, readonly string[]>();

/** Besides the document, a selection depends only on the variables that `@skip` and `@include` read. */
export function switchesOf({ operation, fragments, variableValues }: Info): string {
  let names = switchNames.get(operation);
  if (!names) {
    const found = new Set<string>();
    for (const definition of [operation, ...Object.values(fragments)] as ASTNode[]) {
      visit(definition, {
        Argument({ name, value }) {
          if (name.value === 'if' && value.kind === Kind.VARIABLE) found.add(value.name.value);
        },
      });
    }
    names = [...found];
    switchNames.set(operation, names);
  }
  return names.length === 0 ? '' : names.map((name) => letterOf(variableValues[name])).join('');
}

/** Always one letter, since an ordinary field's `if` argument is matched too, and can have any value. */
function letterOf(value: unknown): string {
  return value === true ? 't' : value === false ? 'f' : '-';
}

interface Entry<T> {
  readonly fieldNodes: FieldNodes;
  readonly operation: OperationDefinitionNode;
  readonly switches: string;
  readonly parentType: GraphQLObjectType;
  readonly wrappers: WrapperSearch;
  readonly value: T;
}

const ENTRIES_PER_FIELD = 8;

/** Caches the result of `read` for a field's selection, for as long as the server caches the parsed document. */
export function cachedBySelection<T>(
  read: (field: SelectedField, info: Info, wrappers: WrapperSearch) => T,
): (field: SelectedField, info: Info) => T {
  const cache = new WeakMap<FieldNode, readonly Entry<T>[]>();
  return (field, info) => {
    const { parentType, fieldNodes } = field;
    const { operation, schema } = info;
    const switches = switchesOf(info);
    const entries = cache.get(fieldNodes[0] as FieldNode) ?? [];
    for (const entry of entries) {
      const fits =
        entry.operation === operation && entry.switches === switches && sameNodes(entry.fieldNodes, fieldNodes);
      if (fits && entry.parentType === parentType && entry.wrappers.holdsFor(schema)) return entry.value;
    }
    const wrappers = new WrapperSearch(schema);
    const value = read(field, info, wrappers);
    const kept = entries.slice(0, ENTRIES_PER_FIELD - 1);
    cache.set(fieldNodes[0] as FieldNode, [{ fieldNodes, operation, switches, parentType, wrappers, value }, ...kept]);
    return value;
  };
}
