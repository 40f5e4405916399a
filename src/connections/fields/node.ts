import type { GraphQLResolveInfo } from 'graphql';
import type { Row } from '../database/rows.js';
import { ConfigurationError } from '../errors.js';
import { loadByKey } from '../loading/load.js';
import { keyTextOf } from '../loading/loaded-row.js';
import type { FieldResolver } from '../model/declaration.js';
import type { Model, RowType } from '../model/model.js';
import { encodeId, invalidId, keyFromId, openId, sealId, typeNameFromId } from '../model/node-id.js';
import type { IdOptions } from '../model/options.js';
import { scopingOf } from '../model/scope.js';
import { parentOnly, trust } from '../model/wrappers.js';
import type { ParentKey } from '../sql/parent-keys.js';
import { decodesExactly, type Field, textFromFieldValue } from '../tables/field.js';
import { resolveOrder } from '../tables/order.js';
import { fieldNamed } from '../tables/source.js';
import { isInteger } from '../values/type.js';
import { oneRelation } from './one.js';

/** Loads rows of one type by the values of some columns, in one batch per field. */
type Lookup = (key: ParentKey, context: unknown, info: GraphQLResolveInfo) => Promise<unknown>;

export interface NodeType {
  readonly key: readonly Field[];
  readonly lookup: Lookup;
  readonly seal: RowType['seal'];
}

export function lookupBy(model: Model, type: RowType, fields: readonly Field[]): Lookup {
  const target = { source: type.source, links: fields.map((field) => ({ parent: field, child: field })) };
  const order = resolveOrder(target, [], undefined);
  const scoping = scopingOf(model.declared, target, type.name);
  const typeName = type.name;
  const relation = oneRelation({
    model,
    name: typeName,
    target,
    kind: 'one',
    options: {},
    typeName,
    order: () => order,
    filter: (_args, _field, request) => scoping(request),
  });
  return async (key, context, info) => {
    const row = await loadByKey({ settings: model.settings, relation, args: {}, context, info }, key);
    // Resolves the interface or union that the row is returned as.
    return row && Object.assign(row, { __typename: typeName });
  };
}

export function idResolver(
  ids: IdOptions | undefined,
  { name: typeName, seal }: RowType,
  key: readonly Field[],
): FieldResolver {
  const name = `${typeName}.id`;
  const [only, ...others] = key;
  const column = !ids && only && others.length === 0 && decodesExactly(only) && isInteger(only.type) && only.name;
  const plain = (row: unknown): string => {
    const value = column && (row as Row | null | undefined)?.[column];
    // GraphQL's names are ASCII, and so are digits.
    return typeof value === 'number'
      ? btoa(`${typeName}:${value}`)
      : encodeId(ids, typeName, key, keyTextOf(row, key, name));
  };
  const resolve = seal ? (row: unknown): string => sealId(seal, typeName, plain(row)) : plain;
  parentOnly.add(resolve);
  return trust(resolve);
}

export function nodeResolvers(
  codec: IdOptions | undefined,
  types: ReadonlyMap<string, NodeType>,
): { node: FieldResolver; nodes: FieldResolver } {
  const load = async (id: unknown, argument: string, context: unknown, info: GraphQLResolveInfo): Promise<unknown> => {
    const typeName = typeNameFromId(codec, id) ?? '';
    const type = types.get(typeName);
    if (!type) throw invalidId(argument);
    const plain = type.seal ? openId(type.seal, id as string) : id;
    return type.lookup(keyFromId(codec, typeName, type.key, plain, argument), context, info);
  };
  return {
    node: trust<FieldResolver>((_, { id }, context, info) => load(id, 'id', context, info)),
    // One promise per id, so that a bad id fails only its own list item.
    nodes: trust<FieldResolver>((_, { ids }, context, info) =>
      (ids as unknown[]).map((id) => load(id, 'ids', context, info)),
    ),
  };
}

/** Apollo Federation's `__resolveReference`, for keys that are the global id or plain columns. */
export function referenceResolver(
  ids: IdOptions | undefined,
  type: RowType,
  keys: readonly (readonly string[])[],
  external: readonly string[],
  node: NodeType | undefined,
  lookupOf: (fields: readonly Field[]) => Lookup,
): (reference: Row, context: unknown, info: GraphQLResolveInfo) => Promise<unknown> {
  const ways = keys.map((names) => {
    if (node && names.join() === 'id') {
      return {
        names,
        lookup: node.lookup,
        keyOf: (reference: Row) => keyFromId(ids, type.name, node.key, reference.id, 'id'),
      };
    }
    const fields = names.flatMap((name) => fieldNamed(type.source, name) ?? []);
    if (fields.length < names.length) {
      throw new ConfigurationError(
        `@key(fields: "${names.join(' ')}") is not made of columns. Write __resolveReference by hand.`,
      );
    }
    return {
      names,
      lookup: lookupOf(fields),
      keyOf: (reference: Row) => fields.map((f) => textFromFieldValue(f, reference[f.name])),
    };
  });
  return async (reference, context, info) => {
    const way = ways.find(({ names }) =>
      names.every((name) => reference[name] !== undefined && reference[name] !== null),
    );
    const row = way ? await way.lookup(way.keyOf(reference), context, info) : null;
    // Copy the fields that @requires fetched from other subgraphs. A reference must not overwrite the row's own
    // columns.
    for (const name of row ? Object.keys(reference) : []) {
      const isTheirs = external.includes(name) && !keys.some((key) => key.includes(name));
      if (isTheirs || !fieldNamed(type.source, name)) (row as Row)[name] = reference[name];
    }
    return row;
  };
}
