import {
  type ASTNode,
  type DefinitionNode,
  type FieldDefinitionNode,
  GraphQLError,
  type InputValueDefinitionNode,
  Kind,
  Lexer,
  parse,
  print,
  Source,
  TokenKind,
} from 'graphql';
import { fieldsText, valuesText } from '../actions/custom-types.js';
import type { Metadata } from '../metadata/document.js';
import { describe } from '../model/draft.js';
import { DirectoryError, type YamlFiles } from './yaml-files.js';

// A directory splits actions in two: actions.graphql has their arguments and types, and actions.yaml has the rest.

type Entry = Record<string, unknown>;

const FILE = 'actions.graphql';
const KINDS: Partial<Record<Kind, keyof Metadata['custom_types']>> = {
  [Kind.SCALAR_TYPE_DEFINITION]: 'scalars',
  [Kind.ENUM_TYPE_DEFINITION]: 'enums',
  [Kind.INPUT_OBJECT_TYPE_DEFINITION]: 'input_objects',
  [Kind.OBJECT_TYPE_DEFINITION]: 'objects',
};

const entriesIn = (list: unknown): Entry[] =>
  Array.isArray(list) ? list.filter((each) => each instanceof Object) : [];

/** Completes the document's `actions` and `custom_types`, in place. */
export function addActionTypes(document: Entry, files: YamlFiles): void {
  const at = (node: ASTNode): string => `${files.nameOf(FILE)}:${node.loc?.startToken.line}`;
  const typed = (node: FieldDefinitionNode | InputValueDefinitionNode): Entry => {
    const entry = { name: node.name.value, type: print(node.type), ...descriptionOf(node) };
    if (!('defaultValue' in node && node.defaultValue)) return entry;
    // The metadata has no such key, so it is listed as unsupported.
    files.note([entry, 'default_value'], at(node));
    return Object.assign(entry, { default_value: print(node.defaultValue) });
  };
  const signed = new Set<Entry>();
  for (const node of files.has(FILE) ? definitionsIn(files) : []) {
    const name = 'name' in node ? node.name?.value : undefined;
    const isObject = node.kind === Kind.OBJECT_TYPE_DEFINITION || node.kind === Kind.OBJECT_TYPE_EXTENSION;
    if (isObject && (name === 'Query' || name === 'Mutation')) {
      for (const field of node.fields ?? []) {
        const action = entriesIn(document.actions).find((each) => each.name === field.name.value);
        if (!(action?.definition instanceof Object) || signed.has(action))
          throw new DirectoryError(
            `${at(field)}: "${field.name.value}" is declared twice, or has no definition in actions.yaml.`,
          );
        Object.assign(action.definition, {
          type: name.toLowerCase(),
          arguments: field.arguments?.map(typed),
          output_type: print(field.type),
        });
        if (field.description) action.comment ??= field.description.value;
        signed.add(action);
      }
      continue;
    }

    const kind = KINDS[node.kind];
    if (!kind)
      throw new DirectoryError(`${at(node)}: Only scalars, enums, input types and object types are supported.`);
    document.custom_types ??= {};
    const types = document.custom_types as Record<string, unknown[]>;
    types[kind] ??= [];
    if (!Array.isArray(types[kind])) continue;
    const listed = entriesIn(types[kind]).find((each) => each.name === name);
    if (listed && signed.has(listed)) throw new DirectoryError(`${at(node)}: "${name}" is declared twice.`);
    const type = Object.assign(listed ?? { name }, descriptionOf(node), membersOf(node, typed, listed));
    if (!listed) types[kind].push(type);
    files.note([types[kind], types[kind].indexOf(type)], at(node));
    signed.add(type);
  }
}

function membersOf(
  node: DefinitionNode,
  typed: (node: FieldDefinitionNode | InputValueDefinitionNode) => Entry,
  listed: Entry | undefined,
): Entry {
  if ('fields' in node) return { fields: node.fields?.map(typed) };
  if (node.kind !== Kind.ENUM_TYPE_DEFINITION) return {};
  const values = node.values?.map((each) => ({
    ...entriesIn(listed?.values).find(({ value }) => value === each.name.value),
    value: each.name.value,
    ...descriptionOf(each),
    ...(each.directives?.some(({ name }) => name.value === 'deprecated') && { is_deprecated: true }),
  }));
  return { values };
}

function descriptionOf(node: ASTNode): Entry {
  return 'description' in node && node.description ? { description: node.description.value } : {};
}

function definitionsIn(files: YamlFiles): readonly DefinitionNode[] {
  const source = new Source(files.text(FILE));
  try {
    return new Lexer(source).advance().kind === TokenKind.EOF ? [] : parse(source).definitions;
  } catch (error) {
    if (!(error instanceof GraphQLError)) throw error;
    throw new DirectoryError(`${files.nameOf(FILE)}:${error.locations?.[0]?.line}: ${error.message}`);
  }
}

/** The contents of the two files. */
export function splitActions({ actions, custom_types: types }: Metadata): { sdl: string; yaml: object } {
  const block = (head: string, members: readonly string[]): string => `${head} {\n  ${members.join('\n  ')}\n}`;
  const sdl = [
    ...actions.map(({ name, definition: { type, arguments: given, output_type } }) => {
      const args = given.length > 0 ? `(${fieldsText(given, String).join(', ')})` : '';
      return block(`type ${type === 'query' ? 'Query' : 'Mutation'}`, [`${name}${args}: ${output_type}`]);
    }),
    ...types.enums.map((type) => block(`${describe(type.description)}enum ${type.name}`, valuesText(type))),
    ...types.input_objects.map((type) =>
      block(`${describe(type.description)}input ${type.name}`, fieldsText(type.fields, String)),
    ),
    ...types.objects.map((type) =>
      block(`${describe(type.description)}type ${type.name}`, fieldsText(type.fields, String)),
    ),
    ...types.scalars.map((type) => `${describe(type.description)}scalar ${type.name}`),
  ];
  const yaml = {
    actions: actions.map(({ definition: { type: _, arguments: __, output_type: ___, ...definition }, ...action }) => ({
      ...action,
      definition,
    })),
    custom_types: {
      enums: types.enums,
      input_objects: types.input_objects.map(({ name }) => ({ name })),
      objects: types.objects.map(({ name, relationships }) => ({ name, relationships })),
      scalars: types.scalars,
    },
  };
  return { sdl: sdl.map((each) => `${each}\n`).join('\n'), yaml };
}
