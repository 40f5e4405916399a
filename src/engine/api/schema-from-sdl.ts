import {
  DEFAULT_DEPRECATION_REASON,
  type DefinitionNode,
  type FieldDefinitionNode,
  GraphQLEnumType,
  GraphQLInputObjectType,
  type GraphQLInputType,
  GraphQLInterfaceType,
  GraphQLList,
  type GraphQLNamedType,
  GraphQLNonNull,
  type GraphQLNullableType,
  GraphQLObjectType,
  type GraphQLOutputType,
  GraphQLScalarType,
  GraphQLSchema,
  type GraphQLType,
  type InputValueDefinitionNode,
  Kind,
  parse,
  specifiedScalarTypes,
  type TypeNode,
  valueFromAST,
} from 'graphql';
import type { RootTypes } from '../model/draft.js';
import type { Work } from './slices.js';

/**
 * A `buildSchema` for a draft's SDL, which needs no validation. For hundreds of tables, graphql-js blocks for over a
 * second and retains every AST node. This version can yield, and retains none.
 */
export function* schemaFrom(definitions: readonly string[], roots: RootTypes): Work<GraphQLSchema> {
  const types = new Map<string, GraphQLNamedType>();
  const builtIn = new Map<string, GraphQLNamedType>(specifiedScalarTypes.map((type) => [type.name, type]));
  const typeOf = (node: TypeNode): GraphQLType => {
    if (node.kind === Kind.NAMED_TYPE)
      return (builtIn.get(node.name.value) ?? types.get(node.name.value)) as GraphQLType;
    const inner = typeOf(node.type);
    return node.kind === Kind.LIST_TYPE ? new GraphQLList(inner) : new GraphQLNonNull(inner as GraphQLNullableType);
  };
  for (const sdl of definitions) {
    for (const node of parse(sdl, { noLocation: true }).definitions) {
      const type = namedTypeFrom(node, typeOf);
      if (type) types.set(type.name, type);
    }
    yield;
  }
  for (const type of types.values())
    yield 'getFields' in type && [type.getFields(), 'getInterfaces' in type && type.getInterfaces()];
  const [query, mutation, subscription] = [roots.query, roots.mutation, roots.subscription].map(
    (name) => types.get(name ?? '') as GraphQLObjectType | undefined,
  );
  return new GraphQLSchema({ query, mutation, subscription, types: [...types.values()], assumeValid: true });
}

function namedTypeFrom(node: DefinitionNode, typeOf: (node: TypeNode) => GraphQLType): GraphQLNamedType | undefined {
  const input = ({ type: written, description, defaultValue }: InputValueDefinitionNode) => {
    const type = typeOf(written) as GraphQLInputType;
    return { type, description: description?.value, defaultValue: valueFromAST(defaultValue, type) };
  };
  const output = ({ type, description, arguments: args }: FieldDefinitionNode) => ({
    type: typeOf(type) as GraphQLOutputType,
    description: description?.value,
    args: byName(args, input),
  });
  if (!('name' in node && node.name && 'description' in node)) return undefined;
  const named = { name: node.name.value, description: node.description?.value };
  switch (node.kind) {
    case Kind.OBJECT_TYPE_DEFINITION: {
      const interfaces = () => (node.interfaces ?? []).map(typeOf) as GraphQLInterfaceType[];
      return new GraphQLObjectType({ ...named, interfaces, fields: () => byName(node.fields, output) });
    }
    case Kind.INTERFACE_TYPE_DEFINITION:
      return new GraphQLInterfaceType({ ...named, fields: () => byName(node.fields, output) });
    case Kind.INPUT_OBJECT_TYPE_DEFINITION:
      return new GraphQLInputObjectType({ ...named, fields: () => byName(node.fields, input) });
    case Kind.ENUM_TYPE_DEFINITION: {
      const values = byName(node.values, ({ description, directives }) => ({
        description: description?.value,
        deprecationReason: directives?.length ? DEFAULT_DEPRECATION_REASON : undefined,
      }));
      return new GraphQLEnumType({ ...named, values });
    }
    default:
      return new GraphQLScalarType(named);
  }
}

function byName<Node extends { readonly name: { readonly value: string } }, Config>(
  nodes: readonly Node[] | undefined,
  configOf: (node: Node) => Config,
): Record<string, Config> {
  return Object.fromEntries((nodes ?? []).map((node) => [node.name.value, configOf(node)]));
}
