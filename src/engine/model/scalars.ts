import { GraphQLScalarType, Kind, type ValueNode, valueFromASTUntyped } from 'graphql';
import { isExactNumber } from '../catalog/column-types.js';
import { exactNumber, numberFrom } from '../json/long-numbers.js';

/** PostgreSQL types whose GraphQL scalar has a different name. */
export const SCALAR_NAMES: ReadonlyMap<string, string> = new Map([
  ['int4', 'Int'],
  ['float4', 'Float'],
  ['bool', 'Boolean'],
  ['text', 'String'],
  ['varchar', 'String'],
  ['int2', 'smallint'],
  ['int8', 'bigint'],
]);

/** Passes values through, and leaves their validation to PostgreSQL. */
export function scalarFor(name: string, type: string, hasExactNumbers: boolean): GraphQLScalarType {
  const keepsDigits = isExactNumber({ type });
  return new GraphQLScalarType({
    name,
    serialize: (value) => (keepsDigits && hasExactNumbers && typeof value === 'string' ? exactNumber(value) : value),
    parseValue: (value) => value,
    parseLiteral: (node: ValueNode, variables) =>
      keepsDigits && (node.kind === Kind.INT || node.kind === Kind.FLOAT) ? node.value : literalValue(node, variables),
  });
}

function literalValue(node: ValueNode, variables: Parameters<typeof valueFromASTUntyped>[1]): unknown {
  if (node.kind === Kind.INT || node.kind === Kind.FLOAT) return numberFrom(node.value);
  if (node.kind === Kind.LIST) return node.values.map((item) => literalValue(item, variables));
  if (node.kind !== Kind.OBJECT) return valueFromASTUntyped(node, variables);
  const members = node.fields.map(({ name, value }) => [name.value, literalValue(value, variables)]);
  return Object.setPrototypeOf(Object.fromEntries(members), null);
}

/** A type of JSON Schema. */
export type JsonForm = 'integer' | 'number' | 'boolean' | 'string';

const FORMS: Readonly<Record<JsonForm, readonly string[]>> = {
  integer: ['Int', 'smallint'],
  number: ['Float', 'float8'],
  boolean: ['Boolean'],
  string: [
    ...['String', 'ID', 'bigint', 'numeric', 'bpchar', 'citext', 'uuid', 'bytea'],
    ...['date', 'time', 'timetz', 'timestamp', 'timestamptz', 'interval'],
  ],
};

/** The JSON type of each scalar in a reply, by GraphQL name. A scalar that is not listed may be any JSON. */
export const SCALAR_FORMS: ReadonlyMap<string, JsonForm> = new Map(
  Object.entries(FORMS).flatMap(([form, names]) => names.map((name) => [name, form as JsonForm] as const)),
);
