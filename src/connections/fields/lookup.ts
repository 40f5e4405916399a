import { type SQL, sql } from 'drizzle-orm';
import { type GraphQLArgument, getNamedType, isNonNullType, isObjectType } from 'graphql';
import { ConfigurationError, InputError } from '../errors.js';
import type { Model, Relation } from '../model/model.js';
import { keyFromId, typeNameFromId } from '../model/node-id.js';
import type { Arguments } from '../model/options.js';
import { variantIndex } from '../model/scope.js';
import { implementsNode } from '../model/sdl-shapes.js';
import { type Field, textFromFieldValue } from '../tables/field.js';
import type { Key } from '../tables/order.js';
import { fieldNamed } from '../tables/source.js';
import { fitsType } from '../values/check.js';
import { oneRelation } from './one.js';
import type { RowsConfig } from './rows-config.js';

/** The arguments that identify a row. Other optional arguments are left alone, since a wrapper may read them. */
function namingArguments({ definition, target, options: { orderBy } }: RowsConfig, isRoot: boolean): string[] {
  const picksOrder = typeof orderBy === 'object' && !Array.isArray(orderBy);
  const namesRow = ({ name, type }: GraphQLArgument): boolean =>
    name === 'id' ||
    fieldNamed(target.source, name) !== undefined ||
    (isRoot && (isNonNullType(type) || String(type) === 'ID'));
  return (definition?.args ?? [])
    .filter((each) => !(picksOrder && each.name === 'orderBy') && namesRow(each))
    .map(({ name }) => name);
}

/** Builds `layer.one`. It must never ignore an argument that identifies a row and return the first row instead. */
export function namedRowRelation(config: RowsConfig, key: Key | undefined, isRoot: boolean): Relation {
  const { where, orderBy } = config.options;
  const hasReader = Boolean(where) || typeof orderBy === 'function';
  const names = namingArguments(config, isRoot && !hasReader);
  if (names.length === 0 || hasReader) return oneRelation(withUnreadArguments(config));
  if (isRoot) return lookupRelation(config, names, key);
  throw new ConfigurationError(`Nothing reads the argument "${names[0]}". Read it in "where".`);
}

/** Filters by the arguments that identify a row, if neither `where` nor `orderBy` reads them. */
export function withUnreadArguments(config: RowsConfig): RowsConfig {
  const names = namingArguments(config, false);
  if (names.length === 0) return config;
  const filter: RowsConfig['filter'] = (args, field, request) => {
    let isRead = false;
    const get = (target: Arguments, name: string): unknown => {
      isRead ||= names.includes(name);
      return target[name];
    };
    const watched = new Proxy(args, { get });
    const own = config.filter(watched, field, request);
    if (typeof config.options.orderBy === 'function') config.order(watched, request.context);
    const given = names.filter((name) => args[name] !== undefined && args[name] !== null);
    if (isRead || given.length === 0) return own;
    return [...own, request.renderer.render(conditionOf(config, given, args))];
  };
  return { ...config, filter };
}

function conditionOf(config: RowsConfig, given: readonly string[], args: Arguments): SQL {
  try {
    const { fields, texts, variant } = namedRow(config, given, args);
    const equal = fields.map((field, at) =>
      fitsType(field.type, texts[at] as string) ? sql`${field.expression} = ${texts[at]}` : sql`false`,
    );
    return sql.join([...equal, ...(variant === undefined ? [] : [isVariant(config, variant)])], sql` and `);
  } catch (error) {
    // `where` may have denied access before it read the arguments, and may use its own id format. Match no row.
    if (error instanceof InputError || (config.options.where?.length ?? 0) > 1) return sql`false`;
    throw error;
  }
}

function isVariant({ variants = [], target }: RowsConfig, at: number): SQL {
  return sql`${variantIndex(variants, target.source)} = ${sql.raw(String(at))}`;
}

/** The columns that an argument stands for. For a Node's `id`, those are its key. */
function columnsOf({ model, target: { source }, typeName }: RowsConfig, name: string): Field[] {
  const key = name === 'id' ? nodeKeyOf(model, typeName) : undefined;
  return (key?.map((field) => field.name) ?? [name]).map((column) => {
    const field = fieldNamed(source, column);
    if (field) return field;
    throw new ConfigurationError(`The argument "${name}" is not a column of "${source.name}". Read it in "where".`);
  });
}

function nodeKeyOf(model: Model, typeName: string): readonly Field[] | undefined {
  const type = model.schema.getType(typeName);
  return isObjectType(type) && implementsNode(type) ? model.types.get(typeName)?.key?.fields : undefined;
}

/** The columns and values that the arguments specify. If a table holds several types, a global id also picks one. */
function namedRow(
  config: RowsConfig,
  given: readonly string[],
  args: Arguments,
): { fields: Field[]; texts: string[]; variant: number | undefined } {
  const { model, target, variants } = config;
  const { ids } = model.settings;
  const at = variants?.findIndex(({ name }) => name === typeNameFromId(ids, args.id)) ?? -1;
  const own = { ...config, typeName: variants?.[at]?.name ?? config.typeName };
  const textsOf = (name: string): string[] => {
    const [fields, value] = [columnsOf(own, name), args[name]];
    const ownKey = name === 'id' && nodeKeyOf(model, own.typeName);
    if (ownKey) return keyFromId(ids, own.typeName, ownKey, value, name);
    // An `ID` for a foreign key may be the global id of the row that it points to.
    const isId = getNamedType(config.definition?.args.find((each) => each.name === name)?.type)?.name === 'ID';
    const other = isId ? model.types.get(typeNameFromId(ids, value) ?? '') : undefined;
    const key = other && nodeKeyOf(model, other.name);
    const pointsThere = target.source.foreignKeys.some(
      (each) => each.fields.length === 1 && each.fields[0] === fields[0] && each.targetFields[0] === key?.[0],
    );
    return other && key?.length === 1 && pointsThere
      ? keyFromId(ids, other.name, key, value, name)
      : fields.map((field) => textFromFieldValue(field, value));
  };
  return {
    fields: given.flatMap((name) => columnsOf(own, name)),
    texts: given.flatMap(textsOf),
    variant: at < 0 ? undefined : at,
  };
}

/** A root field whose arguments name one row: by its global id, or by the columns of a unique key. */
function lookupRelation(config: RowsConfig, names: readonly string[], key: Key | undefined): Relation {
  const { source } = config.target;
  const keys = key ? [key.fields, ...source.keys] : source.keys;
  const coversKey = (fields: readonly Field[]): boolean => keys.some((each) => each.every((f) => fields.includes(f)));
  const listed = names.map((name) => `"${name}"`).join(', ');
  if (!coversKey(names.flatMap((name) => columnsOf(config, name))))
    throw new ConfigurationError(`No unique key of "${source.name}" is among ${listed}. Read them in "where".`);

  // Optional arguments, as in `user(id: ID, email: String)`, make one relation for each way to ask.
  const ways = new Map<string, Relation>();
  return {
    ...oneRelation(config),
    lookUp(args) {
      const given = names.filter((name) => args[name] !== undefined && args[name] !== null);
      const { fields, texts, variant } = namedRow(config, given, args);
      if (!coversKey(fields))
        throw new InputError(
          'INVALID_VALUE',
          `The arguments do not cover a unique key. Send more of ${listed}.`,
          names[0],
        );
      // A copy for each link, since two arguments may name one column.
      const links = fields.map((field) => ({ parent: { ...field }, child: field }));
      const filter: RowsConfig['filter'] = (...call) => [
        ...config.filter(...call),
        ...(variant === undefined ? [] : [call[2].renderer.render(isVariant(config, variant))]),
      ];
      const way = [variant, ...given].join();
      const relation = ways.get(way) ?? oneRelation({ ...config, target: { source, links }, filter });
      ways.set(way, relation);
      return { relation, key: texts };
    },
  };
}
