import { mergeResolvers, mergeTypeDefs } from '@graphql-tools/merge';
import { buildASTSchema, type GraphQLObjectType, type GraphQLSchema } from 'graphql';
import { ConfigurationError } from '../keyset/errors.js';
import { fitsType } from '../keyset/value-check.js';
import { fieldValueFromText, hasLostDigits } from '../sql/field.js';
import { Binder, type ResolverMap } from './binder.js';
import {
  type BuiltDeclaration,
  declarations,
  type FieldDeclaration,
  type FieldResolver,
  type RelationDeclaration,
} from './declaration.js';
import { requireKnownOptions } from './known-options.js';
import type { Layer, TypeDefs } from './layer-types.js';
import { limitChecker, type Operation } from './limits.js';
import { resolveRelation } from './load.js';
import type { Model, Relation, Settings } from './model.js';
import { invalidId, keyFromId } from './node-id.js';
import type { LayerOptions, TypeMap } from './options.js';
import { createPlugin, type LayerPlugin } from './plugin.js';
import { checkFactoryOptions } from './relation.js';
import { rowForDeclaredField } from './row-origin.js';
import { rowTypesFrom, SETTINGS_OPTIONS, settingsFrom } from './settings.js';
import { trust } from './wrappers.js';

/**
 * Creates the resolver factories for one schema. Pass the SDL and all resolvers through `layer.bind`, and give
 * `layer.plugin` to Apollo Server.
 */
export function createLayer<Context = unknown, Types extends TypeMap<never> = TypeMap<Context>>(
  options: LayerOptions<Context, Types>,
): Layer<Context, Types> {
  const untyped = options as LayerOptions<unknown>;
  requireKnownOptions(options, [...SETTINGS_OPTIONS, 'types'], 'createLayer');
  const core = new LayerCore(settingsFrom(untyped), rowTypesFrom(untyped.types));
  const factory =
    (kind: RelationDeclaration['kind']) =>
    (source: RelationDeclaration['source'], given: RelationDeclaration['options'] = {}): FieldResolver => {
      const declaration = { kind, source, options: given };
      checkFactoryOptions(declaration);
      return core.relation(declaration);
    };
  // The public types describe each call site. Inside, arguments and rows are all alike.
  return {
    connection: factory('connection'),
    list: factory('list'),
    one: factory('one'),
    edge: factory('edge'),
    field: core.field.bind(core),
    keyOf: core.keyOf.bind(core),
    bind: core.bind.bind(core),
    plugin: core.plugin,
  } as unknown as Layer<Context, Types>;
}

interface Binding {
  readonly binder: Binder;
  checkLimits(operation: Operation): void;
}

/** The layer without its types, which the generated API builds on too. */
export class LayerCore {
  readonly plugin: LayerPlugin;
  readonly #settings: Settings;
  readonly #declared: Model['types'];
  /** One for each schema that the layer serves, the latest first. */
  readonly #bindings: Binding[] = [];

  constructor(settings: Settings, declared: Model['types']) {
    this.#settings = settings;
    this.#declared = declared;
    this.plugin = createPlugin(this.#settings, (operation) => this.checkLimits(operation));
  }

  /** `bind` replaces the resolver that this returns. It runs only where a user wrapped it first. */
  relation(declaration: RelationDeclaration | BuiltDeclaration): FieldResolver {
    const relations = new WeakMap<object, Relation>();
    const resolve: FieldResolver = (parent, args, context, info) => {
      const typeIn = ({ model }: Binder): GraphQLObjectType | undefined =>
        model.schema.getType(info.parentType.name) as GraphQLObjectType | undefined;
      const binder = this.#requireBindings().find((each) => typeIn(each.binder)?.getFields()[info.fieldName])?.binder;
      const type = binder && typeIn(binder);
      const definition = type?.getFields()[info.fieldName];
      if (!binder || !type || !definition) {
        throw new ConfigurationError(
          `${info.parentType.name}.${info.fieldName} is not in the SDL that layer.bind saw.`,
        );
      }
      const relation = relations.get(definition) ?? binder.relation(declaration, type, definition);
      relations.set(definition, relation);
      return resolveRelation({ settings: this.#settings, relation, args, context, info }, parent);
    };
    declarations.set(resolve, { ...declaration, layer: this });
    return resolve;
  }

  field(columns: FieldDeclaration['columns'], resolve: FieldResolver): FieldResolver {
    // A function of its own, since one resolver may serve several fields.
    const resolver = trust<FieldResolver>((row, args, context, info) =>
      resolve(rowForDeclaredField(row), args, context, info),
    );
    declarations.set(resolver, { kind: 'field', columns, layer: this });
    return resolver;
  }

  keyOf(typeName: string, id: string): Record<string, unknown> {
    const known = [this.#declared, ...this.#bindings.map(({ binder }) => binder.model.types)];
    const key = known.find((types) => types.has(typeName))?.get(typeName)?.key?.fields;
    if (!key) throw new ConfigurationError(`layer.keyOf needs ${typeName} in "types", with a key.`);
    const texts = keyFromId(typeName, key, id, 'id');
    return Object.fromEntries(
      key.map((field, index) => {
        const text = texts[index] as string;
        if (!fitsType(field.type, text)) throw invalidId('id', typeName);
        const value = fieldValueFromText(field, text);
        // A rounded key may be another row's, and a mutation would then change that one.
        if (hasLostDigits(field, value, text)) {
          const remedy = "Declare the column with mode 'bigint' or 'string'";
          throw new ConfigurationError(
            `The "${field.name}" of this ${typeName} does not fit a Number or Date. ${remedy}.`,
          );
        }
        return [field.name, value];
      }),
    );
  }

  bind<T extends TypeDefs>({
    typeDefs,
    resolvers = {},
  }: {
    typeDefs: T;
    resolvers?: object | undefined;
  }): { typeDefs: T; resolvers: ResolverMap } {
    // Whether the SDL is valid is for the user's schema builder to say: it may know directives that we do not.
    const document = mergeTypeDefs(typeDefs as string, { convertExtensions: true });
    const schema = buildASTSchema(document, { assumeValid: true });
    const merged = mergeResolvers(resolvers as Parameters<typeof mergeResolvers>[0]) as ResolverMap;
    return { typeDefs, resolvers: this.bindSchema(schema, merged).resolvers };
  }

  bindSchema(schema: GraphQLSchema, resolvers: ResolverMap): Binder {
    const binder = new Binder({ layer: this, settings: this.#settings, declared: this.#declared, schema, resolvers });
    this.#bindings.unshift({ binder, checkLimits: limitChecker(binder.model) });
    return binder;
  }

  /** A wrapped schema does not say which `bind` it came from, so the operation has to pass the check of each. */
  checkLimits(operation: Operation): void {
    for (const { checkLimits } of this.#requireBindings()) checkLimits(operation);
  }

  #requireBindings(): readonly Binding[] {
    if (this.#bindings.length > 0) return this.#bindings;
    throw new ConfigurationError(
      'The layer has not seen the schema. Build it from layer.bind({ typeDefs, resolvers }).',
    );
  }
}
