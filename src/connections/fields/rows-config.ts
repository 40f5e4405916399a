import type { SQL } from 'drizzle-orm';
import { type GraphQLField, getNamedType, isEnumType } from 'graphql';
import { ConfigurationError, InputError } from '../errors.js';
import type { RowPlan } from '../loading/row-plan.js';
import { planRows } from '../loading/row-plan.js';
import type { TypedRows } from '../loading/row-selection.js';
import { rowSelector } from '../loading/row-selection.js';
import type { RelationDeclaration } from '../model/declaration.js';
import type { Model, PlanContext, SelectedField } from '../model/model.js';
import type { Arguments, OrderOption } from '../model/options.js';
import type { Scoping } from '../model/scope.js';
import type { Aggregate, Member, Projection } from '../sql/plan.js';
import type { Fragment } from '../tables/fragment.js';
import { filterFrom } from '../tables/fragment.js';
import type { Target } from '../tables/join.js';
import { type Key, type Order, type OrderTerm, resolveOrder } from '../tables/order.js';
import type { DrizzleSource } from '../tables/source.js';

/** What every kind of relation is made from: which rows, in what order, as which type. */
export interface RowsConfig extends Omit<TypedRows, 'source'> {
  readonly model: Model;
  readonly kind: RelationDeclaration['kind'] | 'aggregate';
  readonly edgeTypeName?: string | undefined;
  /** Set for each member of a union. */
  readonly isMember?: boolean;
  /** The source as the user declared it. */
  readonly table?: DrizzleSource;
  readonly name: string;
  readonly definition?: GraphQLField<unknown, unknown>;
  readonly options: RelationDeclaration['options'];
  readonly target: Target;
  /** Set where `direction` is an argument of the app's, and has no part in paging. */
  readonly hasOwnDirection?: boolean;
  order(args: Arguments, context: unknown): Order;
  filter(args: Arguments, field: SelectedField, request: PlanContext): Fragment[];
  /** For the rows of a function: its call, as a FROM item. */
  call?(args: Arguments, request: PlanContext): Fragment;
  /** Caps the size of a list or page, whatever the caller asked for. */
  readonly maxRows?: number | undefined;
  /** For a list that returns all its rows when it has no `limit`. More than `maxRows` rows is then an error. */
  readonly unpaged?: { readonly maxRows: number; readonly remedy: string };
  /** For an aggregate: what a selected function computes, given its column or arguments, and its key in the result. */
  aggregate?(
    name: string,
    column: string | undefined,
    args: Arguments,
    context: unknown,
  ): (Aggregate & { readonly key: string }) | undefined;
  /** Called when a single row is not found. It may throw. */
  readonly onMissing?: ((name: string, info: PlanContext['info']) => void) | undefined;
}

/** The sources of one field. Only a union has more than one. */
export type Members = [RowsConfig, ...RowsConfig[]];

/** One member's part of a plan. */
export interface PlannedRows extends RowPlan {
  readonly member: Member;
}

export function targetFor({ target, call }: RowsConfig, args: Arguments, request: PlanContext): Target {
  return call ? { ...target, call: call(args, request) } : target;
}

export function memberOf(
  config: RowsConfig,
  projection: Projection,
  args: Arguments,
  field: SelectedField,
  request: PlanContext,
): Member {
  return {
    target: targetFor(config, args, request),
    filter: config.filter(args, field, request),
    order: config.order(args, request.context),
    projection,
  };
}

/** Plans the members of a field whose value is a row, or a list of them. */
export function rowsPlanner(
  configs: Members,
): (config: RowsConfig, args: Arguments, field: SelectedField, request: PlanContext) => PlannedRows {
  const selectors = configs.map(({ model, target, typeName, variants }) =>
    rowSelector(model, { source: target.source, typeName, variants }),
  );
  return (config, args, field, request) => {
    const select = selectors[configs.indexOf(config)] as (typeof selectors)[number];
    const rows = planRows([select(field, request.info)], request);
    return { ...rows, member: memberOf(config, rows.projection, args, field, request) };
  };
}

export function filtering(
  where: RowsConfig['options']['where'],
  scoping: Scoping,
  parent: Readonly<Record<string, SQL>>,
): RowsConfig['filter'] {
  return (args, _, request) => {
    const scopes = scoping(request);
    return where ? [...scopes, ...filterFrom(where(args, request.context, parent), request.renderer, 'where')] : scopes;
  };
}

interface OrderingInput {
  readonly option: OrderOption<Arguments> | undefined;
  readonly definition: GraphQLField<unknown, unknown>;
  readonly target: Target;
  readonly key: Key | undefined;
  readonly enumValues: Model['enumValues'];
}

/** Resolves fixed orders at start-up, so that mistakes in them are reported early. */
export function ordering({ option = [], definition, target, key, enumValues }: OrderingInput): RowsConfig['order'] {
  const resolve = (terms: readonly OrderTerm[]): Order => resolveOrder(target, terms, key);
  if (typeof option === 'function') return (args, context) => resolve(option(args, context));
  if (Array.isArray(option)) {
    const order = resolve(option);
    return () => order;
  }

  const named = option as Readonly<Record<string, readonly OrderTerm[]>>;
  const argument = definition.args.find(({ name }) => name === 'orderBy');
  if (!argument)
    throw new ConfigurationError('"orderBy" is a map, but the field has no "orderBy" argument to pick from it.');
  const type = getNamedType(argument.type);
  const values = isEnumType(type) ? type.getValues().map(({ name }) => name) : Object.keys(named);
  const internal = enumValues(type.name);
  const lists = new Map<unknown, readonly OrderTerm[]>();
  const missing: string[] = [];
  for (const name of values) {
    const value = internal?.[name] ?? name;
    const terms = [name, String(value)].filter((each) => Object.hasOwn(named, each)).map((each) => named[each])[0];
    if (terms) lists.set(value, terms).set(name, terms);
    else missing.push(`${type.name}.${name}`);
  }
  if (missing.length > 0) throw new ConfigurationError(`"orderBy" has no order for ${missing.join(', ')}.`);

  const orders = new Map([...lists].map(([value, terms]) => [value, resolve(terms)]));
  const byKey = resolve([]);
  const unknown = (): never => {
    throw new InputError('INVALID_VALUE', `"orderBy" must be one of ${values.join(', ')}.`, 'orderBy');
  };
  return (args) => {
    const choice = args.orderBy ?? argument.defaultValue;
    if (choice === undefined || choice === null) return byKey;
    if (Array.isArray(choice)) return resolve(choice.flatMap((each) => lists.get(each) ?? unknown()));
    return orders.get(choice) ?? unknown();
  };
}
