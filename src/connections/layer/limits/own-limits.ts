import { type GraphQLResolveInfo, isObjectType, Kind } from 'graphql';
import type { FieldResolver, ResolverMap } from '../../model/declaration.js';
import type { Model } from '../../model/model.js';
import { perExecution } from '../../model/per-execution.js';
import { isRootType } from '../../model/sdl-shapes.js';
import { isForeign, trust } from '../../model/wrappers.js';
import { limitChecker } from './limits.js';

/** Makes the resolvers enforce the limits that the app set, for servers that do not run the Apollo plugin. */
export function holdOwnLimits(model: Model, resolvers: ResolverMap): void {
  const { ownLimits } = model.settings;
  if (!ownLimits) return;
  const guard = withOwnLimits(model, ownLimits);
  const guarded = (resolve: FieldResolver): FieldResolver =>
    isForeign(resolve) ? guard(resolve) : trust(guard(resolve));
  for (const type of Object.values(model.schema.getTypeMap()).filter(isObjectType)) {
    const members = resolvers[type.name] ?? {};
    for (const name of Object.keys(type.getFields())) {
      const member = members[name];
      // Guard root fields, which may run their own SQL, and our relations, which may be under a root that `bind` never
      // saw.
      if (
        !member ||
        !(isRootType(model.schema, type) || model.bindings.get(`${type.name}.${name}`)?.kind === 'relation')
      )
        continue;
      const { resolve, subscribe } = member as { resolve?: FieldResolver; subscribe?: FieldResolver };
      members[name] =
        typeof member === 'function'
          ? guarded(member as FieldResolver)
          : {
              ...member,
              ...(resolve && { resolve: guarded(resolve) }),
              ...(subscribe && { subscribe: guard(subscribe) }),
            };
    }
    const reference = members.__resolveReference as
      | ((...call: [unknown, unknown, GraphQLResolveInfo]) => unknown)
      | undefined;
    if (!reference) continue;
    const byReference = guard((parent, _, context, info) => reference(parent, context, info));
    members.__resolveReference = (parent: unknown, context: unknown, info: GraphQLResolveInfo) =>
      byReference(parent, {}, context, info);
  }
}

/** The first resolver to run checks the whole operation. If the check fails, every resolver throws its error. */
function withOwnLimits(
  model: Model,
  ownLimits: Model['settings']['limits'],
): (resolve: FieldResolver) => FieldResolver {
  const { checked } = model.settings;
  const check = limitChecker(model, ownLimits);
  const verdicts = perExecution<{ refusal?: unknown }>();
  return (resolve) =>
    function (this: unknown, parent, args, context, info) {
      const { refusal } = verdicts(info, () => {
        const { schema, operation, fragments, variableValues: variables } = info;
        const document = { kind: Kind.DOCUMENT, definitions: [operation, ...Object.values(fragments)] } as const;
        try {
          if (!checked.has(context as object)) check({ schema, document, operation, variables });
          return {};
        } catch (error) {
          return { refusal: error };
        }
      });
      if (refusal) throw refusal;
      return resolve.call(this, parent, args, context, info);
    };
}
