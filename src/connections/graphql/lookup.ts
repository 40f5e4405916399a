import type { GraphQLObjectType } from 'graphql';
import { ConfigurationError, InputError } from '../keyset/errors.js';
import { type Field, textFromFieldValue } from '../sql/field.js';
import type { Key } from '../sql/order.js';
import { fieldNamed } from '../sql/source.js';
import { oneRelation } from './list.js';
import type { Relation } from './model.js';
import { keyFromId } from './node-id.js';
import type { Arguments } from './options.js';
import type { RowsConfig } from './rows-config.js';
import { implementsNode } from './sdl-shapes.js';

/** The arguments of a `layer.one` that none of its options reads. They can only mean to name the row. */
export function unreadArguments({ definition, options: { where, orderBy } }: RowsConfig): string[] {
  if (where || typeof orderBy === 'function') return [];
  const picksOrder = orderBy !== undefined && !Array.isArray(orderBy);
  return definition.args.map(({ name }) => name).filter((name) => !(picksOrder && name === 'orderBy'));
}

/** A root field whose arguments name one row: by its global id, or by the columns of a unique key. */
export function lookupRelation(config: RowsConfig, names: readonly string[], key: Key | undefined): Relation {
  const { model, target, typeName } = config;
  const { source } = target;
  const isNode = implementsNode(model.schema.getType(typeName) as GraphQLObjectType);
  const idFields = isNode ? model.types.get(typeName)?.key?.fields : undefined;
  const columnsOf = (name: string): Field[] =>
    (name === 'id' && idFields ? idFields.map((field) => field.name) : [name]).map((column) => {
      const field = fieldNamed(source, column);
      if (field) return field;
      throw new ConfigurationError(`The argument "${name}" is not a column of "${source.name}". Read it in "where".`);
    });
  const keys = key ? [key.fields, ...source.keys] : source.keys;
  const coversKey = (fields: readonly Field[]): boolean => keys.some((each) => each.every((f) => fields.includes(f)));
  const listed = names.map((name) => `"${name}"`).join(', ');
  if (!coversKey(names.flatMap(columnsOf)))
    throw new ConfigurationError(`No unique key of "${source.name}" is among ${listed}. Read them in "where".`);

  const textsOf = (name: string, args: Arguments): string[] =>
    name === 'id' && idFields
      ? keyFromId(typeName, idFields, args.id, 'id')
      : columnsOf(name).map((field) => textFromFieldValue(field, args[name]));
  // Optional arguments, as in `user(id: ID, email: String)`, make one relation for each way to ask.
  const ways = new Map<string, Relation>();
  return {
    ...oneRelation(config),
    lookUp(args) {
      const given = names.filter((name) => args[name] !== undefined && args[name] !== null);
      const fields = given.flatMap(columnsOf);
      if (!coversKey(fields))
        throw new InputError('INVALID_VALUE', `The arguments name no single row. Send more of ${listed}.`, names[0]);
      // A copy for each link, since two arguments may name one column.
      const links = fields.map((field) => ({ parent: { ...field }, child: field }));
      const relation = ways.get(given.join()) ?? oneRelation({ ...config, target: { source, links } });
      ways.set(given.join(), relation);
      return { relation, key: given.flatMap((name) => textsOf(name, args)) };
    },
  };
}
