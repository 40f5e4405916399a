import { jsonArray, ownCells } from './compile.js';
import type { Projection } from './plan.js';
import type { Query, WriteClause } from './query.js';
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
  const row = returning && jsonArray(ownCells(writer, returning, (field) => writer.sql(field.expression, {})));
  if (hasRules)
    return { value: '', write: { text: row ? `${text} returning ${row}::text` : text, standsAlone: true, changes } };
  const rows = row ? `array(select _r from _w limit ${writer.bind(maxRows, {})})` : `'[]'::json`;
  return {
    value: `json_build_array((select count(*) from _w), ${rows})::text`,
    write: { text: `with _w as (${text} returning ${row ?? 'true'} _r)`, standsAlone: false, changes },
  };
}
