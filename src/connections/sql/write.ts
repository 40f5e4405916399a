import { jsonArray, ownCells } from './compile.js';
import type { Projection } from './plan.js';
import type { Query, WriteClause } from './query.js';
import { columnNames } from './row-query.js';
import type { StatementWriter } from './statement.js';

export interface WriteCommand {
  /** An INSERT, UPDATE or DELETE, without RETURNING. `bind` takes values and Drizzle SQL. */
  text(bind: (value: unknown) => string): string;
  readonly changes: WriteClause['changes'];
  /** Whether CREATE RULE rewrites it. PostgreSQL applies no rule inside WITH. */
  readonly hasRules: boolean;
}

/** Gives `[count, rows]`. With no projection it names no column, and so needs no right to read one. */
export function compileWrite(
  writer: StatementWriter,
  command: WriteCommand,
  returning: Projection | undefined,
  maxRows: number,
): Query {
  const { changes, hasRules } = command;
  const text = command.text((value) => writer.bind(value, {}));
  const rowOf = (column: (expression: string) => string): string | undefined =>
    returning && jsonArray(ownCells(writer, returning, (field) => column(writer.sql(field.expression, {}))));
  if (hasRules) {
    const row = rowOf(String);
    return { value: '', write: { text: row ? `${text} returning ${row}::text` : text, standsAlone: true, changes } };
  }
  // RETURNING lists plain columns, since Citus refuses most functions there.
  const { nameOf, selectList } = columnNames();
  const row = rowOf((expression) => `_w.${nameOf(expression)}`);
  const rows = row ? `array(select ${row} from _w limit ${writer.bind(maxRows, {})})` : `'[]'::json`;
  return {
    value: `json_build_array((select count(*) from _w), ${rows})::text`,
    write: { text: `with _w as (${text} returning ${selectList() || 'true'})`, standsAlone: false, changes },
  };
}
