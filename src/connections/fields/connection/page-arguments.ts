import { type FieldNode, type GraphQLField, getNamedType, isEnumType, Kind } from 'graphql';
import { DIRECTION_ARGUMENTS, RELAY_ARGUMENTS } from '../../keyset/window.js';
import type { Arguments } from '../../model/options.js';

type Definition = GraphQLField<unknown, unknown>;

/** For each argument, the arguments that cancel its SDL default when the client sends them. */
const RIVALS: Readonly<Record<string, readonly string[]>> = {
  first: ['last', ...DIRECTION_ARGUMENTS],
  last: ['first', ...DIRECTION_ARGUMENTS],
  limit: RELAY_ARGUMENTS,
  direction: RELAY_ARGUMENTS,
};

/** Whether `direction` is the app's own argument: an enum with neither NEXT nor PREVIOUS, by name or by value. */
export function hasOwnDirection(definition: Definition, enumValues: (name: string) => Arguments | undefined): boolean {
  const type = getNamedType(definition.args.find(({ name }) => name === 'direction')?.type);
  if (!isEnumType(type)) return false;
  const words = type.getValues().flatMap(({ name }) => [name, String(enumValues(type.name)?.[name])]);
  return !words.some((word) => /^(next|previous)$/i.test(word));
}

/**
 * Drops SDL defaults that conflict with what the client sent. Otherwise a default for `first` would make `last` take
 * its page from only the first rows.
 */
export function withoutYieldingDefaults(
  args: Arguments,
  definition: Definition | undefined,
  node: FieldNode | undefined,
  variables: Arguments,
): Arguments {
  const isDefault = (name: string): boolean => {
    const fallback = definition?.args.find((argument) => argument.name === name)?.defaultValue;
    if (fallback === undefined) return false;
    const given = node?.arguments?.find((argument) => argument.name.value === name)?.value;
    const isSent = given && (given.kind !== Kind.VARIABLE || Object.hasOwn(variables, given.name.value));
    // A wrapper may have put a size of its own there.
    return !isSent && (args[name] === fallback || name === 'direction');
  };
  const isSent = (name: string): boolean => (args[name] ?? '') !== '' && !isDefault(name);
  let kept = args;
  for (const { name, defaultValue } of definition?.args ?? []) {
    if (defaultValue === undefined || !Object.hasOwn(RIVALS, name)) continue;
    if (isDefault(name) && RIVALS[name]?.some(isSent)) kept = { ...kept, [name]: undefined };
  }
  return kept;
}

/** The size to count against limits. An invalid size fails elsewhere, but still counts, as a wrapper may correct it. */
export function sizeFromArguments(args: Arguments, fallback: number, max: number): number {
  const size = args.first ?? args.last ?? args.limit ?? fallback;
  return typeof size === 'number' && size >= 0 ? Math.min(size, max) : fallback;
}
