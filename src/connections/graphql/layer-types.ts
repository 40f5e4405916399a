import type { Column, SQL } from 'drizzle-orm';
import type { DocumentNode, GraphQLResolveInfo } from 'graphql';
import type { Edge, Page, RowOf } from '../paginate.js';
import type { DrizzleSource, SourceColumn } from '../sql/source.js';
import type { PagedRelationOptions, RelationOptions, Resolver, TypeMap } from './options.js';
import type { LayerPlugin } from './plugin.js';

/** Arguments that nothing has described: each fits wherever it is used. Annotate them, or use a `Resolvers` type. */
type Undescribed = Record<string, never>;

/** SDL as text or parsed, whole or in pieces. */
export type TypeDefs = string | DocumentNode | readonly TypeDefs[];

/** Resolvers by type and field, typed so that any schema builder takes them. */
export type BoundResolvers = Record<string, Record<string, never>>;

type ValueOf<C> = C extends Column
  ? C['_']['data'] | (C['_']['notNull'] extends true ? never : null)
  : C extends SQL.Aliased<infer T>
    ? T
    : never;

type PropertyOf<Columns, C> = { [K in keyof Columns]: Columns[K] extends C ? K : never }[keyof Columns];

/** The columns of the layer's tables that are among `C`, under their property names. */
type RowWith<Types, C> = Intersect<
  {
    [T in keyof Types]: SourceOf<Types[T]> extends { _: { columns: infer Columns } }
      ? PickColumns<Columns, C>
      : unknown;
  }[keyof Types]
>;
type PickColumns<Columns, C> = { [K in PropertyOf<Columns, C>]: ValueOf<Columns[K]> };
type Intersect<U> = (U extends unknown ? (member: U) => void : never) extends (all: infer I) => void ? I : never;

/** Without the tables' types, a column's property is taken to be its name, or that name in camel case. */
type RowByName<C extends SourceColumn> = {
  [K in C as K extends Column ? CamelCase<K['_']['name']> | K['_']['name'] : never]: ValueOf<K>;
};
type CamelCase<S extends string> = S extends `${infer Head}_${infer Tail}`
  ? `${Head}${Capitalize<CamelCase<Tail>>}`
  : S;

type DeclaredRow<Types, C extends SourceColumn> = string extends keyof Types
  ? RowByName<C>
  : RowWith<Types, C> & RowByName<C>;

type SourceOf<T> = T extends DrizzleSource ? T : T extends { table: infer S extends DrizzleSource } ? S : never;

type PrimaryKeyOf<S> = S extends { _: { columns: infer Columns } }
  ? PropertyOf<Columns, { _: { isPrimaryKey: true } }>
  : never;

/** A key's values by property. Drizzle's types do not name the columns of a composite key, so that is typed as a row. */
export type KeyOf<S extends DrizzleSource> = [PrimaryKeyOf<S>] extends [never]
  ? RowOf<S>
  : Pick<RowOf<S>, PrimaryKeyOf<S> & keyof RowOf<S>>;

/** Makes resolvers that read through Drizzle. `Args` and `Result` follow a generated `Resolvers` type where there is one. */
export interface Layer<Context, Types = TypeMap<Context>> {
  /** A Relay connection, at the root or under any parent. It reads `first`, `after`, `last`, `before` and `offset`. */
  connection<S extends DrizzleSource, Args = Undescribed, Result = Page<RowOf<S>>>(
    source: S,
    options?: PagedRelationOptions<Args, Context>,
  ): Resolver<Args, Context, Result>;

  /** A plain list. It reads `limit` and `offset`, and has the default page size when there is no `limit`. */
  list<S extends DrizzleSource, Args = Undescribed, Result = RowOf<S>[]>(
    source: S,
    options?: PagedRelationOptions<Args, Context>,
  ): Resolver<Args, Context, Result>;

  /** One row or null, by a foreign key in either direction. Of several, it is the first in the order. */
  one<S extends DrizzleSource, Args = Undescribed, Result = RowOf<S> | null>(
    source: S,
    options?: RelationOptions<Args, Context>,
  ): Resolver<Args, Context, Result>;

  /** The edge of the row whose key the parent holds, with the cursor that a connection of the same order gives it. */
  edge<S extends DrizzleSource, Args = Undescribed, Result = Edge<RowOf<S>> | null>(
    source: S,
    options?: RelationOptions<Args, Context>,
  ): Resolver<Args, Context, Result>;

  /** A hand-written resolver that says which columns it reads. Without this, selecting it reads them all. */
  field<C extends SourceColumn, Result, Args = Undescribed>(
    columns: readonly C[],
    resolve: (row: DeclaredRow<Types, C>, args: Args, context: Context, info: GraphQLResolveInfo) => Result,
  ): (parent: unknown, args: Args, context: Context, info: GraphQLResolveInfo) => Result;

  /** The key in a global id, such as `{ id: 7 }`. Anything but an id of this type is `BAD_USER_INPUT`. */
  keyOf<Name extends keyof Types & string>(
    type: Name,
    id: string,
  ): string extends keyof Types ? Undescribed : KeyOf<SourceOf<Types[Name]>>;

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
