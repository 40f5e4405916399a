import { checkFactoryOptions } from '../fields/relation.js';
import type { FieldResolver, RelationDeclaration } from '../model/declaration.js';
import type { LayerOptions, TypeMap } from '../model/options.js';
import { rowTypesFrom, settingsFrom } from '../model/settings.js';
import { LayerCore } from './layer.js';
import type { Layer } from './layer-types.js';

/**
 * Creates the resolver factories for one schema. Pass the SDL and all resolvers through `layer.bind`, and give
 * `layer.plugin` to Apollo Server.
 */
export function createLayer<Context = unknown, Types extends TypeMap<never> = TypeMap<Context>>(
  options: LayerOptions<Context, Types>,
): Layer<Context, Types> {
  const untyped = options as LayerOptions<unknown>;
  const core = new LayerCore(settingsFrom(untyped, 'createLayer', ['types']), rowTypesFrom(untyped.types));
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
