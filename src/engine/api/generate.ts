import { buildSchema, type GraphQLSchema, isInterfaceType, isObjectType, isScalarType } from 'graphql';
import type { LayerSettings } from '../../connections/core.js';
import { LayerCore } from '../../connections/core.js';
import { type RootTypes, SchemaDraft } from '../model/draft.js';
import type { Tracked } from '../model/tracking.js';
import { addQueries } from '../reads/query-types.js';
import { addMutations } from '../writes/mutation-types.js';
import { type Transactions, withTransactions } from '../writes/transaction.js';
import { checkInput } from './input-checks.js';

interface GenerateOptions {
  readonly settings: LayerSettings;
  readonly roots: RootTypes;
  readonly isRelay: boolean;
  /** Adds more types and root fields, once the tables have theirs. */
  readonly extend?: (draft: SchemaDraft) => void;
}

export interface Generated extends Transactions {
  readonly typeDefs: string;
  readonly resolvers: SchemaDraft['resolvers'];
  /** Built from the two above, and ready to execute. */
  readonly schema: GraphQLSchema;
}

export function generate(
  { tables, namespace }: Tracked,
  { settings, roots, isRelay, extend }: GenerateOptions,
): Generated {
  const types = new Map(
    tables.map(({ name, source, key }) => [name, { name, source, key, scope: undefined }] as const),
  );
  const hasInheritedName = tables.some(({ columns, relationships }) =>
    [...columns.keys(), ...relationships.keys()].some((name) => name in Object.prototype),
  );
  const isGenerated = (name: string): boolean =>
    namespace.hasType(name) || namespace.hasField(name) || name.endsWith('_comparison_exp');
  const layer = new LayerCore({ ...settings, metersRows: true }, types, (operation) =>
    checkInput(operation, isGenerated, hasInheritedName),
  );
  const draft = new SchemaDraft(namespace);
  addQueries({ draft, layer, isRelay }, tables);
  if (roots.mutation) addMutations({ draft, layer, isRelay }, tables);
  extend?.(draft);

  const typeDefs = draft.finish(roots);
  // Valid by construction, and to check 500 tables' types again would take a tenth of the start-up.
  const schema = buildSchema(typeDefs, { assumeValid: true, noLocation: true });
  // A table that nothing leads to, as one without a key under Relay, has no type.
  for (const name of types.keys()) if (!schema.getType(name)) types.delete(name);
  const { resolvers } = layer.bindSchema(schema, draft.resolvers);
  attach(schema, resolvers);
  return { typeDefs, resolvers, schema, ...withTransactions(layer.plugin) };
}

/** In place. graphql-tools copies the whole schema several times, which takes seconds for hundreds of tables. */
function attach(schema: GraphQLSchema, resolvers: SchemaDraft['resolvers']): void {
  for (const [name, members] of Object.entries(resolvers)) {
    const type = schema.getType(name);
    if (isScalarType(type)) Object.assign(type, { parseLiteral: members.parseLiteral });
    if (isInterfaceType(type)) Object.assign(type, { resolveType: members.__resolveType });
    if (!isObjectType(type)) continue;
    for (const [field, resolve] of Object.entries(members)) Object.assign(type.getFields()[field] ?? {}, { resolve });
  }
}
