import type { Column, SQL, SQLWrapper } from 'drizzle-orm';
import type { GetSelectTableSelection, SelectResultField } from 'drizzle-orm/query-builders/select.types';
import type { DocumentNode, GraphQLResolveInfo } from 'graphql';
import type { PagedRelationOptions, PageOptions, RelationOptions, Resolver, TypeMap } from '../model/options.js';
import type { Edge, Page, RowOf } from '../paginate.js';
import type { DrizzleSource, SourceColumn } from '../tables/source.js';
import type { LayerPlugin } from './plugin.js';

/** Values that nothing has described: each fits wherever it is passed, and has no members. */
type Undescribed = Record<string, never>;

/** A resolver whose arguments nothing has described takes any, so that a typed one can pass its own on. */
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

/** A column's type does not name its property. Its table's does, and failing that, its SQL name is the best guess. */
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
 * Makes resolvers that read through Drizzle. `Args` comes from a generated `Resolvers` type, or from an annotation on
 * `where` or `orderBy`. `Result` follows that `Resolvers` type too, since the selection decides what a row holds.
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

  /** One row or null, by a foreign key in either direction. Of several, it is the first in the order. */
  one<S extends DrizzleSource, Args = Undescribed, Result = RowOf<S> | null, Parent = Undescribed>(
    source: S,
    options?: RelationOptions<Args, Context, Parent>,
  ): Resolver<Args | AnyIfUndescribed<Args>, Context, Result>;

  /** The edge of the row whose key the parent holds, with the cursor that a connection of the same order gives it. */
  edge<S extends DrizzleSource, Args = Undescribed, Result = Edge<RowOf<S>> | null, Parent = Undescribed>(
    source: S,
    options?: RelationOptions<Args, Context, Parent>,
  ): Resolver<Args | AnyIfUndescribed<Args>, Context, Result>;

  /**
   * One field over several sources. The members are all connections, all lists, or all `one`, of which the first that
   * has a row counts. Each keeps its join, filter and scope, and the orders that they state must agree.
   */
  union<Args = Undescribed, Result = unknown>(
    members: readonly Resolver<Args, Context, unknown>[],
    options?: PageOptions,
  ): Resolver<Args | AnyIfUndescribed<Args>, Context, Result>;

  /**
   * A field that PostgreSQL computes in the same statement, decoded as `db.select()` would. On an edge it sees the node's
   * and the bridge's columns, and on a connection it is an aggregate over all its rows. There the function also gets the
   * connection's arguments, and the table that the row is from.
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

  /** A hand-written resolver that says which columns it reads. Without this, selecting it reads them all. */
  field<C extends SourceColumn, Result, Args = Undescribed>(
    columns: readonly C[],
    resolve: (row: RowWith<Types, C>, args: Args, context: Context, info: GraphQLResolveInfo) => Result,
  ): (parent: unknown, args: Args | AnyIfUndescribed<Args>, context: Context, info: GraphQLResolveInfo) => Result;

  /**
   * The key in a global id, such as `{ id: 7 }`. Anything but an id of this type is `BAD_USER_INPUT`.
   * It is typed where the layer knows its `types`: inferred, or as `createLayer<Context, typeof types>`.
   */
  keyOf<Name extends keyof Types & string>(
    type: Name,
    id: string,
  ): string extends keyof Types ? Undescribed & { id: never } : KeyOf<Types[Name]>;

  /**
   * Checks the resolvers against the SDL, and throws every mistake at once. It adds `id`, `node`, `nodes` and
   * Federation's `__resolveReference` where the SDL has them and no resolver is written.
   */
  bind<T extends TypeDefs>(definitions: {
    readonly typeDefs: T;
    readonly resolvers?: object | readonly object[] | undefined;
  }): { typeDefs: T; resolvers: BoundResolvers };

  /** The Apollo Server plugin that enforces `limits` and serves `showStatements`. */
  readonly plugin: LayerPlugin;
}
