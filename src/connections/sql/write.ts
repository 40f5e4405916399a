import type { SQL } from 'drizzle-orm';
import type { Field } from '../tables/field.js';
import { jsonArray, ownCells } from './cells.js';
import type { Projection } from './plan.js';
import type { Query, WriteClause } from './query.js';
import { columnNames } from './rows/row-query.js';
import type { StatementWriter } from './statement.js';

export interface WriteCommand {
  /** An INSERT, UPDATE or DELETE, without RETURNING. `bind` takes values and Drizzle SQL. */
  text(bind: (value: unknown) => string): string;
  readonly changes: WriteClause['changes'];
  /** Whether CREATE RULE rewrites it. PostgreSQL applies no rule inside WITH. */
  readonly hasRules: boolean;
  /** Columns to get back as exact text, for the rows that will refer to these. */
  readonly keys?: readonly Field[];
  /** Conditions to evaluate on each row after it is written. */
  readonly tests?: readonly SQL[];
}

/**
 * Compiles a write whose result is `[count, rows]`. Each row ends with its keys and tests. If nothing is returned, the
 * write needs no SELECT privilege.
 */
export function compileWrite(
  writer: StatementWriter,
  command: WriteCommand,
  returning: Projection | undefined,
  maxRows: number,
): Query {
  const { changes, hasRules, keys = [], tests = [] } = command;
  const text = command.text((value) => writer.bind(value, {}));
  const rowOf = (returned: (expression: string) => string): string | undefined => {
    if (!returning && keys.length + tests.length === 0) return undefined;
    const column = (field: Field): string => returned(writer.sql(field.expression, {}));
    const computed = (returning?.children ?? []).flatMap((child) => (child.kind === 'value' ? [child.field] : []));
    return jsonArray([
      ...(returning ? ownCells(writer, returning, column) : []),
      ...ownCells(writer, { fields: computed, exact: keys, children: [] }, column),
      ...tests.map((test) => returned(`(${writer.sql(test, {})}) is true`)),
    ]);
  };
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
