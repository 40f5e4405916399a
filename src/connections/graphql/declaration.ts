import type { GraphQLFieldResolver } from 'graphql';
import type { DrizzleSource, SourceColumn } from '../sql/source.js';
import type { Model, Relation } from './model.js';
import type { Arguments, PagedRelationOptions } from './options.js';
import type { RowsConfig } from './rows-config.js';

export type FieldResolver = GraphQLFieldResolver<unknown, unknown, Arguments>;

/** What a factory was told. It takes a place in the SDL to become a relation. */
export interface RelationDeclaration {
  readonly kind: 'connection' | 'list' | 'one' | 'edge';
  readonly source: DrizzleSource;
  readonly options: PagedRelationOptions<Arguments, unknown>;
}

/** A relation that the generated API builds for itself, on the same plans. */
export interface BuiltDeclaration {
  readonly kind: 'built';
  build(model: Model, name: string, definition: RowsConfig['definition']): Relation;
}

export interface FieldDeclaration {
  readonly kind: 'field';
  /** The generated API names them by their property. */
  readonly columns: readonly (SourceColumn | string)[];
}

export type Declaration = RelationDeclaration | BuiltDeclaration | FieldDeclaration;

/** The resolvers that factories made, and the layer that made each. */
export const declarations = new WeakMap<object, Declaration & { readonly layer: object }>();
