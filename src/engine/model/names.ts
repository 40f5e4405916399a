import type { TableName } from '../catalog/catalog.js';
import type { ROOT_FIELDS, TableEntry } from '../metadata/document.js';

export const NUMERIC_FUNCTIONS = [
  'sum',
  'avg',
  'stddev',
  'stddev_samp',
  'stddev_pop',
  'variance',
  'var_samp',
  'var_pop',
];
export const AGGREGATE_FUNCTIONS = [...NUMERIC_FUNCTIONS, 'max', 'min'];
export const UPDATE_OPERATORS = [
  '_set',
  '_inc',
  '_append',
  '_prepend',
  '_delete_key',
  '_delete_elem',
  '_delete_at_path',
] as const;

export type RootField = (typeof ROOT_FIELDS)[number] | 'connection';

/** Names that belong to the schema itself, as types or root fields. */
const RESERVED = [
  ...['Int', 'Float', 'String', 'Boolean', 'ID', 'Query', 'Mutation', 'Subscription', 'PageInfo', 'Node', 'node'],
  ...['query_root', 'mutation_root', 'subscription_root', 'order_by', 'no_queries_available'],
  ...['Int', 'Float', 'String', 'Boolean'].flatMap((name) => [
    `${name}_comparison_exp`,
    `${name}_array_comparison_exp`,
  ]),
];

const TYPE_SUFFIXES = [
  ...['', 'Connection', 'Edge', '_bool_exp', '_order_by', '_select_column', '_aggregate', '_aggregate_fields'],
  ...['_aggregate_order_by', '_aggregate_bool_exp'],
  ...['count', 'bool_and', 'bool_or'].map((name) => `_aggregate_bool_exp_${name}`),
  ...['bool_and', 'bool_or'].map((name) => `_select_column_${name}`),
  ...AGGREGATE_FUNCTIONS.flatMap((name) => [`_${name}_fields`, `_${name}_order_by`]),
  ...[
    '_insert_input',
    '_obj_rel_insert_input',
    '_arr_rel_insert_input',
    '_on_conflict',
    '_constraint',
    '_update_column',
  ],
  ...['_mutation_response', '_pk_columns_input', '_updates'],
  ...UPDATE_OPERATORS.map((operator) => `${operator}_input`),
];

/** The nearest GraphQL name: accents dropped, other letters as their code points, anything else as `_`. */
export function toGraphqlName(text: string): string {
  const name = text
    .normalize('NFKD')
    .replace(/\p{M}/gu, '')
    .replace(/[^\w]/gu, (character) => (/\p{L}/u.test(character) ? `u${character.codePointAt(0)?.toString(16)}` : '_'));
  return (/^\d|^$/.test(name) ? `_${name}` : name).replace(/^_+/, '_');
}

export function defaultTypeName({ schema = 'public', name }: TableName): string {
  return toGraphqlName(schema === 'public' ? name : `${schema}_${name}`);
}

/** The first of `name`, `name_2`, `name_3` and so on that is free. */
export function firstFree(name: string, isFree: (candidate: string) => boolean): string {
  let candidate = name;
  for (let number = 2; !isFree(candidate); number++) candidate = `${name.replace(/^_$/, '')}_${number}`;
  return candidate;
}

/** Gives each text a unique GraphQL name. Texts that are already valid names get priority, whatever their order. */
export function distinctNames(texts: readonly string[], reserved: readonly string[] = []): string[] {
  // These three cannot be enum values.
  const taken = new Set([...reserved, 'true', 'false', 'null']);
  const claim = (name: string): string => {
    taken.add(name);
    return name;
  };
  const kept = texts.map((text) => (toGraphqlName(text) === text && !taken.has(text) ? claim(text) : undefined));
  return texts.map((text, at) => kept[at] ?? claim(firstFree(toGraphqlName(text), (name) => !taken.has(name))));
}

export function rootFieldNames(name: string, configuration?: TableEntry['configuration']): Record<RootField, string> {
  const custom = Object.entries(configuration?.custom_root_fields ?? {})
    .map(([field, given]) => [field, given instanceof Object ? given.name : given])
    .filter(([field, given]) => given && field !== 'select_stream');
  return {
    select: name,
    select_by_pk: `${name}_by_pk`,
    select_aggregate: `${name}_aggregate`,
    connection: `${name}_connection`,
    insert: `insert_${name}`,
    insert_one: `insert_${name}_one`,
    update: `update_${name}`,
    update_by_pk: `update_${name}_by_pk`,
    update_many: `update_${name}_many`,
    delete: `delete_${name}`,
    delete_by_pk: `delete_${name}_by_pk`,
    ...Object.fromEntries(custom),
  };
}

/** The names of the types and root fields of one schema. */
export class Namespace {
  readonly #types = new Set(RESERVED);
  readonly #fields = new Set(RESERVED);

  hasType(name: string): boolean {
    return this.#types.has(name);
  }

  /** Returns a type or root field name that this table needs but that is already taken, if there is one. */
  clashOfTable(name: string, roots: Record<RootField, string>): string | undefined {
    const type = TYPE_SUFFIXES.map((suffix) => name + suffix).find(
      (each) => this.#types.has(each) || each.startsWith('__'),
    );
    return type ?? Object.values(roots).find((each, at, all) => this.#fields.has(each) || all.indexOf(each) < at);
  }

  claimTable(name: string, roots: Record<RootField, string>): void {
    for (const suffix of TYPE_SUFFIXES) this.#types.add(name + suffix);
    for (const field of Object.values(roots)) this.#fields.add(field);
  }

  /** Reserves names for something other than a table. If one is taken, reserves none and returns that name. */
  claim(types: readonly string[], fields: readonly string[] = []): string | undefined {
    const clash = types.find((name) => this.#types.has(name)) ?? fields.find((name) => this.#fields.has(name));
    if (clash !== undefined) return clash;
    for (const name of types) this.#types.add(name);
    for (const name of fields) this.#fields.add(name);
    return undefined;
  }

  hasField(name: string): boolean {
    return this.#fields.has(name);
  }
}
