import type { Column, SQL, SQLWrapper } from 'drizzle-orm';
import type { GetSelectTableSelection, SelectResultField } from 'drizzle-orm/query-builders/select.types';
import type { DocumentNode, GraphQLResolveInfo } from 'graphql';
import type { PagedRelationOptions, PageOptions, RelationOptions, Resolver, TypeMap } from '../model/options.js';
import type { Edge, Page, RowOf } from '../paginate.js';
import type { DrizzleSource, SourceColumn } from '../tables/source.js';
import type { LayerPlugin } from './plugin.js';

/** The default for untyped arguments. Any property can be read and passed on, but has no members of its own. */
type Undescribed = Record<string, never>;

/** A resolver with untyped arguments accepts any object, so that a typed resolver can delegate to it. */
type AnyIfUndescribed<Args> = [Args] extends [Undescribed] ? object : never;

/** SDL as text or parsed, whole or in pieces. */
export type TypeDefs = string | DocumentNode | readonly TypeDefs[];

/** Resolvers by type and field, typed so that any schema builder takes them. */
export type BoundResolvers = Record<string, Record<string, never>>;

type SourceOf<T> = T extends DrizzleSource ? T : T extends { table: infer S extends DrizzleSource } ? S : never;

/** The properties under which a member of `types` holds the columns `C`. */
type PropertyOf<T, C, Columns = GetSelectTableSelection<SourceOf<T>>> = keyof {
  [K in keyof Columns as Columns[K] extends C ? K : never]: K;
};

type Or<T, Fallback> = [T] extends [never] ? Fallback : T;

type CamelCase<S extends string> = S extends `${infer Head}_${infer Tail}`
  ? `${Head}${Capitalize<CamelCase<Tail>>}`
  : S;

/** A column's type lacks its property name. Look that up in `types`, or else guess it from the SQL name. */
type NameOf<Types, C> = Or<
  { [T in keyof Types]: PropertyOf<Types[T], C> }[keyof Types],
  C extends Column ? C['_']['name'] | CamelCase<C['_']['name']> : never
>;

type RowWith<Types, C extends SourceColumn> = { [Each in C as NameOf<Types, Each>]: SelectResultField<Each> };

type KeyColumnOf<T> = T extends { key: readonly (infer C)[] } ? C : { _: { isPrimaryKey: true } };

/** Drizzle's types do not name the columns of a composite primary key, so that is typed as the whole row. */
type KeyOf<T, Row = RowOf<SourceOf<T>>> = {
  [K in Or<PropertyOf<T, KeyColumnOf<T>>, keyof Row> & keyof Row]: Row[K];
};

/** SQL that does not say its type, such as `exists(…)`, fits any field. */
type ValueOf<E> = E extends SQL<infer T> | SQL.Aliased<infer T>
  ? unknown extends T
    ? never
    : T
  : E extends Column
    ? SelectResultField<E>
    : never;

/**
 * Creates resolvers that read through Drizzle. `Args` is inferred from a generated `Resolvers` type, or from an
 * annotation on `where` or `orderBy`. `Result` is inferred from that `Resolvers` type too, since the columns that a row
 * holds depend on the query.
 */
export interface Layer<Context, Types = TypeMap<Context>> {
  /** A Relay connection, at the root or under any parent. It reads the arguments in `PageArguments`. */
  connection<S extends DrizzleSource, Args = Undescribed, Result = Page<RowOf<S>>, Parent = Undescribed>(
    source: S,
    options?: PagedRelationOptions<Args, Context, Parent>,
  ): Resolver<Args | AnyIfUndescribed<Args>, Context, Result>;

  /** A plain list. It reads `limit` and `offset`, and has the default page size when there is no `limit`. */
  list<S extends DrizzleSource, Args = Undescribed, Result = RowOf<S>[], Parent = Undescribed>(
    source: S,
    options?: PagedRelationOptions<Args, Context, Parent>,
  ): Resolver<Args | AnyIfUndescribed<Args>, Context, Result>;

  /** One row or null, joined by a foreign key in either direction. If several match, the first in the order wins. */
  one<S extends DrizzleSource, Args = Undescribed, Result = RowOf<S> | null, Parent = Undescribed>(
    source: S,
    options?: RelationOptions<Args, Context, Parent>,
  ): Resolver<Args | AnyIfUndescribed<Args>, Context, Result>;

  /**
   * One edge, such as in a mutation's payload. The parent must hold the row's key. The cursor is the one that a
   * connection with the same order would give that row.
   */
  edge<S extends DrizzleSource, Args = Undescribed, Result = Edge<RowOf<S>> | null, Parent = Undescribed>(
    source: S,
    options?: RelationOptions<Args, Context, Parent>,
  ): Resolver<Args | AnyIfUndescribed<Args>, Context, Result>;

  /**
   * Combines several sources in one field. The members must be all connections, all lists or all `one`. With `one`, the
   * first member that finds a row wins. Each member keeps its own join, filter and scope, and their orders must match.
   */
  union<Args = Undescribed, Result = unknown>(
    members: readonly Resolver<Args, Context, unknown>[],
    options?: PageOptions,
  ): Resolver<Args | AnyIfUndescribed<Args>, Context, Result>;

  /**
   * A field that PostgreSQL computes in the same statement, decoded as `db.select()` would. On an edge, the SQL can use
   * the node's and the bridge's columns. On a connection, it is an aggregate over all matching rows. In both places, a
   * function also receives the connection's arguments and the table that the row comes from.
   */
  sql<Expression extends SQLWrapper, Args = Undescribed, ConnectionArgs = Undescribed>(
    expression:
      | Expression
      | ((
          args: Args,
          context: Context,
          connectionArgs: ConnectionArgs,
          table: DrizzleSource | undefined,
        ) => Expression),
  ): Resolver<Args | AnyIfUndescribed<Args>, Context, ValueOf<Expression>>;

  /** Declares which columns a hand-written resolver reads. Without this, selecting the field loads every column. */
  field<C extends SourceColumn, Result, Args = Undescribed>(
    columns: readonly C[],
    resolve: (row: RowWith<Types, C>, args: Args, context: Context, info: GraphQLResolveInfo) => Result,
  ): (parent: unknown, args: Args | AnyIfUndescribed<Args>, context: Context, info: GraphQLResolveInfo) => Result;

  /**
   * Decodes a global id into its key, such as `{ id: 7 }`. Throws `BAD_USER_INPUT` unless it is an id of this type. The
   * result is typed if the type of `types` is inferred, or given as in `createLayer<Context, typeof types>`.
   */
  keyOf<Name extends keyof Types & string>(
    type: Name,
    id: string,
  ): string extends keyof Types ? Undescribed & { id: never } : KeyOf<Types[Name]>;

  /**
   * Checks the resolvers against the SDL, and reports all mistakes in one error. It adds resolvers for `id`, `node`,
   * `nodes` and Federation's `__resolveReference` if the SDL needs them and you have not written them.
   */
  bind<T extends TypeDefs>(definitions: {
    readonly typeDefs: T;
    readonly resolvers?: object | readonly object[] | undefined;
  }): { typeDefs: T; resolvers: BoundResolvers };

  /** The Apollo Server plugin that enforces `limits` and implements `showStatements`. */
  readonly plugin: LayerPlugin;
}
