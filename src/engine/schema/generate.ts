import { buildSchema, type GraphQLSchema, isInterfaceType, isObjectType, isScalarType } from 'graphql';
import type { ResolverMap } from '../../connections/graphql/binder.js';
import { LayerCore } from '../../connections/graphql/layer.js';
import type { Model, RowType, Settings } from '../../connections/graphql/model.js';
import type { LayerPlugin } from '../../connections/graphql/plugin.js';
import type { Tracked } from '../metadata/tracking.js';
import { addMutations } from '../writes/mutation-types.js';
import { type RootTypes, SchemaDraft } from './draft.js';
import { withInputChecks } from './input-plugin.js';
import { addQueries } from './query-types.js';
import { withoutInheritedVariables } from './variables.js';

export interface GenerateOptions {
  readonly settings: Settings;
  readonly roots: RootTypes;
  readonly isRelay: boolean;
  /** Adds more types and root fields, once the tables have theirs. */
  readonly extend?: (draft: SchemaDraft) => void;
}

export interface Generated {
  readonly typeDefs: string;
  readonly resolvers: ResolverMap;
  /** Built from the two above, and ready to execute. */
  readonly schema: GraphQLSchema;
  /** Enforces the limits. */
  readonly plugin: LayerPlugin;
}

export function generate(
  { tables, namespace }: Tracked,
  { settings, roots, isRelay, extend }: GenerateOptions,
): Generated {
  const types = new Map(
    tables.map(({ name, source, key }): [string, RowType] => [name, { name, source, key, scope: undefined }]),
  );
  const layer = new LayerCore({ ...settings, metersRows: true }, types);
  const draft = new SchemaDraft(namespace);
  const generation = { draft, layer, isRelay };
  let model: Model | undefined;
  addQueries(generation, tables);
  if (roots.mutation) addMutations(generation, tables, () => model as Model);
  extend?.(draft);

  const typeDefs = draft.finish(roots);
  // Valid by construction, and to check 500 tables' types again would take a tenth of the start-up.
  const schema = buildSchema(typeDefs, { assumeValid: true, noLocation: true });
  // A table that nothing leads to, as one without a key under Relay, has no type.
  for (const name of types.keys()) if (!schema.getType(name)) types.delete(name);
  const binder = layer.bindSchema(schema, draft.resolvers);
  model = binder.model;
  attach(schema, binder.resolvers);
  const hasInheritedName = tables.some(({ columns, relationships }) =>
    [...columns.keys(), ...relationships.keys()].some((name) => name in Object.prototype),
  );
  const isGenerated = (name: string): boolean =>
    namespace.hasType(name) || namespace.hasField(name) || name.endsWith('_comparison_exp');
  const checked = withInputChecks(layer.plugin, isGenerated);
  const plugin = hasInheritedName ? withoutInheritedVariables(checked) : checked;
  return { typeDefs, resolvers: binder.resolvers, schema, plugin };
}

/** In place. graphql-tools copies the whole schema several times, which takes seconds for hundreds of tables. */
function attach(schema: GraphQLSchema, resolvers: ResolverMap): void {
  for (const [name, members] of Object.entries(resolvers)) {
    const type = schema.getType(name);
    if (isScalarType(type)) Object.assign(type, { parseLiteral: members.parseLiteral });
    if (isInterfaceType(type)) Object.assign(type, { resolveType: members.__resolveType });
    if (!isObjectType(type)) continue;
    for (const [field, resolve] of Object.entries(members)) Object.assign(type.getFields()[field] ?? {}, { resolve });
  }
}
