import type { SQL } from 'drizzle-orm';
import type { GraphQLResolveInfo } from 'graphql';
import type { Database } from '../database/drizzle-client.js';
import type { Secret } from '../keyset/seal.js';
import type { PageSizeOptions } from '../keyset/window.js';
import type { ColumnPairs, Through } from '../tables/join.js';
import type { OrderTerm } from '../tables/order.js';
import type { DrizzleSource, SourceColumn } from '../tables/source.js';

/** The source of a GraphQL type's rows, with further options. */
export interface TypeOptions<Context> {
  /** The table, view or subquery. */
  readonly table: DrizzleSource;
  /**
   * Which rows this request may see. It applies to every field that reads the type. Return `undefined` for all rows.
   * @default all
   */
  readonly scope?: ((context: Context) => SQL | undefined) | undefined;
  /**
   * Which rows are of this type, if the table holds several types. Like `scope`, it applies to every field that reads
   * the type.
   * @default all
   */
  readonly is?: SQL | undefined;
  /**
   * The columns that make a row unique. They also form its global id.
   * @default the primary key, else a unique constraint
   */
  readonly key?: readonly SourceColumn[] | undefined;
}

/** The source behind each GraphQL type, by the type's name. */
export type TypeMap<Context> = Readonly<Record<string, DrizzleSource | TypeOptions<Context>>>;

/** Limits on one operation. Those that you set are enforced on any server. The defaults need `layer.plugin`. */
export interface Limits {
  /** How many rows an operation could return at most, multiplying the sizes of nested pages. @default 500000 */
  readonly nodes?: number | undefined;
  /** How many relations may nest below a root field. @default 12 */
  readonly depth?: number | undefined;
  /** How many root fields an operation may select. @default 100 */
  readonly rootFields?: number | undefined;
  /** How many fields an operation may select. A fragment's fields count each time it is used. @default 5000 */
  readonly fields?: number | undefined;
  /** How many bytes variables may add by being used more than once. @default 8388608 */
  readonly repeatedBytes?: number | undefined;
  /**
   * The maximum size of a reply, in bytes of JSON. Unlike the other limits, it is checked during execution.
   * @default Infinity
   */
  readonly replyBytes?: number | undefined;
}

/** Replaces the built-in format of global ids with your own. */
export interface IdOptions {
  /** Makes a row's id. `key` has the form that `layer.keyOf` returns, such as `{ id: 7 }`. */
  encode(typeName: string, key: Readonly<Record<string, unknown>>): string;
  /** Parses an id. The key's values may be strings. Return null for an id that is not one of yours. */
  decode(id: string): { readonly type: string; readonly key: Readonly<Record<string, unknown>> } | null | undefined;
}

/** Limits on a page's size and on `totalCount`. */
export interface PageOptions extends PageSizeOptions {
  /** `totalCount` stops counting here. @default no limit */
  readonly maxCount?: number | undefined;
}

/** The options of `createLayer`. */
export interface LayerOptions<Context, Types = TypeMap<Context>> extends PageOptions {
  /** A Drizzle database, or a function that picks one for each read: a transaction, a tenant, a replica. */
  readonly db: Database | ((context: Context, operation: 'query' | 'mutation' | 'subscription') => Database);
  /** The table, view or subquery behind each GraphQL type. @default inferred from the factories' sources and the SDL */
  readonly types?: (Types & TypeMap<Context>) | undefined;
  /**
   * A Drizzle schema that includes its `relations()`, or the result of `defineRelations`. The layer takes joins from
   * it, and resolves fields that are named after a relation.
   * @default none
   */
  readonly relations?: object | undefined;
  /** Writes and reads global ids. @default base64 of `Type:key` */
  readonly ids?: IdOptions | undefined;
  /**
   * Limits on the size of an operation. The defaults are enforced only with `layer.plugin`.
   * @default 500000 nodes, 12 relations deep, 100 root fields, 5000 fields
   */
  readonly limits?: Limits | undefined;
  /**
   * Encrypts and authenticates cursors. With a list, new cursors are encrypted with the first secret, and all are tried
   * when decrypting.
   * @default plain cursors
   */
  readonly secret?: Secret | undefined;
  /**
   * Uses named prepared statements. Older connection poolers do not support them in transaction mode.
   * @default false
   */
  readonly prepare?: boolean | undefined;
  /**
   * Warns once about each order that no index serves. Pass a function to receive the warnings instead of the console.
   * If it declares a second parameter, it also gets the context of the request that needed the index.
   * @default true, unless NODE_ENV is "production"
   */
  readonly indexAdvice?: boolean | ((advice: string, context: Context) => void) | undefined;
  /** Makes `layer.plugin` return each SQL statement and its duration in `extensions.edgewise`. @default false */
  readonly showStatements?: boolean | undefined;
}

/**
 * A list of order terms, a map from each value of the field's `orderBy` argument to such a list, or a function that
 * returns one.
 */
export type OrderOption<Args, Context = unknown> =
  | readonly OrderTerm[]
  | Readonly<Record<string, readonly OrderTerm[]>>
  | ((args: Args, context: Context) => readonly OrderTerm[]);

/** The options that all factories share. */
export interface RelationOptions<Args, Context, Parent = Record<string, never>> {
  /** The sort order. The key is appended to break ties. @default the key, ascending */
  readonly orderBy?: OrderOption<Args, Context> | undefined;
  /**
   * Filters the rows. It is called on every request. `parent` holds the parent row's columns, for use in SQL.
   * @default all
   */
  readonly where?: ((args: Args, context: Context, parent: Parent) => SQL | undefined) | undefined;
  /**
   * The join, as `[parent column, child column]` pairs. Pass `[]` for no join.
   * @default the only foreign key between the two tables
   */
  readonly on?: ColumnPairs | undefined;
  /** The bridge (junction) table of a many-to-many relation. Its columns become fields of the edge. @default none */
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
