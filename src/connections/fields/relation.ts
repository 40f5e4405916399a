import { Column, is, type SQL } from 'drizzle-orm';
import type { GraphQLObjectType } from 'graphql';
import { type GraphQLField, getNamedType, isEnumType } from 'graphql';
import { ConfigurationError, requireKnownOptions } from '../errors.js';
import type { RelationDeclaration, UnionDeclaration } from '../model/declaration.js';
import type { Model, Relation, SqlDeclaration } from '../model/model.js';
import { scopingOf } from '../model/scope.js';
import { isRootType, returnedTypesOf } from '../model/sdl-shapes.js';
import { joinOfRelation } from '../tables/drizzle-relations.js';
import {
  bridgeOf,
  type ColumnPairs,
  findsOneRow,
  linksFromForeignKey,
  linksFromPairs,
  type Target,
  targetThrough,
} from '../tables/join.js';
import { type Key, keyOfTarget, requireKey } from '../tables/order.js';
import { type DrizzleSource, type Source, sourceOf } from '../tables/source.js';
import { connectionRelation } from './connection/connection.js';
import { edgeRelation } from './connection/edge.js';
import { hasOwnDirection } from './connection/page-arguments.js';
import { listRelation } from './list.js';
import { namedRowRelation, withUnreadArguments } from './lookup.js';
import { oneRelation } from './one.js';
import { belowParentRow, NO_PARENT, parentColumns } from './parent-row.js';
import type { Members } from './rows-config.js';
import { filtering, ordering, type RowsConfig } from './rows-config.js';
import { computedRelation } from './sql.js';
import { noteUnion, unionOrder } from './union.js';

const RELATIONS = { connection: connectionRelation, list: listRelation, one: oneRelation, edge: edgeRelation };

type Definition = GraphQLField<unknown, unknown>;

export function relationAt(
  model: Model,
  parentType: GraphQLObjectType,
  definition: Definition,
  declaration: RelationDeclaration | UnionDeclaration | SqlDeclaration,
): Relation {
  const parent = model.types.get(parentType.name);
  if (declaration.kind === 'sql') {
    if (parent) return computedRelation(model, parent, `${parentType.name}.${definition.name}`, declaration);
    throw new ConfigurationError(
      `layer.sql needs a row, an edge or a connection, and ${parentType.name} is none. Add it to "types".`,
    );
  }
  const members = declaration.kind === 'union' ? declaration.members : [declaration];
  const usesParent = parent !== undefined && members.some(({ options }) => (options.where?.length ?? 0) > 2);
  const columns = usesParent ? parentColumns(parent.source) : NO_PARENT;
  const configs = members.map((member) => configAt(model, parentType, definition, member, columns));
  const [first, ...others] = configs;
  if (!first)
    throw new ConfigurationError(
      'layer.union takes a list of resolvers from this layer, all of one kind: connection, list or one.',
    );

  let relation: Relation;
  if (declaration.kind === 'union') relation = unionRelation([first, ...others], declaration);
  else if (declaration.kind === 'one')
    relation = namedRowRelation(first, first.key, isRootType(model.schema, parentType));
  else relation = RELATIONS[declaration.kind](first);
  return usesParent ? belowParentRow(model, parent, relation, relation.plan) : relation;
}

function unionRelation(configs: Members, { members, options }: UnionDeclaration): Relation {
  const [{ kind, model, definition }] = configs;
  const sized = members
    .flatMap((member) => Object.keys(member.options))
    .find((name) => /PageSize$|^maxCount$/.test(name));
  if (sized) throw new ConfigurationError(`"${sized}" belongs in the options of layer.union, not of a member.`);
  const returned = getNamedType(definition?.type)?.name;
  const aggregate = [...model.bindings].find(
    ([name, binding]) => binding.kind === 'sql' && name.startsWith(`${returned}.`),
  );
  if (aggregate)
    throw new ConfigurationError(`${aggregate[0]} is an aggregate over one table, which a union does not have.`);
  if (kind === 'one' && definition?.args.length && members.some(({ options }) => !options.where))
    throw new ConfigurationError(
      'The field has arguments, so every member of its union needs a "where" that reads them.',
    );
  // Orders that depend on the request are compared at request time instead.
  if (kind !== 'one' && members.every((member) => typeof member.options.orderBy !== 'function')) {
    const type = getNamedType(definition?.args.find(({ name }) => name === 'orderBy')?.type);
    for (const orderBy of [undefined, ...(isEnumType(type) ? type.getValues().map(({ name }) => name) : [])])
      unionOrder(configs.map((config) => config.order({ orderBy }, undefined)));
  }
  const named = kind === 'one' ? configs.map(withUnreadArguments) : configs;
  const marked = named.map((config) => ({ ...config, options, isMember: true })) as Members;
  if (kind === 'connection') noteUnion(marked);
  return RELATIONS[kind as 'connection' | 'list' | 'one'](...marked);
}

function configAt(
  model: Model,
  parentType: GraphQLObjectType,
  definition: Definition,
  declaration: RelationDeclaration,
  parent: Readonly<Record<string, SQL>>,
): RowsConfig & { readonly key: Key | undefined } {
  const { declared, enumValues } = model;
  const { kind, options } = declaration;
  const source = sourceOf(declaration.source);
  const {
    node: { name: typeName },
    edge,
    variants,
  } = returnedTypesOf(model, kind, definition.type, source);

  const joined = targetOf(
    model,
    parentType,
    withJoinOfRelation(model, parentType, definition.name, declaration),
    source,
  );
  const key = keyOf(model, joined, typeName, declaration);
  const isFoundByKey = kind === 'edge' && !options.on;
  const target = isFoundByKey ? linkedByKey(joined, key as Key) : joined;
  // Where the join finds one row at most, there is nothing to sort.
  const isSingle = !target.bridge && findsOneRow(source, target.links);
  return {
    model,
    kind,
    key,
    variants,
    table: declaration.source,
    name: `${parentType.name}.${definition.name}`,
    definition,
    options,
    target,
    typeName,
    edgeTypeName: edge?.name,
    hasOwnDirection: hasOwnDirection(definition, enumValues),
    order: ordering({
      option: options.orderBy,
      definition,
      target: joined,
      key: kind === 'one' && isSingle ? undefined : key,
      enumValues,
    }),
    filter: filtering(options.where, scopingOf(declared, target, typeName, variants, edge?.name), parent),
  };
}

/** Checks what a factory was given, as soon as it is called. */
export function checkFactoryOptions({ kind, options }: RelationDeclaration): void {
  const known = ['orderBy', 'where', 'on', 'through', 'key', 'defaultPageSize', 'maxPageSize', 'maxCount'];
  requireKnownOptions(options, known, `layer.${kind}`);
  if (options.through) requireKnownOptions(bridgeOf(options.through), ['table', 'from', 'to'], '"through"');
  if (options.where !== undefined && options.where !== null && typeof options.where !== 'function')
    throw new ConfigurationError(`The "where" of layer.${kind} must be a function, such as (args, context) => eq(…).`);
}

/** A factory with no `on` takes the join of the Drizzle relation that has its field's name. */
export function withJoinOfRelation(
  model: Model,
  parentType: GraphQLObjectType,
  name: string,
  declaration: RelationDeclaration,
): RelationDeclaration {
  const { options, kind } = declaration;
  const parent = model.types.get(parentType.name)?.source;
  if (!parent || options.on || kind === 'edge') return declaration;
  const join = joinOfRelation(model.settings.relations, parent, name, sourceOf(declaration.source));
  if (!join || !options.through) return { ...declaration, options: { ...options, ...join } };
  const [given, found] = [bridgeOf(options.through), join.through && bridgeOf(join.through)];
  return found?.table === given.table
    ? { ...declaration, options: { ...options, through: { ...found, ...given } } }
    : declaration;
}

function targetOf(
  model: Model,
  parentType: GraphQLObjectType,
  { kind, options }: RelationDeclaration,
  source: Source,
): Target {
  const { on, through } = options;
  if (on && through)
    throw new ConfigurationError('"on" cannot be used with "through". Use "through.from" and "through.to".');
  if (kind === 'edge' && !on) return through ? targetThrough(undefined, source, through) : { source, links: [] };
  if (isRootType(model.schema, parentType)) {
    if (through || on?.length)
      throw new ConfigurationError('A root field has no parent row for "on" or "through" to join.');
    return { source, links: [] };
  }
  if (on?.length === 0) return { source, links: [] };

  const pairs = on ?? (through && bridgeOf(through).from);
  const parent = model.types.get(parentType.name)?.source ?? tableOfFirstColumn(pairs);
  if (!parent) {
    throw new ConfigurationError(
      `${parentType.name} is not in "types", so there is no join to follow. Add it there, or pass "on: []" to join nothing.`,
    );
  }
  if (through) return targetThrough(parent, source, through);
  const links = on
    ? linksFromPairs(parent, source, on, 'on')
    : linksFromForeignKey(parent, source, kind === 'one' ? 'one' : 'many');
  return { source, links };
}

function tableOfFirstColumn(pairs: ColumnPairs | undefined): Source | undefined {
  const column = pairs?.[0]?.[0];
  return is(column, Column) ? sourceOf(column.table as DrizzleSource) : undefined;
}

function keyOf(
  model: Model,
  target: Target,
  typeName: string,
  { kind, options }: RelationDeclaration,
): Key | undefined {
  const type = model.types.get(typeName);
  if (!options.key && !target.bridge && type?.source === target.source && type.key) return type.key;
  return kind === 'connection' || kind === 'edge' ? requireKey(target, options.key) : keyOfTarget(target, options.key);
}

/** The parent of `layer.edge` holds the row's key, or the bridge row's. */
function linkedByKey(target: Target, key: Key): Target {
  const own = key.fields.filter((field) => !target.links.some((link) => link.child === field));
  return { ...target, links: [...target.links, ...own.map((field) => ({ parent: field, child: field }))] };
}
