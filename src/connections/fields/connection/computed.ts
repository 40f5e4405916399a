import { isDeepStrictEqual } from 'node:util';
import { type FieldNode, type GraphQLField, getArgumentValues } from 'graphql';
import type { Cells } from '../../database/rows.js';
import { valueFromCell } from '../../database/rows.js';
import { ConfigurationError } from '../../errors.js';
import { sameArguments, snapshot } from '../../loading/arguments.js';
import { nameOf } from '../../loading/selection.js';
import type { FieldResolver } from '../../model/declaration.js';
import type { PlanContext, SelectedField, SqlDeclaration } from '../../model/model.js';
import type { Arguments } from '../../model/options.js';
import type { Field } from '../../tables/field.js';
import type { ParseValue } from '../../values/driver.js';
import type { RowsConfig } from '../rows-config.js';
import { fieldOf } from '../sql.js';

/** One use of `layer.sql` on an edge or a connection. */
export interface SelectedSql extends SelectedField {
  readonly declaration: SqlDeclaration;
}

export interface PlannedSql {
  readonly fields: readonly Field[];
  /** Stores the values on the edge or connection, in a property that survives a wrapper's spread. */
  attach<Holder extends object>(holder: Holder, cells: Cells, parse: ParseValue): Holder;
}

const COMPUTED = Symbol('edgewise: computed fields');

type Computed = (fieldNode: FieldNode | undefined, args: Arguments, context: unknown) => unknown;

const NONE: PlannedSql = { fields: [], attach: (holder) => holder };

export function planSql(
  selected: readonly SelectedSql[],
  config: RowsConfig,
  connectionArgs: Arguments,
  request: PlanContext,
): PlannedSql {
  if (selected.length === 0) return NONE;
  const { renderer } = request;
  const uses = selected.map(({ parentType, fieldNodes, declaration }) => {
    const definition = parentType.getFields()[nameOf(fieldNodes)] as GraphQLField<unknown, unknown>;
    const name = `${parentType.name}.${definition.name}`;
    const fieldFor = (args: Arguments, context: unknown): Field =>
      fieldOf(
        name,
        declaration.expression,
        config.target.source,
        [args, context, connectionArgs, config.table],
        renderer,
      );
    try {
      const args = getArgumentValues(definition, fieldNodes[0] as FieldNode, request.info.variableValues);
      return { name, fieldNodes, fieldFor, args: snapshot(args), field: fieldFor(args, request.context) };
    } catch {
      // The field's own resolver will try again, and so report the error on that field.
      return { name, fieldNodes, fieldFor };
    }
  });
  const fields = uses.flatMap(({ field }) => field ?? []);
  const read =
    (cells: Cells, parse: ParseValue): Computed =>
    (fieldNode, args, context) => {
      const use = uses.find(({ fieldNodes }) => fieldNodes[0] === fieldNode);
      if (!use) return undefined;
      const { field } = use;
      const asked =
        field && context === request.context && sameArguments(use.args, args) ? field : use.fieldFor(args, context);
      const sqlOf = ({ expression }: Field): unknown =>
        [renderer.renderOnce(expression)].map(({ parts, values }) => [parts, values]);
      if (field && (asked === field || isDeepStrictEqual(sqlOf(asked), sqlOf(field))))
        return valueFromCell(field, cells[fields.indexOf(field)], parse);
      throw new ConfigurationError(
        `${use.name} is computed with its connection, and a wrapper has changed its SQL since. Wrap the connection's field instead.`,
      );
    };
  return { fields, attach: (holder, cells, parse) => Object.assign(holder, { [COMPUTED]: read(cells, parse) }) };
}

/** The resolver of `layer.sql` on an edge or a connection. */
export const resolveComputed: FieldResolver = (parent, args, context, info) => {
  const value = (Reflect.get(Object(parent), COMPUTED) as Computed | undefined)?.(info.fieldNodes[0], args, context);
  if (value !== undefined) return value;
  throw new ConfigurationError(
    `${info.parentType.name}.${info.fieldName} needs a parent that layer.connection or layer.edge has read.`,
  );
};
