import { type SQL, sql } from 'drizzle-orm';
import { ConfigurationError } from '../errors.js';
import type { Field } from '../tables/field.js';
import type { Fragment } from '../tables/fragment.js';
import { conditionFrom, filterFrom } from '../tables/fragment.js';
import type { Target } from '../tables/join.js';
import { fieldNamed, type Source } from '../tables/source.js';
import type { Model, PlanContext, RowType } from './model.js';

/** The conditions that a request's scopes put on a target's rows. */
export type Scoping = (request: PlanContext) => Fragment[];

/**
 * A type that is listed in `types` for this table uses its own scope. Otherwise, as for a bridge or an unlisted type,
 * the scopes of all types on the table apply, so that a second type cannot bypass the first one's scope.
 */
export function scopingOf(
  declared: Model['types'],
  target: Target,
  typeName: string,
  variants?: readonly RowType[],
  edgeTypeName = '',
): Scoping {
  const edge = declared.get(edgeTypeName);
  const own = declared.get(typeName);
  const others = (source: Source): ScopeCondition[] =>
    [...declared.values()]
      .filter((type) => type.source.name === source.name && type.scope)
      .map((type) => otherRows(type, source));
  const conditions = [
    ...(variants ? [variantRows(variants, target.source)] : own ? [ownRows(own, target.source)] : []),
    ...(own?.source.name === target.source.name ? [] : others(target.source)),
    ...(edge?.is && edge.source === target.bridge?.source ? [() => edge.is] : []),
    ...(target.bridge ? others(target.bridge.source) : []),
  ];
  return ({ context, renderer }) =>
    conditions.flatMap((condition) => filterFrom(condition(context), renderer, 'scope'));
}

/** SQL that numbers the type of each row. Where two types' conditions hold, the first one counts. */
export function variantIndex(variants: readonly RowType[], source: Source): SQL {
  const branches = variants.map((type, at) => sql`when ${over(type, source)(type.is)} then ${sql.raw(String(at))}`);
  return sql`case ${sql.join(branches, sql` `)} end`;
}

type ScopeCondition = (context: unknown) => SQL | undefined;

/** Drizzle's `and` does not parenthesize its operands, so an OR inside one would change the meaning. */
function all(...conditions: (SQL | undefined)[]): SQL | undefined {
  const given = conditions.filter((each) => each !== undefined);
  return given.length < 2
    ? given[0]
    : sql.join(
        given.map((each) => sql`(${each})`),
        sql` and `,
      );
}

function ownRows(type: RowType, source: Source): ScopeCondition {
  if (!type.is && !type.scope) return () => undefined;
  const apply = over(type, source);
  return (context) => apply(all(type.is, scopeOf(type, context)));
}

function otherRows(type: RowType, source: Source): ScopeCondition {
  const apply = over(type, source);
  return (context) => {
    const scope = scopeOf(type, context);
    return apply(scope && type.is ? sql`(${type.is}) is not true or (${scope})` : scope);
  };
}

function variantRows(variants: readonly RowType[], source: Source): ScopeCondition {
  const each = variants.map((type) => ownRows(type, source));
  const isNot = variants.map((type) => sql`(${over(type, source)(type.is)}) is not true`);
  return (context) =>
    sql.join(
      each.map((rows, at) => sql`(${all(rows(context), ...isNot.slice(0, at))})`),
      sql` or `,
    );
}

function scopeOf({ name, scope }: RowType, context: unknown): SQL | undefined {
  const condition = scope?.(context);
  // As from `user && eq(…)` when nobody is signed in.
  if (condition === null)
    throw new ConfigurationError(
      `The scope of ${name} gave null. Return sql\`false\` to show no rows, or undefined to show all.`,
    );
  return conditionFrom(condition, `${name}'s scope`);
}

function over(type: RowType, source: Source): (condition: SQL | undefined) => SQL | undefined {
  const apply = type.source === (source.rowTypeOf ?? source) ? undefined : byKey(type, source);
  return (condition) => (condition && apply ? apply(condition) : condition);
}

/** A scope refers to its table's columns, so rows of a view, subquery or alias are matched to that table by key. */
function byKey(type: RowType, source: Source): (condition: SQL) => SQL {
  const key = type.key?.fields ?? [];
  const own = key.flatMap((field) => fieldNamed(source, field.name) ?? []);
  if (key.length === 0 || own.length < key.length) {
    throw new ConfigurationError(
      `${type.name} has a scope, so "${source.name}" must select that type's key to apply it.`,
    );
  }
  const list = (fields: readonly Field[]): SQL =>
    sql.join(
      fields.map((field) => field.expression),
      sql`, `,
    );
  return (condition) => sql`(${list(own)}) in (select ${list(key)} from ${type.source.from} where ${condition})`;
}
