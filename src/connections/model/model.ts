import type { SQL, SQLWrapper } from 'drizzle-orm';
import type { FieldNode, GraphQLObjectType, GraphQLResolveInfo, GraphQLSchema } from 'graphql';
import type { Database, DrizzleClient } from '../database/drizzle-client.js';
import type { IndexAdviser } from '../database/index-advice.js';
import type { Seal } from '../keyset/seal.js';
import type { PageSizes } from '../keyset/window.js';
import type { ParentKey } from '../sql/parent-keys.js';
import type { ChildPlan, ReadPlan } from '../sql/plan.js';
import type { DrizzleRelations } from '../tables/drizzle-relations.js';
import type { Field } from '../tables/field.js';
import type { Renderer } from '../tables/fragment.js';
import type { Link } from '../tables/join.js';
import type { Key } from '../tables/order.js';
import type { DrizzleSource, Source } from '../tables/source.js';
import type { ParseValue } from '../values/driver.js';
import type { Arguments, IdOptions, Limits } from './options.js';

/** A layer's options, checked and with their defaults. */
export interface LayerSettings {
  /** Runs `work` on the database for one statement. A caller may open a transaction around it. */
  withDatabase<T>(
    context: unknown,
    info: GraphQLResolveInfo,
    work: (db: Database | DrizzleClient) => Promise<T>,
  ): Promise<T>;
  /** Whether `withDatabase` has to find a mutation's own context when a wrapper has passed on another. */
  readonly needsOriginalContext?: boolean;
  /** Enforces the node limit by counting rows at run time, for schemas with lists of unknown size. */
  readonly metersRows?: boolean;
  /** How many of one request's metered statements run side by side. */
  readonly statementsAtOnce: number;
  readonly sizes: PageSizes;
  readonly maxCount: number | undefined;
  readonly ids: IdOptions | undefined;
  readonly relations: DrizzleRelations;
  readonly limits: { readonly [Name in keyof Limits]-?: number };
  /** Only the limits that the app set explicitly and that can be checked before execution. The rest are Infinity. */
  readonly ownLimits: LayerSettings['limits'] | undefined;
  /** The contexts of the requests that the plugin has checked. */
  readonly checked: WeakSet<object>;
  readonly seal: Seal | undefined;
  readonly prepare: boolean;
  readonly adviser: IndexAdviser | undefined;
  /** The statements of each running request, by its original context. Absent unless they are to be shown. */
  readonly statements: WeakMap<object, { sql: string; milliseconds: number }[]> | undefined;
}

/** A GraphQL object type whose values are rows. */
export interface RowType {
  readonly name: string;
  readonly source: Source;
  readonly key: Key | undefined;
  readonly scope: ((context: unknown) => SQL | undefined) | undefined;
  readonly is?: SQL | undefined;
  /** Set if the key must stay secret. Encrypts the type's ids, and its cursors too if the layer has no secret. */
  readonly seal?: Seal | undefined;
  /** Set if its rows have global ids, but `node` must not fetch them. */
  readonly isHiddenFromNode?: boolean;
}

/** What a field with a resolver needs from its parent row. A field with no binding is a plain column. */
export type FieldBinding =
  | { readonly kind: 'relation'; readonly relation: Relation }
  | { readonly kind: 'id'; readonly key: readonly Field[] }
  | { readonly kind: 'declared'; readonly columns: readonly string[] }
  /** On an edge or a connection. On a row, `layer.sql` is a relation. */
  | { readonly kind: 'sql'; readonly declaration: SqlDeclaration }
  | { readonly kind: 'hand-written'; readonly readsNothing?: boolean };

/** What `bind` learned of a schema. */
export interface Model {
  readonly settings: LayerSettings;
  readonly schema: GraphQLSchema;
  readonly types: ReadonlyMap<string, RowType>;
  /** The types that the user listed, as opposed to those inferred. */
  readonly declared: Model['types'];
  /** The internal values that the resolvers give to an enum's names. */
  enumValues(enumName: string): Arguments | undefined;
  /** By `Type.field`. */
  readonly bindings: ReadonlyMap<string, FieldBinding>;
}

/** The request that a plan is made for. */
export interface PlanContext {
  readonly context: unknown;
  readonly info: Pick<GraphQLResolveInfo, 'schema' | 'fragments' | 'variableValues' | 'operation'>;
  readonly renderer: Renderer;
  /** Throws once the reply would be too large. */
  readonly budget: { spend(bytes: number, fields: number): void };
  /**
   * False when retrying after a nested argument failed the statement, so that each relation loads separately. A write
   * can prefetch only computed `values`.
   */
  readonly prefetches: boolean | 'values';
}

/** One use of a field in an operation. */
export interface SelectedField {
  /** In the schema that is being executed, which has the wrappers. */
  readonly parentType: GraphQLObjectType;
  readonly fieldNodes: readonly FieldNode[];
}

export interface Planned<Plan extends ChildPlan = ReadPlan> {
  readonly plan: Plan;
  /** Whether a resolver below the field may give a promise. */
  readonly mayWait: boolean;
  /** Turns the plan's result into the field's value. */
  finish(result: unknown, parse: ParseValue): unknown;
}

/** A field that reads rows. */
export interface Relation {
  /** `Type.field`. */
  readonly name: string;
  /** None for a root field. */
  readonly links: readonly Link[];
  plan(args: Arguments, field: SelectedField, request: PlanContext): Planned;
  /** For a field that needs its parent's row: the plan to use when the same statement reads it from `parentSource`. */
  planBelow?(args: Arguments, field: SelectedField, request: PlanContext): Planned<ChildPlan>;
  readonly parentSource?: Source;
  /** A variant for parents that the layer loaded itself, whose scope has therefore been applied already. */
  readonly forLoadedParent?: Relation;
  /** For a field whose arguments name a row: the relation that finds it, and the key to find it by. */
  lookUp?(args: Arguments): { readonly relation: Relation; readonly key: ParentKey };
  /** How many rows it can give for one parent, for the node limit. */
  size(args: Arguments): number;
}

export type SqlFunction = (
  args: Arguments,
  context: unknown,
  connectionArgs: Arguments,
  table: DrizzleSource | undefined,
) => SQLWrapper;

export interface SqlDeclaration {
  readonly kind: 'sql';
  readonly expression: SQLWrapper | SqlFunction;
}
