import { type SQL, sql } from 'drizzle-orm';
import type { Cells } from '../database/rows.js';
import { ConfigurationError } from '../errors.js';
import type { Model, Relation, RowType } from '../model/model.js';
import type { Scoping } from '../model/scope.js';
import { scopingOf } from '../model/scope.js';
import type { StatementWriter } from '../sql/statement.js';
import type { Field } from '../tables/field.js';
import { DeferredSql } from '../tables/fragment.js';
import { totalOrder } from '../tables/order.js';
import type { Source } from '../tables/source.js';
import type { RowsConfig } from './rows-config.js';

// A computed field, and a `where` that names the parent's columns, need the parent's row in the statement. A parent
// from a user's resolver is not there, so the statement finds it again by its key.

/** A plan that works only when nested under its parent's row in the same statement. */
export type PlanBelow = NonNullable<Relation['planBelow']>;

export function belowParentRow(
  model: Model,
  parent: RowType,
  relation: Pick<Relation, 'name' | 'size'>,
  planBelow: PlanBelow,
  onMissing?: RowsConfig['onMissing'],
): Relation {
  const { source, key } = parent;
  const links = key?.fields.map((field) => ({ parent: field, child: field })) ?? [];
  const target = { source, links };
  const order = totalOrder(target, [], undefined);
  const scoping = scopingOf(model.declared, target, parent.name);
  const under = (filter: Scoping): Relation => ({
    ...relation,
    links,
    parentSource: source,
    planBelow,
    plan(args, field, request) {
      if (!key) {
        onMissing?.(relation.name, request.info);
        throw new ConfigurationError(
          `${relation.name} has to find its parent's row again. Give ${parent.name} a "key" in "types".`,
        );
      }
      const { plan, mayWait, finish } = planBelow(args, field, request);
      const projection = { fields: [], exact: [], children: [plan] };
      return {
        plan: { kind: 'one', target, filter: filter(request), order, projection, withPosition: false },
        mayWait,
        finish: (result, parse) =>
          result ? finish((result as Cells)[0], parse) : (onMissing?.(relation.name, request.info) ?? null),
      };
    },
  });
  return { ...under(scoping), forLoadedParent: under(() => []) };
}

/** SQL for a value of the parent's row. */
export function parentColumn(field: Field): SQL {
  return sql`${sql.param(new DeferredSql<StatementWriter>('?', (writer) => writer.parentColumn(field), [field]))}`;
}

/** The third argument of `where`: SQL for each column of the parent, whatever alias its row has in the statement. */
export function parentColumns(source: Source): Readonly<Record<string, SQL>> {
  const columns = source.fields.map((field) => {
    const column = parentColumn(field);
    // So that `eq(parent.column, value)` encodes the value as it does for the column itself.
    return [
      field.name,
      Object.assign(column, field.column && { mapToDriverValue: field.column.mapToDriverValue.bind(field.column) }),
    ];
  });
  return refusingOthers(
    Object.fromEntries(columns),
    (name) => `"where" reads "${name}" of its parent, which is not a column of "${source.name}".`,
  );
}

/** For a `where` that has no parent row, or does not declare the parameter. */
export const NO_PARENT = refusingOthers(
  {},
  (name) =>
    `"where" reads "${name}" of its parent. Add the parent's type to "types", and declare (args, context, parent).`,
);

/** Throws on an unknown column. In a Drizzle condition, `undefined` would be sent as NULL and match nothing. */
function refusingOthers(
  columns: Record<string, SQL>,
  message: (name: string) => string,
): Readonly<Record<string, SQL>> {
  return new Proxy(columns, {
    get(target, name) {
      if (typeof name === 'string' && !(name in target)) throw new ConfigurationError(message(name));
      return Reflect.get(target, name);
    },
  });
}
