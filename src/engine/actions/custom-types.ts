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
import { type Inconsistency, InconsistentMetadataError, tryPart } from '../metadata/error.js';
import { describe } from '../model/draft.js';
import { toGraphqlName } from '../model/names.js';
import { SCALAR_NAMES } from '../model/scalars.js';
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
  /** A schema of only those types and the scalars, for validating an action and its handler's replies. */
  readonly schema: GraphQLSchema;
  /** The PostgreSQL type behind each scalar that needs no declaration. */
  readonly scalars: ReadonlyMap<string, string>;
  /** Whether the tables, their scalars or the custom types have a type of this name. */
  isTaken(name: string): boolean;
}

type CustomType = CustomTypes[keyof CustomTypes][number];

/** An invalid type is added to `found`, and left out along with every type that uses it. */
export function checkCustomTypes(
  types: CustomTypes,
  { tables, namespace }: Pick<Tracked, 'tables' | 'namespace'>,
  found: Inconsistency[],
): TypeLibrary {
  const inUse = tables.flatMap((table) => table.catalog.columns.map((column) => column.type));
  const scalars = new Map(
    [...COMMON_TYPES, ...inUse].map((type) => [SCALAR_NAMES.get(type) ?? toGraphqlName(type), type]),
  );
  for (const { name } of specifiedScalarTypes) scalars.delete(name);
  const isGenerated = (name: string): boolean =>
    namespace.hasType(name) || scalars.has(name.replace(/(_array)*_(comparison|cast)_exp$/, ''));

  // Declaring `jsonb` as a scalar, as Hasura's console does, changes nothing.
  const declared = { ...types, scalars: types.scalars.filter(({ name }) => !scalars.has(name)) };
  const valid = new Map<string, CustomType>();
  const passes = (type: CustomType, check: () => void): boolean =>
    tryPart(found, { type: 'custom_types', name: `custom type "${type.name}"`, definition: type }, () => [check()]) !==
    undefined;
  for (const type of Object.values(declared).flat()) {
    const isValid = passes(type, () => {
      if (isGenerated(type.name))
        throw new InconsistentMetadataError(`The name "${type.name}" belongs to the generated schema.`);
      if (valid.has(type.name)) throw new InconsistentMetadataError('It is listed twice.');
      checkMembers(type);
    });
    if (isValid) valid.set(type.name, type);
  }

  const fieldsFit = (type: CustomType, unfit: readonly CustomType[]): void => {
    for (const field of 'fields' in type ? type.fields : []) {
      typeText(field.type, (name) => {
        const used = valid.get(name);
        const isScalar = scalars.has(name) || specifiedScalarTypes.some((each) => each.name === name);
        if (!isScalar && !used)
          throw new InconsistentMetadataError(`Unknown type "${name}" in its field "${field.name}".`);
        if (used && unfit.includes(used))
          throw new InconsistentMetadataError(
            `Its field "${field.name}" mixes input and output types, with "${name}".`,
          );
        return name;
      });
    }
  };
  for (let size = -1; size !== valid.size; ) {
    size = valid.size;
    for (const type of [...valid.values()]) {
      const others = (types.objects as CustomType[]).includes(type) ? types.input_objects : types.objects;
      if (!passes(type, () => fieldsFit(type, others))) valid.delete(type.name);
    }
  }

  const kept = Object.entries(declared).map(([kind, list]) => [
    kind,
    list.filter((type) => valid.get(type.name) === type),
  ]);
  const own: CustomTypes = Object.fromEntries(kept);
  const sdl = [
    ...[...scalars.keys(), ...own.scalars.map(({ name }) => name)]
      .filter((name) => name !== 'Query')
      .map((name) => `scalar ${name}`),
    ...own.enums.map((type) => `enum ${type.name} { ${valuesText(type).join(', ')} }`),
    ...own.input_objects.map((type) => `input ${type.name} { ${fieldsText(type.fields, String).join(', ')} }`),
    ...own.objects.map((type) => `type ${type.name} { ${fieldsText(type.fields, String).join(', ')} }`),
  ];
  const schema = buildSchema(`schema { query: query_root } type query_root { ok: Int } ${sdl.join('\n')}`, {
    assumeValidSDL: true,
  });
  // The only error still possible is an input type that refers to itself through non-null fields.
  const [invalid] = validateSchema(schema);
  const culprit = invalid && own.input_objects.find(({ name }) => invalid.message.includes(`"${name}"`));
  if (!invalid || !culprit)
    return { types: own, schema, scalars, isTaken: (name) => isGenerated(name) || valid.has(name) };
  found.push({
    type: 'custom_types',
    name: `custom type "${culprit.name}"`,
    definition: culprit,
    reason: invalid.message,
  });
  return checkCustomTypes(
    { ...own, input_objects: own.input_objects.filter((type) => type !== culprit) },
    { tables, namespace },
    found,
  );
}

function checkMembers(type: CustomType): void {
  const names =
    'values' in type
      ? type.values.map(({ value }) => value)
      : 'fields' in type
        ? type.fields.map(({ name }) => name)
        : undefined;
  if (names?.length === 0) throw new InconsistentMetadataError('It has no values.');
  const wrong = names?.find(
    (name, at) => names.indexOf(name) < at || ('values' in type && /^(true|false|null)$/.test(name)),
  );
  if (wrong) throw new InconsistentMetadataError(`Its member "${wrong}" is listed twice, or is reserved.`);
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

export function fieldsText(
  fields: CustomTypes['objects'][number]['fields'],
  nameOf: (name: string) => string,
): string[] {
  return fields.map(({ name, type, description }) => `${describe(description)}${name}: ${typeText(type, nameOf)}`);
}

export function valuesText({ values }: CustomTypes['enums'][number]): string[] {
  return values.map((each) => `${describe(each.description)}${each.value}${each.is_deprecated ? ' @deprecated' : ''}`);
}
