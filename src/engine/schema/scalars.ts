import { GraphQLScalarType, Kind, type ValueNode, valueFromASTUntyped } from 'graphql';
import { isExactNumber } from '../catalog/column-types.js';

/** PostgreSQL types whose scalar has another name than the catalog's. */
export const SCALAR_NAMES: ReadonlyMap<string, string> = new Map([
  ['int4', 'Int'],
  ['float4', 'Float'],
  ['bool', 'Boolean'],
  ['text', 'String'],
  ['varchar', 'String'],
  ['int2', 'smallint'],
  ['int8', 'bigint'],
]);

/** Passes values through: PostgreSQL is the judge of its own types. */
export function scalarFor(name: string, type: string): GraphQLScalarType {
  const keepsDigits = isExactNumber({ type }) || type === 'money';
  return new GraphQLScalarType({
    name,
    parseValue: (value) => value,
    parseLiteral: (node: ValueNode, variables) =>
      keepsDigits && (node.kind === Kind.INT || node.kind === Kind.FLOAT)
        ? node.value
        : valueFromASTUntyped(node, variables),
  });
}
