import { type GraphQLArgument, type GraphQLObjectType, isNonNullType } from 'graphql';
import { ConfigurationError, InputError } from '../errors.js';
import type { Relation } from '../model/model.js';
import { keyFromId } from '../model/node-id.js';
import type { Arguments } from '../model/options.js';
import { implementsNode } from '../model/sdl-shapes.js';
import { type Field, textFromFieldValue } from '../tables/field.js';
import type { Key } from '../tables/order.js';
import { fieldNamed } from '../tables/source.js';
import { oneRelation } from './one.js';
import type { RowsConfig } from './rows-config.js';

/** The arguments of a `layer.one` that can only mean to name its row. An optional one that is no column may be a wrapper's. */
function namingArguments({ definition, target, options: { orderBy } }: RowsConfig, isRoot: boolean): string[] {
  if (typeof orderBy === 'function') return [];
  const picksOrder = orderBy !== undefined && !Array.isArray(orderBy);
  const namesRow = ({ name, type }: GraphQLArgument): boolean =>
    name === 'id' ||
    fieldNamed(target.source, name) !== undefined ||
    (isRoot && (isNonNullType(type) || String(type) === 'ID'));
  return (definition?.args ?? [])
    .filter((each) => !(picksOrder && each.name === 'orderBy') && namesRow(each))
    .map(({ name }) => name);
}

/** `layer.one`, which must never give the first row to a caller who has named another. */
export function namedRowRelation(config: RowsConfig, key: Key | undefined, isRoot: boolean): Relation {
  const { where } = config.options;
  const names = namingArguments(config, isRoot && !where);
  if (names.length === 0) return oneRelation(config);
  if (isRoot && !where) return lookupRelation(config, names, key);
  const unread = (name: unknown): Error =>
    new ConfigurationError(`Nothing reads the argument "${name}". Read it in "where".`);
  if (!where) throw unread(names[0]);
  return oneRelation({
    ...config,
    filter(args, field, request) {
      let isRead = false;
      const get = (target: Arguments, name: string): unknown => {
        isRead ||= names.includes(name);
        return target[name];
      };
      const filter = config.filter(new Proxy(args, { get }), field, request);
      const sent = names.find((name) => args[name] !== undefined && args[name] !== null);
      // One that takes the context may have turned the caller away before it looked.
      if (sent && !isRead && where.length < 2) throw unread(sent);
      return filter;
    },
  });
}

/** A root field whose arguments name one row: by its global id, or by the columns of a unique key. */
function lookupRelation(config: RowsConfig, names: readonly string[], key: Key | undefined): Relation {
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
      ? keyFromId(model.settings.ids, typeName, idFields, args.id, 'id')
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
