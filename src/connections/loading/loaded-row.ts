import type { GraphQLResolveInfo } from 'graphql';
import type { Cells, Row } from '../database/rows.js';
import { ConfigurationError } from '../errors.js';
import type { PlanContext, Planned, Relation } from '../model/model.js';
import type { Arguments } from '../model/options.js';
import type { ChildPlan } from '../sql/plan.js';
import { type Field, textFromFieldValue } from '../tables/field.js';
import type { ParseValue } from '../values/driver.js';
import { textFromCell } from '../values/exact-text.js';
import { sameArguments } from './arguments.js';
import { copyableRow } from './partial-row.js';
import type { RowSelection } from './row-selection.js';
import { type FieldNodes, sameNodes } from './selection.js';

/** A nested field that was read with its parent, and what it was planned for. */
export interface Prefetch {
  readonly relation: Relation;
  readonly fieldNodes: FieldNodes;
  readonly args: Arguments;
  readonly planned: Planned<ChildPlan>;
  readonly at: number;
}

/** How to find things in the cells of the rows of one read. */
export interface RowLayout {
  readonly request: PlanContext;
  readonly selection: RowSelection;
  readonly exactAt: number;
  readonly prefetches: readonly Prefetch[];
}

export const NOT_PREFETCHED = Symbol('not prefetched');

class Itself {
  constructor(row: object) {
    // biome-ignore lint/correctness/noConstructorReturn: a subclass then adds its private fields to this object
    return row;
  }
}

/** Private fields on a plain row: faster than a WeakMap, and no spread, serializer or comparison sees them. */
class LoadedRow extends Itself {
  readonly #layout: RowLayout;
  readonly #cells: Cells;
  readonly #parse: ParseValue;

  constructor(row: Row, layout: RowLayout, cells: Cells, parse: ParseValue) {
    super(row);
    this.#layout = layout;
    this.#cells = cells;
    this.#parse = parse;
  }

  static isOurs(row: unknown): row is LoadedRow {
    return typeof row === 'object' && row !== null && #layout in row;
  }

  static typeName(row: unknown): string | undefined {
    return LoadedRow.isOurs(row) ? row.#layout.selection.typeName : undefined;
  }

  static copyable(row: unknown): unknown {
    const copy = copyableRow(row);
    return copy && LoadedRow.isOurs(row) ? new LoadedRow(copy, row.#layout, row.#cells, row.#parse) : row;
  }

  static exactText(row: unknown, name: string): string | null | undefined {
    if (!LoadedRow.isOurs(row)) return undefined;
    const { selection, exactAt } = row.#layout;
    if (selection.exact.length === 0) return undefined;
    const index = selection.exact.findIndex((field) => field.name === name);
    const field = selection.exact[index];
    return field && textFromCell(field.type, row.#cells[exactAt + index]);
  }

  static prefetched(
    row: unknown,
    relation: Relation,
    args: Arguments,
    context: unknown,
    info: GraphQLResolveInfo,
  ): unknown {
    if (!LoadedRow.isOurs(row)) return NOT_PREFETCHED;
    const { request, prefetches } = row.#layout;
    // `variableValues` is unique to an execution, so a row kept from an earlier one does not reuse its prefetches.
    if (request.context !== context || request.info.variableValues !== info.variableValues) return NOT_PREFETCHED;
    for (const prefetch of prefetches) {
      if (prefetch.relation !== relation || !sameNodes(prefetch.fieldNodes, info.fieldNodes)) continue;
      if (!sameArguments(prefetch.args, args)) break;
      return prefetch.planned.finish(row.#cells[prefetch.at], row.#parse);
    }
    return NOT_PREFETCHED;
  }
}

export function remember(row: Row, layout: RowLayout, cells: Cells, parse: ParseValue): Row {
  new LoadedRow(row, layout, cells, parse);
  return row;
}

/** The field's value if it was read with this row, for these arguments and this context. */
export const prefetched = LoadedRow.prefetched;

/** The row as a `layer.field` resolver gets it. */
export const rowForDeclaredField = LoadedRow.copyable;

/** The GraphQL type that a row was read as, if it is one of ours. */
export const typeNameOfRow = LoadedRow.typeName;

/** A row's values in these columns, as exact text. `user` names the GraphQL field in the error message. */
export function keyTextOf(row: unknown, fields: readonly Field[], user: string): (string | null)[] {
  return fields.map((field) => {
    const exact = LoadedRow.exactText(row, field.name);
    if (exact !== undefined) return exact;
    const value = (row as Row | null | undefined)?.[field.name];
    if (value === undefined) {
      throw new ConfigurationError(
        `${user} needs "${field.name}" on its parent. Have the parent's resolver return it.`,
      );
    }
    return value === null ? null : textFromFieldValue(field, value);
  });
}
