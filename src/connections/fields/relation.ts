import { Column, is } from 'drizzle-orm';
import type { GraphQLObjectType } from 'graphql';
import { ConfigurationError, requireKnownOptions } from '../errors.js';
import type { RelationDeclaration } from '../model/declaration.js';
import type { Model, Relation } from '../model/model.js';
import { scopingOf } from '../model/scope.js';
import { isRootType, returnedTypesOf } from '../model/sdl-shapes.js';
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
import { connectionRelation } from './connection.js';
import { edgeRelation } from './edge.js';
import { listRelation } from './list.js';
import { namedRowRelation } from './lookup.js';
import { hasOwnDirection } from './page-arguments.js';
import { filtering, ordering, type RowsConfig } from './rows-config.js';

const RELATIONS = { connection: connectionRelation, list: listRelation, edge: edgeRelation };

export function relationAt(
  model: Model,
  parentType: GraphQLObjectType,
  definition: RowsConfig['definition'],
  declaration: RelationDeclaration,
): Relation {
  const { declared, enumValues } = model;
  const { kind, options } = declaration;
  const source = sourceOf(declaration.source);
  const typeName = returnedTypesOf(model, kind, definition.type, source).node.name;

  const joined = targetOf(model, parentType, declaration, source);
  const key = keyOf(model, joined, typeName, declaration);
  const isFoundByKey = kind === 'edge' && !options.on;
  const target = isFoundByKey ? linkedByKey(joined, key as Key) : joined;
  // Where the join finds one row at most, there is nothing to sort.
  const isSingle = !target.bridge && findsOneRow(source, target.links);
  const config: RowsConfig = {
    model,
    name: `${parentType.name}.${definition.name}`,
    definition,
    options,
    target,
    typeName,
    hasOwnDirection: hasOwnDirection(definition, enumValues),
    order: ordering({
      option: options.orderBy,
      definition,
      target: joined,
      key: kind === 'one' && isSingle ? undefined : key,
      enumValues,
    }),
    filter: filtering(options.where, scopingOf(declared, target, typeName)),
  };
  return kind === 'one' ? namedRowRelation(config, key, isRootType(model.schema, parentType)) : RELATIONS[kind](config);
}

/** Checks what a factory was given, as soon as it is called. */
export function checkFactoryOptions({ kind, options }: RelationDeclaration): void {
  const known = ['orderBy', 'where', 'on', 'through', 'key', 'defaultPageSize', 'maxPageSize'];
  requireKnownOptions(options, known, `layer.${kind}`);
  if (options.through) requireKnownOptions(bridgeOf(options.through), ['table', 'from', 'to'], '"through"');
  if (options.where !== undefined && options.where !== null && typeof options.where !== 'function')
    throw new ConfigurationError(`The "where" of layer.${kind} must be a function, such as (args, context) => eq(…).`);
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
