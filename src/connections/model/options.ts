import type { SQL } from 'drizzle-orm';
import type { GraphQLResolveInfo } from 'graphql';
import type { Database } from '../database/drizzle-client.js';
import type { Secret } from '../keyset/seal.js';
import type { PageSizeOptions } from '../keyset/window.js';
import type { ColumnPairs, Through } from '../tables/join.js';
import type { OrderTerm } from '../tables/order.js';
import type { DrizzleSource, SourceColumn } from '../tables/source.js';

/** A GraphQL type's rows, with more than the source to say. */
export interface TypeOptions<Context> {
  /** The table, view or subquery. */
  readonly table: DrizzleSource;
  /** Which rows this request may see, on every path to them. `undefined` means all. @default all */
  readonly scope?: ((context: Context) => SQL | undefined) | undefined;
  /** Which of the table's rows are of this type, where it holds several. It holds on every path, as a scope does. @default all */
  readonly is?: SQL | undefined;
  /** What makes a row unique, and so its global id. @default the primary key, else a unique constraint */
  readonly key?: readonly SourceColumn[] | undefined;
}

/** The source behind each GraphQL type, by the type's name. */
export type TypeMap<Context> = Readonly<Record<string, DrizzleSource | TypeOptions<Context>>>;

/** What is refused. A limit that is set holds on any server, and the defaults need `layer.plugin`. */
export interface Limits {
  /** How many rows an operation could return, with page sizes multiplied through. @default 500000 */
  readonly nodes?: number | undefined;
  /** How many relations may nest below a root field. @default 12 */
  readonly depth?: number | undefined;
  /** How many root fields an operation may select. @default 100 */
  readonly rootFields?: number | undefined;
  /** How many fields an operation may select, counting a fragment's at every use. @default 5000 */
  readonly fields?: number | undefined;
  /** How many bytes variables may add by being used more than once. @default 8388608 */
  readonly repeatedBytes?: number | undefined;
  /** How large a reply may be as JSON. Unlike the others, this shows only while the operation runs. @default Infinity */
  readonly replyBytes?: number | undefined;
}

/** An app's own global ids. */
export interface IdOptions {
  /** `key` is as `layer.keyOf` gives it, such as `{ id: 7 }`. */
  encode(typeName: string, key: Readonly<Record<string, unknown>>): string;
  /** The key's values may be strings. Null is for an id that is not one of yours. */
  decode(id: string): { readonly type: string; readonly key: Readonly<Record<string, unknown>> } | null | undefined;
}

/** How large a page may be, and how far it is counted. */
export interface PageOptions extends PageSizeOptions {
  /** `totalCount` stops counting here. @default no limit */
  readonly maxCount?: number | undefined;
}

/** The options of `createLayer`. */
export interface LayerOptions<Context, Types = TypeMap<Context>> extends PageOptions {
  /** A Drizzle database, or a function that picks one for each read: a transaction, a tenant, a replica. */
  readonly db: Database | ((context: Context, operation: 'query' | 'mutation' | 'subscription') => Database);
  /** The source behind each GraphQL type. @default what the factories' sources and the SDL imply */
  readonly types?: (Types & TypeMap<Context>) | undefined;
  /** A Drizzle schema with its `relations()`, or what `defineRelations` gives. They supply joins and resolvers. @default none */
  readonly relations?: object | undefined;
  /** Writes and reads global ids. @default base64 of `Type:key` */
  readonly ids?: IdOptions | undefined;
  /** What is refused. The defaults need `layer.plugin`. @default 500000 nodes, 12 relations deep, 100 root fields, 5000 fields */
  readonly limits?: Limits | undefined;
  /** Encrypts and authenticates cursors. Of a list, the first seals and any opens. @default plain cursors */
  readonly secret?: Secret | undefined;
  /** Uses named prepared statements, which older transaction poolers cannot follow. @default false */
  readonly prepare?: boolean | undefined;
  /**
   * Warns once of each order that no index serves. A function takes the warning instead of the console.
   * @default true, unless NODE_ENV is "production"
   */
  readonly indexAdvice?: boolean | ((advice: string) => void) | undefined;
  /** Has `layer.plugin` return each statement and its time under `extensions.edgewise`. @default false */
  readonly showStatements?: boolean | undefined;
}

/** One order, one for each value of the field's `orderBy` argument, or a function of the arguments and the context. */
export type OrderOption<Args, Context = unknown> =
  | readonly OrderTerm[]
  | Readonly<Record<string, readonly OrderTerm[]>>
  | ((args: Args, context: Context) => readonly OrderTerm[]);

/** The options that all factories share. */
export interface RelationOptions<Args, Context, Parent = Record<string, never>> {
  /** The order, to which the key is appended. @default the key, ascending */
  readonly orderBy?: OrderOption<Args, Context> | undefined;
  /** Which rows to read. It runs on every request. `parent` has the parent's columns, for use in SQL. @default all */
  readonly where?: ((args: Args, context: Context, parent: Parent) => SQL | undefined) | undefined;
  /** Pairs of equal columns, the parent's first. `[]` joins nothing. @default the one foreign key */
  readonly on?: ColumnPairs | undefined;
  /** The bridge of a many-to-many relation. Its columns become fields of the edge. @default none */
  readonly through?: Through | undefined;
  /** What makes a row unique. @default the type's `key`, else the primary key, else a unique constraint */
  readonly key?: readonly SourceColumn[] | undefined;
}

/** The options of `layer.connection` and `layer.list`. Sizes default to the layer's. */
export interface PagedRelationOptions<Args, Context, Parent = Record<string, never>>
  extends RelationOptions<Args, Context, Parent>,
    PageOptions {}

/** A GraphQL field resolver. */
export type Resolver<Args, Context, Result, Parent = unknown> = (
  parent: Parent,
  args: Args,
  context: Context,
  info: GraphQLResolveInfo,
) => Result | Promise<Result>;

/** A field's arguments as the layer's own code sees them. */
export type Arguments = Readonly<Record<string, unknown>>;
