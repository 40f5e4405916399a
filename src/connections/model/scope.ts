import { type SQL, sql } from 'drizzle-orm';
import { ConfigurationError } from '../errors.js';
import type { Field } from '../tables/field.js';
import type { Fragment } from '../tables/fragment.js';
import { filterFrom } from '../tables/fragment.js';
import type { Target } from '../tables/join.js';
import { fieldNamed, type Source } from '../tables/source.js';
import type { Model, PlanContext, RowType } from './model.js';

/** The conditions that a request's scopes put on a target's rows. */
export type Scoping = (request: PlanContext) => Fragment[];

/**
 * The rows' own type decides. Where it has no scope of its own to declare, as for a bridge or a type that is not
 * in `types`, every scope on the table holds, so that a second type is no way around the first.
 */
export function scopingOf(declared: Model['types'], target: Target, typeName: string): Scoping {
  const own = declared.get(typeName);
  const overTable = (source: Source): RowType[] =>
    [...declared.values()].filter((type) => type.source.name === source.name);
  const scopes = [
    ...(own ? [own] : []).map((type) => scopeOver(type, target.source)),
    ...(own?.source.name === target.source.name ? [] : overTable(target.source)).map((type) =>
      scopeOver(type, target.source),
    ),
    ...(target.bridge ? overTable(target.bridge.source) : []).map((type) =>
      scopeOver(type, target.bridge?.source as Source),
    ),
  ].filter((scope) => scope !== undefined);
  return (request) => scopes.flatMap((scope) => scope(request));
}

function scopeOver(type: RowType, source: Source): Scoping | undefined {
  const { scope } = type;
  if (!scope) return undefined;
  const apply = type.source === source ? (condition: SQL) => condition : byKey(type, source);
  return ({ context, renderer }) => {
    const condition = scope(context);
    // As from `user && eq(…)` when nobody is signed in.
    if (condition === null) {
      const remedy = 'Return sql`false` to show no rows, or undefined to show all';
      throw new ConfigurationError(`The scope of ${type.name} gave null. ${remedy}.`);
    }
    const filter = filterFrom(condition, renderer, `${type.name}'s scope`);
    return condition && type.source !== source ? [renderer.render(apply(condition))] : filter;
  };
}

/** A scope names its table's columns, so rows from a view, subquery or alias are looked up there by their key. */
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
