import type { Cells, Row } from '../database/rows.js';
import { type ReadOptions, Session } from '../database/session.js';
import { overBudget } from '../errors.js';
import type { RowPlan } from '../loading/row-plan.js';
import { compileWrite, type WriteCommand } from '../sql/write.js';
import type { Field } from '../tables/field.js';
import { textFromCell } from '../values/exact-text.js';

export interface Write extends WriteCommand {
  /** Whether its rows are those that the field returns. */
  readonly isReturned: boolean;
  /** Columns to get back as exact text, for the rows that will refer to these. */
  readonly keys?: readonly Field[];
}

export interface Written {
  readonly count: number;
  /** None unless they are returned and selected. */
  readonly rows: readonly Row[];
  readonly keys: readonly (readonly (string | null)[])[];
}

/** Runs the statements of one mutation field. */
export class Writer {
  readonly #session: Session;
  readonly #options: ReadOptions;
  readonly #selected: RowPlan | undefined;
  #rowsLeft: number;

  constructor(session: Session, options: ReadOptions, selected: RowPlan | undefined, rowsLeft: number) {
    this.#session = session;
    this.#options = options;
    this.#selected = selected;
    this.#rowsLeft = rowsLeft;
  }

  async run(write: Write): Promise<Written> {
    const { keys = [] } = write;
    const selected = write.isReturned ? this.#selected : undefined;
    const { fields = [], exact = [] } = selected?.projection ?? {};
    const returning = selected || keys.length > 0 ? { fields, exact: [...exact, ...keys], children: [] } : undefined;
    const { value, parse } = await this.#session.run(
      (writer) => compileWrite(writer, write, returning, this.#rowsLeft + 1),
      this.#options,
    );
    const [count, found] = value as [number, Cells[]];
    this.#rowsLeft -= found.length;
    if (this.#rowsLeft < 0) throw overBudget();
    return {
      count,
      rows: selected ? found.map((cells) => selected.readers[0](cells, parse)) : [],
      keys: found.map((cells) =>
        keys.map(({ type }, at) => textFromCell(type, cells[fields.length + exact.length + at])),
      ),
    };
  }

  /** Runs `work` so that a failure undoes its writes alone. */
  tentatively<T>(work: (writer: Writer) => Promise<T>): Promise<T> {
    return this.#session.client.withSavepoint(async (client) => {
      const inner = new Writer(new Session(client), this.#options, this.#selected, this.#rowsLeft);
      const result = await work(inner);
      this.#rowsLeft = inner.#rowsLeft;
      return result;
    });
  }
}
