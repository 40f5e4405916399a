import { InputError } from '../../connections/keyset/errors.js';
import { jsonArray, ownCells } from '../../connections/sql/compile.js';
import { driverErrorOf, withCause } from '../../connections/sql/database-error.js';
import type { ParseValue } from '../../connections/sql/driver-values.js';
import { quote } from '../../connections/sql/fragment.js';
import type { Projection } from '../../connections/sql/plan.js';
import { overBudget } from '../../connections/sql/row-meter.js';
import type { Cells } from '../../connections/sql/rows.js';
import type { Query, ReadOptions, Session } from '../../connections/sql/session.js';
import type { StatementWriter } from '../../connections/sql/statement.js';
import { isNumeric } from '../catalog/column-types.js';
import type { ServedColumn, ServedTable } from '../schema/tables.js';

export interface Written {
  readonly count: number;
  /** Laid out by the projection. None if there was no projection. */
  readonly rows: readonly Cells[];
  readonly parse: ParseValue;
}

export interface Write {
  readonly type: 'insert' | 'update' | 'delete';
  readonly table: ServedTable;
  /** An INSERT, UPDATE or DELETE, without RETURNING. */
  text(statement: StatementWriter): string;
  /** The columns that it gives values to. */
  readonly columns: readonly ServedColumn[];
  readonly returning: Projection | undefined;
}

/** What a caller's values can cause besides the failures that the library knows. */
const CALLERS_FAULT = /^(22|21000|54000|P0001|44000|55000|0A000)/;

/** Runs the writes of one mutation field. */
export class Writer {
  readonly session: Session;
  readonly #options: ReadOptions;
  #rowsLeft: number;

  constructor(session: Session, options: ReadOptions, maxRows: number) {
    this.session = session;
    this.#options = options;
    this.#rowsLeft = maxRows;
  }

  /** Runs `work` so that a failure undoes its writes alone. */
  async tentatively<T>(work: (writer: Writer) => Promise<T>): Promise<T> {
    return this.session.withSavepoint(async (session) => {
      const inner = new Writer(session, this.#options, this.#rowsLeft);
      const result = await work(inner);
      this.#rowsLeft = inner.#rowsLeft;
      return result;
    });
  }

  async run({ type, table, text, columns, returning }: Write): Promise<Written> {
    const { hasRules, cacheName } = table.catalog;
    const changes = { type, tables: cacheName ? [cacheName] : [] };
    const query = (statement: StatementWriter): Query => {
      const write = text(statement);
      // Naming no column, a write needs no right to read one.
      const row =
        returning && jsonArray(ownCells(statement, returning, (field) => statement.sql(field.expression, {})));
      // PostgreSQL applies no rule inside WITH.
      if (hasRules)
        return {
          value: '',
          write: { text: row ? `${write} returning ${row}::text` : write, standsAlone: true, changes },
        };
      const rows = row ? `array(select _r from _w limit ${statement.bind(this.#rowsLeft + 1, {})})` : `'[]'::json`;
      return {
        value: `json_build_array((select count(*) from _w), ${rows})::text`,
        write: { text: `with _w as (${write} returning ${row ?? 'true'} _r)`, standsAlone: false, changes },
      };
    };
    const { value, parse } = await this.session.run(query, this.#options).catch((error: Error) => {
      throw explained(error, columns);
    });
    const [count, found] = value as [number, Cells[]];
    this.#rowsLeft -= found.length;
    if (this.#rowsLeft < 0) throw overBudget();
    return { count, rows: found, parse };
  }
}

/** PostgreSQL does not say which column a value is too long or too large for, but it names the type. */
export function explained(error: Error, columns: readonly ServedColumn[]): Error {
  const { code = '', message = '' } = driverErrorOf(error);
  if (error instanceof InputError || !CALLERS_FAULT.test(code)) return error;
  const shortened = (type: string): string =>
    type.replace('varchar', 'character varying').replace(/^char\b/, 'character');
  const named = columns.filter((column) => message.includes(shortened(column.declaredType).replace(/\[\]/g, '')));
  const suspects = named.length === 0 && code === '22003' ? columns.filter(isNumeric) : named;
  const where =
    code.startsWith('22') && suspects.length > 0
      ? ` for the column ${suspects.map((each) => quote(each.field.name)).join(' or ')}`
      : '';
  return withCause(new InputError('INVALID_VALUE', `The database refused the change${where}: ${message}.`), error);
}
