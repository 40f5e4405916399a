import { type ArgumentNode, type FieldNode, type GraphQLResolveInfo, Kind, type ValueNode } from 'graphql';
import { InputError } from '../../connections/core.js';

/** The keys of an aggregate's predicate that are settings, not conditions. */
const OPTIONAL_KEYS = new Set(['arguments', 'distinct', 'filter']);

/** GraphQL drops a key whose variable was not sent, which would turn `{ id: { _eq: $id } }` into all rows. */
export function requireOperands(
  [field]: readonly FieldNode[],
  { variableValues }: Pick<GraphQLResolveInfo, 'variableValues'>,
): void {
  const checkValue = (value: ValueNode, isInFilter: boolean): void => {
    if (value.kind === Kind.LIST) for (const item of value.values) checkValue(item, isInFilter);
    if (value.kind === Kind.OBJECT) checkKeys(value.fields, isInFilter);
  };
  const checkKeys = (keys: readonly Pick<ArgumentNode, 'name' | 'value'>[], isInFilter: boolean): void => {
    const isPredicate = keys.some(({ name }) => name.value === 'predicate');
    for (const { name, value } of keys) {
      const isNeeded = isInFilter && !(isPredicate && OPTIONAL_KEYS.has(name.value));
      if (isNeeded && value.kind === Kind.VARIABLE && !Object.hasOwn(variableValues, value.name.value)) {
        const message = `"${name.value}" in a filter has no value, since $${value.name.value} was not sent. Send it, or leave the key out.`;
        throw new InputError('INVALID_VALUE', message, 'where');
      }
      checkValue(value, isInFilter || name.value === 'where');
    }
  };
  checkKeys(field?.arguments ?? [], false);
}
