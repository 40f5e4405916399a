import {
  buildSchema,
  type GraphQLSchema,
  Kind,
  parseType,
  print,
  specifiedScalarTypes,
  type TypeNode,
  validateSchema,
} from 'graphql';
import type { CustomTypes } from '../metadata/document.js';
import { InconsistentMetadataError } from '../metadata/error.js';
import { describe, type SchemaDraft } from '../model/draft.js';
import { toGraphqlName } from '../model/names.js';
import { SCALAR_NAMES } from '../model/scalars.js';
import { withoutSuggestions } from '../model/suggestions.js';
import type { Tracked } from '../model/tracking.js';

const COMMON_TYPES = [
  'int2',
  'int8',
  'float8',
  'numeric',
  'json',
  'jsonb',
  'uuid',
  'date',
  'time',
  'timetz',
  'timestamp',
  'timestamptz',
  'interval',
  'bytea',
];

/** The custom types that actions are written in. */
export interface TypeLibrary {
  readonly types: CustomTypes;
  /** Those types and the scalars alone, to check an action and its handler's replies against. */
  readonly schema: GraphQLSchema;
  /** The PostgreSQL type behind each scalar that needs no declaration. */
  readonly scalars: ReadonlyMap<string, string>;
  /** Whether the tables, their scalars or the custom types have a type of this name. */
  isTaken(name: string): boolean;
}

export function checkCustomTypes(types: CustomTypes, { tables, namespace }: Tracked): TypeLibrary {
  const inUse = tables.flatMap((table) => table.catalog.columns.map((column) => column.type));
  const scalars = new Map(
    [...COMMON_TYPES, ...inUse].map((type) => [SCALAR_NAMES.get(type) ?? toGraphqlName(type), type]),
  );
  for (const { name } of specifiedScalarTypes) scalars.delete(name);
  const isGenerated = (name: string): boolean =>
    namespace.hasType(name) || scalars.has(name.replace(/(_array)*_(comparison|cast)_exp$/, ''));

  // Declaring `jsonb` as a scalar, as Hasura's console does, changes nothing.
  const own = { ...types, scalars: types.scalars.filter(({ name }) => !scalars.has(name)) };
  const names = [...own.scalars, ...own.enums, ...own.input_objects, ...own.objects].map(({ name }) => name);
  const clash = names.find(isGenerated);
  if (clash) throw new InconsistentMetadataError(`The name "${clash}" belongs to the generated schema.`);

  const declared = [...scalars.keys(), ...own.scalars.map(({ name }) => name)].filter((name) => name !== 'Query');
  // The schema below has these too, and a field of such a type would lead out of a handler's reply.
  const ownName = (name: string): string => {
    if (/^(query_root$|__)/.test(name)) throw new InconsistentMetadataError(`Unknown type "${name}".`);
    return name;
  };
  const sdl = [...declared.map((name) => `scalar ${name}`), ...definitionsOf(own, ownName).map(([, text]) => text)];
  let schema: GraphQLSchema;
  try {
    schema = buildSchema(`schema { query: query_root } type query_root { ok: Int } ${sdl.join('\n')}`);
  } catch (error) {
    throw error instanceof InconsistentMetadataError
      ? error
      : new InconsistentMetadataError(withoutSuggestions((error as Error).message).replaceAll('\n\n', ' '));
  }
  const [invalid] = validateSchema(schema);
  if (invalid) throw new InconsistentMetadataError(invalid.message);
  return { types: own, schema, scalars, isTaken: (name) => isGenerated(name) || names.includes(name) };
}

export function addCustomTypes(draft: SchemaDraft, library: TypeLibrary): void {
  for (const { name, description } of library.types.scalars) draft.customScalar(name, 'json', description);
  for (const [name, sdl] of definitionsOf(library.types, namer(draft, library))) draft.define(name, sdl);
}

/** Gives a type's name in the draft, and defines it there if it is a PostgreSQL scalar. */
export function namer(draft: SchemaDraft, { scalars }: TypeLibrary): (name: string) => string {
  return (name) => (scalars.has(name) ? draft.scalar(scalars.get(name) as string) : name);
}

export function readType(written: string): TypeNode {
  try {
    if (written.length <= 500) return parseType(written);
  } catch {
    // Refused below.
  }
  throw new InconsistentMetadataError(
    `${JSON.stringify(written.slice(0, 100))} is not a GraphQL type, such as [String!].`,
  );
}

/** Parsed and printed again, so that nothing but a type gets into the SDL. */
export function typeText(written: string, nameOf: (name: string) => string): string {
  const text = (node: TypeNode): string => {
    if (node.kind === Kind.NAMED_TYPE) return nameOf(print(node));
    return node.kind === Kind.LIST_TYPE ? `[${text(node.type)}]` : `${text(node.type)}!`;
  };
  return text(readType(written));
}

export function fieldsText(fields: CustomTypes['objects'][number]['fields'], nameOf: (name: string) => string): string {
  return fields
    .map(({ name, type, description }) => `${describe(description)}${name}: ${typeText(type, nameOf)}`)
    .join(', ');
}

function definitionsOf(types: CustomTypes, nameOf: (name: string) => string): [string, string][] {
  const definition = (
    keyword: string,
    type: { name: string; description?: string | null | undefined },
    members: string,
  ): [string, string] => [type.name, `${describe(type.description)}${keyword} ${type.name} { ${members} }`];
  return [
    ...types.enums.map((type) => {
      const values = type.values.map(
        (each) => `${describe(each.description)}${each.value}${each.is_deprecated ? ' @deprecated' : ''}`,
      );
      return definition('enum', type, values.join(', '));
    }),
    ...types.input_objects.map((type) => definition('input', type, fieldsText(type.fields, nameOf))),
    ...types.objects.map((type) => definition('type', type, fieldsText(type.fields, nameOf))),
  ];
}
