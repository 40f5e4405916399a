import { type GraphQLOutputType, isEnumType, isListType, isNonNullType, isObjectType } from 'graphql';

/** A handler's reply that does not have the action's output type. */
export class WrongOutput extends Error {}

const FITS: Readonly<Record<string, (value: unknown) => boolean>> = {
  Int: (value) => typeof value === 'number' && (value | 0) === value,
  Float: (value) => typeof value === 'number',
  String: (value) => typeof value === 'string',
  Boolean: (value) => typeof value === 'boolean',
  ID: (value) => typeof value === 'string' || Number.isSafeInteger(value),
};

/** The whole reply, checked whatever the caller selected, and without the fields that the type does not have. */
export function checkedOutput(
  type: GraphQLOutputType,
  value: unknown,
  path: readonly (string | number)[] = [],
): unknown {
  const wrong = (): WrongOutput =>
    new WrongOutput(`${path.length > 0 ? `"${path.join('.')}"` : 'it'} must be of type ${String(type)}`);
  if (value === null || value === undefined) {
    if (isNonNullType(type)) throw wrong();
    return null;
  }
  const bare = isNonNullType(type) ? type.ofType : type;
  if (isListType(bare)) {
    if (!Array.isArray(value)) throw wrong();
    return value.map((item, at) => checkedOutput(bare.ofType, item, [...path, at]));
  }
  if (isObjectType(bare)) {
    if (typeof value !== 'object' || Array.isArray(value)) throw wrong();
    const members = Object.values(bare.getFields()).map(({ name, type: memberType }) => {
      return [
        name,
        checkedOutput(memberType, Object.hasOwn(value, name) ? Reflect.get(value, name) : null, [...path, name]),
      ];
    });
    return Object.fromEntries(members);
  }
  const fits = isEnumType(bare)
    ? typeof value === 'string' && bare.getValue(value)
    : !Object.hasOwn(FITS, bare.name) || FITS[bare.name]?.(value);
  if (!fits) throw wrong();
  return value;
}
