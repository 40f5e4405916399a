import { type GraphQLFormattedError, type GraphQLSchema, isInterfaceType, isObjectType, isScalarType } from 'graphql';
import type { LayerSettings } from '../../connections/core.js';
import { LayerCore, sealFromSecret } from '../../connections/core.js';
import { type RootTypes, SchemaDraft } from '../model/draft.js';
import { showsKey } from '../model/tables.js';
import type { Tracked } from '../model/tracking.js';
import { ownRows } from '../reads/level.js';
import { addQueries, type Generation, isFoundByNode } from '../reads/query-types.js';
import { scopeOf } from '../reads/where/filter.js';
import { addFunctionMutations } from '../writes/function-mutations.js';
import { addMutations } from '../writes/mutation-types.js';
import { type Transactions, withTransactions } from '../writes/transaction.js';
import { checkInput } from './input-checks.js';
import { schemaFrom } from './schema-from-sdl.js';
import type { Work } from './slices.js';

export interface GenerateOptions extends Pick<Generation, 'isRelay'> {
  /** Encrypts the cursors and ids of a table whose key the role may not read. */
  readonly secret?: readonly string[];
  readonly settings: LayerSettings;
  readonly roots: RootTypes;
  /** Whether `bigint` and `numeric` are JSON numbers. */
  readonly hasExactNumbers?: boolean;
  /** Called after the tables' types and root fields are generated, to add more. */
  readonly extend?: ((generation: Generation) => void) | undefined;
  /** For a failure at COMMIT, which comes after the server has formatted the other errors. */
  readonly formatLateError?: ((error: Error, context: unknown) => GraphQLFormattedError) | undefined;
}

export interface Generated extends Transactions {
  readonly tables: Tracked['tables'];
  /** The SDL, in pieces. */
  readonly definitions: readonly string[];
  readonly resolvers: SchemaDraft['resolvers'];
  /** Built from the two above, and ready to execute. */
  readonly schema: GraphQLSchema;
}

export function* generate({ tables, functions, namespace }: Tracked, options: GenerateOptions): Work<Generated> {
  const { settings, roots, isRelay, secret } = options;
  const types = new Map(
    tables.map((table) => {
      const { name, source, key, isRestricted } = table;
      const scope = isRestricted ? (context: unknown) => scopeOf(table, ownRows(context)) : undefined;
      const seal = showsKey(table) ? undefined : sealFromSecret(secret);
      return [name, { name, source, key, scope, seal, isHiddenFromNode: !isFoundByNode(table) }] as const;
    }),
  );
  const hasInheritedName = tables.some(({ storedColumns, computedFields, relationships }) =>
    [...storedColumns.keys(), ...computedFields.keys(), ...relationships.keys()].some(
      (name) => name in Object.prototype,
    ),
  );
  const isGenerated = (name: string): boolean =>
    namespace.hasType(name) || namespace.hasField(name) || name.endsWith('_comparison_exp');
  const layer = new LayerCore({ ...settings, metersRows: true }, types, (operation) =>
    checkInput(operation, isGenerated, hasInheritedName),
  );
  const draft = new SchemaDraft(namespace, options.hasExactNumbers);
  const generation = { draft, layer, isRelay };
  yield addQueries(generation, tables, functions);
  if (roots.mutation) {
    yield addMutations(generation, tables);
    addFunctionMutations(generation, functions);
  }
  options.extend?.(generation);

  const definitions = yield* draft.finish(roots);
  const schema = yield* schemaFrom(definitions, roots);
  yield;
  // A table that no field returns has no type. Under Relay, a table without a key can be one.
  for (const name of types.keys()) if (!schema.getType(name)) types.delete(name);
  const { resolvers } = layer.bindSchema(schema, draft.resolvers);
  yield attach(schema, resolvers);
  return { tables, definitions, resolvers, schema, ...withTransactions(layer.plugin, options.formatLateError) };
}

/**
 * Attaches the resolvers in place. graphql-tools copies the schema several times, which takes seconds for hundreds of
 * tables.
 */
function attach(schema: GraphQLSchema, resolvers: SchemaDraft['resolvers']): void {
  for (const [name, members] of Object.entries(resolvers)) {
    const type = schema.getType(name);
    if (isScalarType(type)) Object.assign(type, { parseLiteral: members.parseLiteral, serialize: members.serialize });
    if (isInterfaceType(type)) Object.assign(type, { resolveType: members.__resolveType });
    if (!isObjectType(type)) continue;
    for (const [field, resolve] of Object.entries(members)) Object.assign(type.getFields()[field] ?? {}, { resolve });
  }
}
