import { mergeResolvers, mergeTypeDefs } from '@graphql-tools/merge';
import { buildASTSchema, type GraphQLObjectType, type GraphQLResolveInfo, type GraphQLSchema } from 'graphql';
import { ConfigurationError } from '../errors.js';
import type { ReadDefinition, ValueDefinition } from '../fields/definition.js';
import { definedRelation, definedValue } from '../fields/definition.js';
import type { WriteDefinition } from '../fields/mutation.js';
import { resolveWrite, withWriter } from '../fields/mutation.js';
import type { Writer } from '../fields/writer.js';
import { resolveRelation } from '../loading/load.js';
import { rowForDeclaredField } from '../loading/loaded-row.js';
import type { Declaration, ResolverMap } from '../model/declaration.js';
import { declarations, type FieldDeclaration, type FieldResolver } from '../model/declaration.js';
import type { LayerSettings, Model, Relation } from '../model/model.js';
import { invalidId, keyFromId, keyValues } from '../model/node-id.js';
import { trust } from '../model/wrappers.js';
import { fitsType } from '../values/check.js';
import { Binder } from './binder.js';
import type { TypeDefs } from './layer-types.js';
import { limitChecker } from './limits/limits.js';
import type { Operation } from './operation.js';
import { createPlugin, type LayerPlugin } from './plugin.js';

interface BoundSchema {
  readonly binder: Binder;
  checkLimits(operation: Operation): void;
}

/** The untyped implementation of the layer. The generated API builds on it too. */
export class LayerCore {
  readonly plugin: LayerPlugin;
  readonly #settings: LayerSettings;
  readonly #declared: Model['types'];
  /** One for each schema that the layer serves, the latest first. */
  readonly #boundSchemas: BoundSchema[] = [];

  constructor(settings: LayerSettings, declared: Model['types'], checkInput?: (operation: Operation) => void) {
    this.#settings = settings;
    this.#declared = declared;
    this.plugin = createPlugin(this.#settings, (operation) => {
      // A wrapped schema does not say which `bind` it came from, so the operation has to pass the limits of each.
      for (const { checkLimits } of this.#requireBound()) checkLimits(operation);
      checkInput?.(operation);
    });
  }

  /** `bind` normally replaces the returned resolver. It runs only if the user wrapped it before `bind`. */
  relation(declaration: Exclude<Declaration, FieldDeclaration>): FieldResolver {
    const relations = new WeakMap<object, Relation>();
    const resolve: FieldResolver = (parent, args, context, info) => {
      const typeIn = ({ model }: Binder): GraphQLObjectType | undefined =>
        model.schema.getType(info.parentType.name) as GraphQLObjectType | undefined;
      const binder = this.#requireBound().find((each) => typeIn(each.binder)?.getFields()[info.fieldName])?.binder;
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

  read(read: ReadDefinition): FieldResolver {
    return this.relation({ kind: 'built', build: (...location) => definedRelation(read, ...location) });
  }

  value(value: ValueDefinition): FieldResolver {
    return this.relation({ kind: 'built', build: (model, name) => definedValue(value, model, name) });
  }

  /** For a write that returns no rows of its own. */
  withWriter<T>(context: unknown, info: GraphQLResolveInfo, work: (writer: Writer) => Promise<T>): Promise<T> {
    return withWriter(this.#settings, context, info, work);
  }

  write(write: WriteDefinition): FieldResolver {
    return trust<FieldResolver>((_, args, context, info) =>
      resolveWrite(this.#requireBound()[0].binder.model, write, args, context, info),
    );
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
    const known = [this.#declared, ...this.#boundSchemas.map(({ binder }) => binder.model.types)];
    const key = known.find((types) => types.has(typeName))?.get(typeName)?.key?.fields;
    if (!key) throw new ConfigurationError(`layer.keyOf needs ${typeName} in "types", with a key.`);
    const texts = keyFromId(this.#settings.ids, typeName, key, id, 'id');
    if (!key.every((field, index) => fitsType(field.type, texts[index] as string))) throw invalidId('id', typeName);
    return keyValues(typeName, key, texts);
  }

  bind<T extends TypeDefs>({
    typeDefs,
    resolvers = {},
  }: {
    typeDefs: T;
    resolvers?: object | undefined;
  }): { typeDefs: T; resolvers: ResolverMap } {
    // Leave validation to the user's schema builder, which may know directives that we do not.
    const document = mergeTypeDefs(typeDefs as string, { convertExtensions: true });
    const schema = buildASTSchema(document, { assumeValid: true });
    const merged = mergeResolvers(resolvers as Parameters<typeof mergeResolvers>[0]) as ResolverMap;
    return { typeDefs, resolvers: this.bindSchema(schema, merged).resolvers };
  }

  bindSchema(schema: GraphQLSchema, resolvers: ResolverMap): Binder {
    const binder = new Binder({ layer: this, settings: this.#settings, declared: this.#declared, schema, resolvers });
    this.#boundSchemas.unshift({ binder, checkLimits: limitChecker(binder.model) });
    return binder;
  }

  #requireBound(): readonly [BoundSchema, ...BoundSchema[]] {
    const [latest, ...others] = this.#boundSchemas;
    if (latest) return [latest, ...others];
    throw new ConfigurationError(
      'The layer has not seen the schema. Build it from layer.bind({ typeDefs, resolvers }).',
    );
  }
}
