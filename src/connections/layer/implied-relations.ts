import { type GraphQLField, getNamedType, getNullableType, isLeafType, isListType, isObjectType } from 'graphql';
import { ConfigurationError } from '../errors.js';
import type { RelationDeclaration } from '../model/declaration.js';
import type { Model } from '../model/model.js';
import { returnedTypesOf } from '../model/sdl-shapes.js';
import { joinOfRelation } from '../tables/drizzle-relations.js';
import type { Source } from '../tables/source.js';
import { fieldNamed, sourceOf } from '../tables/source.js';

/** What a field with no resolver means if a Drizzle relation has its name: a connection, list or one, by its type. */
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
  const source = sourceOf(relation.table);
  const { node } = returnedTypesOf(model, kind, definition.type, source);
  // A relation to a bridge stands for the rows beyond it, where those are what the SDL asks for.
  const wanted = model.types.get(node.name)?.source;
  const onward = [...model.settings.relations(source).values()].find(({ table }) => sourceOf(table) === wanted);
  if (!wanted || wanted === source) return { kind, source: relation.table, options: {} };
  if (onward && joinOfRelation(model.settings.relations, parent, definition.name, wanted))
    return { kind, source: onward.table, options: {} };
  throw new ConfigurationError(
    `The relation "${definition.name}" leads to "${source.name}", and ${node.name} stands for "${wanted.name}".`,
  );
}
