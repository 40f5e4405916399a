import type { SQL } from 'drizzle-orm';
import type { GraphQLField, GraphQLFieldResolver } from 'graphql';
import type { DrizzleSource, SourceColumn } from '../tables/source.js';
import type { Model, Relation, SqlDeclaration } from './model.js';
import type { Arguments, PagedRelationOptions, PageOptions } from './options.js';

export type FieldResolver = GraphQLFieldResolver<unknown, unknown, Arguments>;

/** Resolver maps by type, merged into one. */
export type ResolverMap = Record<string, Record<string, unknown>>;

/** The arguments of a factory call. It becomes a relation once its field in the SDL is known. */
export interface RelationDeclaration {
  readonly kind: 'connection' | 'list' | 'one' | 'edge';
  readonly source: DrizzleSource;
  readonly options: PagedRelationOptions<Arguments, unknown, Readonly<Record<string, SQL>>>;
}

export interface UnionDeclaration {
  readonly kind: 'union';
  readonly members: readonly RelationDeclaration[];
  readonly options: PageOptions;
}

/** A relation of the generated API. It is fully specified, so `bind` has nothing to infer. */
export interface BuiltDeclaration {
  readonly kind: 'built';
  build(model: Model, name: string, definition: GraphQLField<unknown, unknown>): Relation;
}

export interface FieldDeclaration {
  readonly kind: 'field';
  /** The generated API names them by their property. */
  readonly columns: readonly (SourceColumn | string)[];
}

export type Declaration = RelationDeclaration | UnionDeclaration | SqlDeclaration | BuiltDeclaration | FieldDeclaration;

/** The resolvers that factories made, and the layer that made each. */
export const declarations = new WeakMap<object, Declaration & { readonly layer: object }>();
