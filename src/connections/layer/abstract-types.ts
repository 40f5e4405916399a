import { defaultTypeResolver, type GraphQLAbstractType, type GraphQLTypeResolver } from 'graphql';
import { isPromise } from '../loading/list-items.js';
import { typeNameOfRow } from '../loading/loaded-row.js';
import type { Model } from '../model/model.js';
import { trust } from '../model/wrappers.js';

type TypeResolver = GraphQLTypeResolver<unknown, unknown>;

/**
 * A row that we loaded resolves to the type it was read as. But if the interface or union also has a type that is not
 * mapped to a table, the row could be of that type, so the user's `__resolveType` or `isTypeOf` decides.
 */
export function typeResolver(
  { schema, types }: Model,
  type: GraphQLAbstractType,
  own: TypeResolver | undefined,
): TypeResolver {
  const theirs = own ?? defaultTypeResolver;
  const undecided = new Set(schema.getPossibleTypes(type).flatMap(({ name }) => (types.has(name) ? [] : name)));
  const resolveType: TypeResolver = (value, ...rest) => {
    const ours = typeNameOfRow(value);
    if (ours === undefined) return theirs(value, ...rest);
    // A row that was found by its id has the id's type.
    if (undecided.size === 0 || Object.hasOwn(value as object, '__typename')) return ours;
    const choose = (name: string | undefined): string => (name !== undefined && undecided.has(name) ? name : ours);
    const answer = theirs(value, ...rest);
    return isPromise(answer) ? Promise.resolve(answer).then(choose) : choose(answer);
  };
  return own && undecided.size > 0 ? resolveType : trust(resolveType);
}
