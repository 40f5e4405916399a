import { isSQLWrapper } from 'drizzle-orm';
import { valueFromCell } from '../database/rows.js';
import { ConfigurationError } from '../errors.js';
import type { Model, PlanContext, Relation, RowType, SqlDeclaration, SqlFunction } from '../model/model.js';
import type { Arguments } from '../model/options.js';
import type { Field } from '../tables/field.js';
import { computedField } from '../tables/field.js';
import type { Renderer } from '../tables/fragment.js';
import type { Source } from '../tables/source.js';
import { belowParentRow } from './parent-row.js';

/** `layer.sql` on a row. */
export function computedRelation(
  model: Model,
  parent: RowType,
  name: string,
  { expression }: SqlDeclaration,
): Relation {
  return valueRelation(model, parent, name, (args, { context, renderer }) =>
    fieldOf(name, expression, parent.source, [args, context, {}, undefined], renderer),
  );
}

/** A value that is computed from the parent's row. */
export function valueRelation(
  model: Model,
  parent: RowType,
  name: string,
  fieldFor: (args: Arguments, request: PlanContext) => Field,
): Relation {
  return belowParentRow(model, parent, { name, size: () => 1 }, (args, _, request) => {
    const field = fieldFor(args, request);
    return {
      plan: { kind: 'value', field },
      mayWait: false,
      finish: (cell, parse) => valueFromCell(field, cell, parse),
    };
  });
}

export function fieldOf(
  name: string,
  expression: SqlDeclaration['expression'],
  source: Source,
  call: Parameters<SqlFunction>,
  renderer: Renderer,
): Field {
  const given: unknown = isSQLWrapper(expression) ? expression : expression(...call);
  if (!isSQLWrapper(given))
    throw new ConfigurationError(
      `${name}: layer.sql needs Drizzle SQL or a column, but got ${given instanceof Promise ? 'a promise' : typeof given}.`,
    );
  const field = computedField(source, given);
  // Render now, so that a value which cannot be sent fails this field and not the whole statement.
  renderer.renderOnce(field.expression);
  return field;
}
