import { cursorFromPosition } from '../keyset/cursor.js';
import { type Slice, sliceFromRows } from '../keyset/page.js';
import type { Seal } from '../keyset/seal.js';
import { type OnePlan, type PagePlan, positionAt } from '../sql/plan.js';
import type { Field } from '../tables/field.js';
import type { ParseValue } from '../values/driver.js';
import { textFromCell } from '../values/exact-text.js';

/** A row as the statement gives it, laid out by its projection. */
export type Cells = readonly unknown[];

export type Row = Record<string, unknown>;

/** Relay's description of a page. */
export interface PageInfo {
  hasNextPage: boolean;
  hasPreviousPage: boolean;
  /** Null on an empty page, as is `endCursor`. */
  startCursor: string | null;
  endCursor: string | null;
}

interface PageRows extends Slice<Cells> {
  readonly totalCount: number | undefined;
}

/** Decodes the cells from `start` on into the values that `db.select()` gives. */
export function rowFromCells(fields: readonly Field[], cells: Cells, parse: ParseValue, start = 0, row: Row = {}): Row {
  for (let index = 0; index < fields.length; index++) {
    const field = fields[index] as Field;
    const value = valueFromCell(field, cells[start + index], parse);
    if (field.path.length === 1) row[field.name] = value;
    else setNested(row, field.path, value);
  }
  return row;
}

export function valueFromCell(field: Field, cell: unknown, parse: ParseValue): unknown {
  const value = cell !== null && field.transport === 'typed' ? parse(...(cell as [number, string])) : cell;
  if (value === null) return null;
  const { decoder } = field;
  return decoder.mapFromDriverValue(parse.normalize && 'codec' in decoder ? parse.normalize(decoder, value) : value);
}

export function pageFromResult(plan: PagePlan, result: unknown): PageRows {
  const [rows, totalCount, hasBehind] = result as [Cells[] | null, number | null, boolean | null];
  const checksTies = plan.needs.rows && !plan.order.isUnique;
  const slice = sliceFromRows(
    plan.window,
    { rows: rows ?? [], hasBehind: hasBehind ?? false },
    checksTies ? sameRank : undefined,
  );
  return { ...slice, totalCount: totalCount ?? undefined };
}

/** `start` says where the sort values begin, if the row has no projection before them. */
export function cursorFromCells(plan: PagePlan | OnePlan, row: Cells, seal: Seal | undefined, start?: number): string {
  const member = plan.members?.[row[0] as number];
  const { projection, order } = member ?? plan;
  const cells = member ? (row[1] as Cells) : row;
  const at = start ?? positionAt(projection);
  const position = order.terms.map((term, index) => textFromCell(term.type, cells[at + index]));
  return cursorFromPosition(plan.order, member ? [String(row[0]), ...position] : position, seal);
}

function sameRank(left: Cells, right: Cells): boolean {
  return left.at(-1) === right.at(-1);
}

function setNested(row: Row, path: readonly string[], value: unknown): void {
  let holder = row;
  for (const key of path.slice(0, -1)) {
    holder[key] ??= {};
    holder = holder[key] as Row;
  }
  holder[path.at(-1) as string] = value;
}
