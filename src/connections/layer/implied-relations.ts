import {
  type GraphQLField,
  type GraphQLObjectType,
  getNamedType,
  getNullableType,
  isLeafType,
  isListType,
  isObjectType,
} from 'graphql';
import { ConfigurationError } from '../errors.js';
import { PAGE_ARGUMENTS } from '../keyset/window.js';
import type { RelationDeclaration } from '../model/declaration.js';
import type { Model } from '../model/model.js';
import { returnedTypesOf } from '../model/sdl-shapes.js';
import { joinOfRelation } from '../tables/drizzle-relations.js';
import type { Source } from '../tables/source.js';
import { fieldNamed, sourceOf } from '../tables/source.js';

const ARGUMENTS: Readonly<Record<'connection' | 'list' | 'one', readonly string[]>> = {
  connection: PAGE_ARGUMENTS,
  list: ['limit', 'offset'],
  one: [],
};

/** Infers a connection, list or single row for a field that has no resolver and is named after a Drizzle relation. */
export function impliedRelation(
  model: Model,
  parent: Source,
  definition: GraphQLField<unknown, unknown>,
): RelationDeclaration | undefined {
  const relation = model.settings.relations(parent).get(definition.name);
  const named = getNamedType(definition.type);
  if (!relation || fieldNamed(parent, definition.name) || isLeafType(named)) return undefined;
  const members = isObjectType(named) && !model.types.has(named.name) ? named.getFields() : {};
  const kind = isListType(getNullableType(definition.type))
    ? 'list'
    : members.edges || members.nodes
      ? 'connection'
      : 'one';
  const unread = definition.args.find(({ name }) => !ARGUMENTS[kind].includes(name));
  if (unread)
    throw new ConfigurationError(`Nothing reads the argument "${unread.name}". Write a layer.${kind} that does.`);
  const source = sourceOf(relation.table);
  const { node } = returnedTypesOf(model, kind, definition.type, source);
  // If the relation points to a bridge but the SDL asks for the rows on its other side, follow it there.
  const wanted = model.types.get(node.name)?.source;
  const onward = [...model.settings.relations(source).values()].find(({ table }) => sourceOf(table) === wanted);
  if (!wanted && !relation.isOne) requireBetterFit(model, parent, source, node, definition.name);
  if (!wanted || wanted === source) return { kind, source: relation.table, options: {} };
  if (onward && joinOfRelation(model.settings.relations, parent, definition.name, wanted))
    return { kind, source: onward.table, options: {} };
  throw new ConfigurationError(
    `The relation "${definition.name}" leads to "${source.name}", and ${node.name} stands for "${wanted.name}".`,
  );
}

/** An unmapped type is assumed to be the relation's table. Throws if a table beyond the bridge fits it as well. */
function requireBetterFit(model: Model, parent: Source, source: Source, node: GraphQLObjectType, name: string): void {
  const { relations } = model.settings;
  const score = (each: Source): number =>
    Object.keys(node.getFields()).filter((field) => fieldNamed(each, field) || relations(each).has(field)).length;
  const beyond = [...relations(source).values()].map(({ table }) => sourceOf(table));
  const rival = beyond.find(
    (each) => each !== source && score(each) >= score(source) && joinOfRelation(relations, parent, name, each),
  );
  if (rival)
    throw new ConfigurationError(
      `${node.name} could stand for "${source.name}" or for "${rival.name}". Add it to "types".`,
    );
}
