import { requireKnownOptions } from '../errors.js';
import { checkFactoryOptions } from '../fields/relation.js';
import type { FieldResolver, RelationDeclaration, UnionDeclaration } from '../model/declaration.js';
import { declarations } from '../model/declaration.js';
import type { SqlDeclaration } from '../model/model.js';
import type { LayerOptions, PageOptions, TypeMap } from '../model/options.js';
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
  const core = new LayerCore(
    settingsFrom(untyped, 'createLayer', ['types', 'relations', 'ids']),
    rowTypesFrom(untyped.types),
  );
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
    union: (members: readonly object[], given: PageOptions = {}) => core.relation(unionOf(core, members, given)),
    sql: (expression: SqlDeclaration['expression']) => core.relation({ kind: 'sql', expression }),
    field: core.field.bind(core),
    keyOf: core.keyOf.bind(core),
    bind: core.bind.bind(core),
    plugin: core.plugin,
  } as unknown as Layer<Context, Types>;
}

function unionOf(layer: object, given: readonly object[], options: PageOptions): UnionDeclaration {
  requireKnownOptions(options, ['defaultPageSize', 'maxPageSize', 'maxCount'], 'layer.union');
  const members = (Array.isArray(given) ? given : []).map((member) => declarations.get(member));
  const kind = members[0]?.kind;
  const isMember = (member: (typeof members)[number]): member is RelationDeclaration & { layer: object } =>
    member?.layer === layer && member.kind === kind && ['connection', 'list', 'one'].includes(member.kind);
  // Invalid members become an empty list, which `bind` reports, since only it knows the type and field.
  return { kind: 'union', members: members.every(isMember) ? members : [], options };
}
