import {
  type GraphQLNamedType,
  type GraphQLObjectType,
  type GraphQLOutputType,
  type GraphQLSchema,
  getNamedType,
  getNullableType,
  isAbstractType,
  isListType,
  isObjectType,
} from 'graphql';
import { ConfigurationError } from '../errors.js';
import type { Source } from '../tables/source.js';
import type { RelationDeclaration } from './declaration.js';
import type { Model, RowType } from './model.js';

/** The object types in what a relation returns. */
interface ReturnedTypes {
  readonly node: GraphQLObjectType;
  readonly edge: GraphQLObjectType | undefined;
  /** For an interface or union with several types in the source's table: all of them, of which `node` is the first. */
  readonly variants: readonly RowType[] | undefined;
}

const EXPECTED = {
  connection: 'a connection type, with "edges { node }" or "nodes"',
  edge: 'an edge type, with "node"',
  list: 'a list of objects',
  one: 'one object',
};

export function returnedTypesOf(
  { schema, types }: Pick<Model, 'schema' | 'types'>,
  kind: RelationDeclaration['kind'],
  returned: GraphQLOutputType,
  source: Source,
): ReturnedTypes {
  const member = (type: GraphQLNamedType | undefined, field: string): GraphQLNamedType | undefined =>
    isObjectType(type) ? getNamedType(type.getFields()[field]?.type) : undefined;
  const named = getNamedType(returned);
  const edge = kind === 'connection' ? member(named, 'edges') : kind === 'edge' ? named : undefined;
  let node = kind === 'list' || kind === 'one' ? named : (member(edge, 'node') ?? member(named, 'nodes'));
  let variants: RowType[] | undefined;
  if (isAbstractType(node)) {
    const possible = schema.getPossibleTypes(node).map(({ name }) => name);
    const ofTable = [...types.values()].filter(
      (type) => possible.includes(type.name) && type.source.name === source.name,
    );
    // Aliases let one table be several members of a union.
    const ofAlias = ofTable.filter((type) => type.source === source);
    const candidates = ofAlias.length > 0 ? ofAlias : ofTable;
    if (candidates.length > 1 && candidates.every((type) => type.is)) variants = candidates;
    else if (candidates.length !== 1)
      throw new ConfigurationError(
        `Exactly one type of ${node.name} must stand for "${source.name}" in "types", or each must say "is".`,
      );
    node = schema.getType(candidates[0]?.name ?? '') ?? undefined;
  }
  if (!isObjectType(node) || isListType(getNullableType(returned)) !== (kind === 'list')) {
    throw new ConfigurationError(`layer.${kind} gives ${EXPECTED[kind]}, but the SDL says ${String(returned)}.`);
  }
  return { node, edge: isObjectType(edge) ? edge : undefined, variants };
}

export function isRootType(schema: GraphQLSchema, type: GraphQLNamedType): boolean {
  return [schema.getQueryType(), schema.getMutationType(), schema.getSubscriptionType()].some((root) => root === type);
}

export function implementsNode(type: GraphQLObjectType): boolean {
  return type.getInterfaces().some(({ name }) => name === 'Node') && 'id' in type.getFields();
}
