import {
  type DocumentNode,
  type GraphQLInputType,
  type GraphQLSchema,
  type GraphQLType,
  getNamedType,
  getNullableType,
  isInputObjectType,
  isInputType,
  isListType,
  isNonNullType,
  isSpecifiedScalarType,
  TypeInfo,
  typeFromAST,
  valueFromASTUntyped,
  visit,
  visitWithTypeInfo,
} from 'graphql';
import type { Operation } from '../../connections/core.js';
import { InputError } from '../../connections/core.js';
import { digitsOf } from '../json/long-numbers.js';
import { atPath } from '../reads/json-path.js';
import type { Input } from '../reads/values.js';

// Handles input that GraphQL's coercion would get wrong, in ways that a resolver could not detect afterwards.

/** Whether an input type or field was generated from a table. If so, its lists of nullable items are array columns. */
type IsGenerated = (name: string) => boolean;

/** A string literal whose value may begin with `{`: directly, through an escape, or as a block string. */
const MAY_OPEN_BRACE = /"(\{|\\u|"")/;

/** Runs before execution, and may change the variables in place. */
export function checkInput(
  { schema, document, operation, variables: given }: Operation,
  isGenerated: IsGenerated,
  hasInheritedName: boolean,
): void {
  const [variables, source] = [given ?? {}, document.loc?.source.body];
  if (hasInheritedName) dropPrototypes(variables);
  if (holds(variables, isArrayLiteral) || source === undefined || MAY_OPEN_BRACE.test(source))
    refuseArrayLiterals(schema, document, variables, isGenerated);
  if (source?.includes('path') ?? true) refuseBadPaths(schema, document, variables, isGenerated);
  if (!holds(variables, (value) => digitsOf(value) !== undefined)) return;
  for (const { variable, type: written } of operation.variableDefinitions ?? []) {
    const [name, type] = [variable.name.value, typeFromAST(schema, written)];
    if (isInputType(type) && Object.hasOwn(variables, name))
      Reflect.set(variables, name, withDoubles(type, variables[name]));
  }
}

/** Unmarks long numbers that are passed to `Float` or another built-in scalar, which would reject the marked string. */
function withDoubles(type: GraphQLInputType, value: unknown): unknown {
  const [named, digits] = [getNamedType(type), digitsOf(value)];
  if (digits !== undefined)
    return isSpecifiedScalarType(named) ? (named.name === 'ID' ? digits : Number(digits)) : value;
  if (Array.isArray(value)) return value.map((item) => withDoubles(type, item));
  if (!isInputObjectType(named) || typeof value !== 'object' || value === null) return value;
  for (const [key, member] of Object.entries(value)) {
    const field = named.getFields()[key];
    if (field) Reflect.set(value, key, withDoubles(field.type, member));
  }
  return value;
}

/** GraphQL coerces a single value to a list, so the PostgreSQL array literal `{a,b}` would be stored as one element. */
function refuseArrayLiterals(
  schema: GraphQLSchema,
  document: DocumentNode,
  variables: Input,
  isGenerated: IsGenerated,
): void {
  const check = (type: GraphQLType | null | undefined, value: unknown, holder: string | undefined): void => {
    const bare = getNullableType(type);
    if (isListType(bare) && isArrayLiteral(value) && !isNonNullType(bare.ofType) && holder && isGenerated(holder)) {
      throw new InputError(
        'INVALID_VALUE',
        'An array column takes a list, such as ["a", "b"], and not the text "{a,b}".',
      );
    }
    if (isListType(bare)) for (const item of [value].flat()) check(bare.ofType, item, holder);
    if (!isInputObjectType(bare) || typeof value !== 'object' || value === null) return;
    for (const [key, member] of Object.entries(value)) check(bare.getFields()[key]?.type, member, bare.name);
  };
  const types = new TypeInfo(schema);
  const holders: (string | undefined)[] = [];
  const visitor = visitWithTypeInfo(types, {
    Field: { enter: ({ name }) => void holders.push(name.value), leave: () => void holders.pop() },
    ObjectValue: {
      enter: () => void holders.push(getNamedType(types.getInputType())?.name),
      leave: () => void holders.pop(),
    },
    StringValue: ({ value }) => check(types.getInputType(), value, holders.at(-1)),
    Variable: ({ name }, key) =>
      key === 'variable' ? undefined : check(types.getInputType(), variables[name.value], holders.at(-1)),
  });
  visit(document, visitor);
}

/** Checks JSON paths once per operation. The field's resolver would report an error for every row and alias. */
function refuseBadPaths(
  schema: GraphQLSchema,
  document: DocumentNode,
  variables: Input,
  isGenerated: IsGenerated,
): void {
  const types = new TypeInfo(schema);
  const visitor = visitWithTypeInfo(types, {
    Argument({ name, value }) {
      const isOnJson = /^jsonb?$/.test(String(types.getType())) && isGenerated(String(types.getParentType()));
      const isOnRow = !/^(Query|Mutation|\w+_root)$/.test(String(types.getParentType()));
      if (name.value === 'path' && isOnJson && isOnRow) atPath(null, valueFromASTUntyped(value, variables));
      return false;
    },
  });
  visit(document, visitor);
}

function isArrayLiteral(value: unknown): boolean {
  return typeof value === 'string' && value.startsWith('{') && value.endsWith('}');
}

function holds(value: unknown, test: (value: unknown) => boolean): boolean {
  if (typeof value !== 'object' || value === null) return test(value);
  return (Array.isArray(value) ? value : Object.values(value)).some((member) => holds(member, test));
}

/** graphql 16 reads inherited properties, so every input object would seem to set a column named `constructor`. */
function dropPrototypes(value: unknown): void {
  if (typeof value !== 'object' || value === null) return;
  if (Object.getPrototypeOf(value) === Object.prototype) Reflect.setPrototypeOf(value, null);
  for (const member of Object.values(value)) dropPrototypes(member);
}
