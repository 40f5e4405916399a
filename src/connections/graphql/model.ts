import type { SQL } from 'drizzle-orm';
import type { FieldNode, GraphQLObjectType, GraphQLResolveInfo, GraphQLSchema, OperationTypeNode } from 'graphql';
import type { Seal } from '../keyset/seal.js';
import type { PageSizes } from '../keyset/window.js';
import type { ParseValue } from '../sql/driver-values.js';
import type { Field } from '../sql/field.js';
import type { Renderer } from '../sql/fragment.js';
import type { IndexAdviser } from '../sql/index-advice.js';
import type { Link } from '../sql/join.js';
import type { Key } from '../sql/order.js';
import type { ParentKey } from '../sql/parent-keys.js';
import type { ReadPlan } from '../sql/plan.js';
import type { Database } from '../sql/session.js';
import type { Source } from '../sql/source.js';
import type { Arguments } from './options.js';
import type { Lender } from './sessions.js';

/** A layer's options, checked and with their defaults. */
export interface Settings {
  readonly db:
    | Database
    | ((context: unknown, operation: OperationTypeNode, info: GraphQLResolveInfo) => Database | Lender);
  /** Holds requests to the node limit by the rows that they produce, for schemas with lists of unknown size. */
  readonly metersRows?: boolean;
  readonly sizes: PageSizes;
  readonly limits: {
    readonly nodes: number;
    readonly depth: number;
    readonly rootFields: number;
    readonly fields: number;
    readonly repeatedBytes: number;
    readonly replyBytes: number;
  };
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
}

/** What a field with a resolver needs from its parent row. A field with no role is a plain column. */
export type Role =
  | { readonly kind: 'relation'; readonly relation: Relation }
  | { readonly kind: 'id'; readonly key: readonly Field[] }
  | { readonly kind: 'declared'; readonly columns: readonly string[] }
  | { readonly kind: 'hand-written' };

/** What `bind` learned of a schema. */
export interface Model {
  readonly settings: Settings;
  readonly schema: GraphQLSchema;
  readonly types: ReadonlyMap<string, RowType>;
  /** By `Type.field`. */
  readonly roles: ReadonlyMap<string, Role>;
}

/** The request that a plan is made for. */
export interface Request {
  readonly context: unknown;
  readonly info: Pick<GraphQLResolveInfo, 'schema' | 'fragments' | 'variableValues' | 'operation'>;
  readonly renderer: Renderer;
  /** False on a second try after a nested argument failed the statement: each relation then loads by itself. */
  readonly prefetches: boolean;
}

/** One use of a field in an operation. */
export interface SelectedField {
  /** In the schema that is being executed, which has the wrappers. */
  readonly parentType: GraphQLObjectType;
  readonly fieldNodes: readonly FieldNode[];
}

export interface Planned {
  readonly plan: ReadPlan;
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
  plan(args: Arguments, field: SelectedField, request: Request): Planned;
  /** For a field whose arguments name a row: the relation that finds it, and the key to find it by. */
  lookUp?(args: Arguments): { readonly relation: Relation; readonly key: ParentKey };
  /** How many rows it can give for one parent, for the node limit. */
  size(args: Arguments): number;
}
