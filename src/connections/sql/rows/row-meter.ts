import type { StatementWriter } from '../statement.js';

const COUNTER = `'edgewise.rows'`;

/** Identifies the error that aborts a statement which exceeds its row budget. */
export const OVER_BUDGET = 'edgewise: over the row budget at ';

/**
 * Counts, while the statement runs, the rows of lists of unknown size and the rows nested in them. The counter is a
 * transaction-local setting, so it works on a replica and needs no cleanup.
 */
export class RowMeter {
  readonly #budget: string | undefined;
  #depth = 0;
  #isUsed = false;

  constructor(writer: StatementWriter, budget: number | undefined) {
    this.#budget = budget === undefined ? undefined : writer.bind(budget, {});
  }

  /** Wraps the SQL array that `write` gives. */
  counted(write: () => string, isMetered: boolean): string {
    if (this.#budget === undefined || (!isMetered && this.#depth === 0)) return write();
    const rows = this.below(write);
    this.#isUsed = true;
    const total = `set_config(${COUNTER}, (current_setting(${COUNTER})::int8 + cardinality(_r))::text, true)::int8`;
    // SQL has no RAISE, but a failed cast ends a statement as well.
    const stop = `_r[1:('${OVER_BUDGET}' || cardinality(_r))::int]`;
    return `(select case when ${total} > ${this.#budget} then ${stop} else _r end from (select ${rows} _r offset 0) _m)`;
  }

  /** Writes SQL that runs once for each of an unknown number of rows, so that the lists inside it are counted. */
  below(write: () => string): string {
    this.#depth++;
    const text = write();
    this.#depth--;
    return text;
  }

  started(value: string): string {
    return this.#isUsed ? `case when set_config(${COUNTER}, '0', true) = '0' then ${value} end` : value;
  }
}
