import type { SQL } from 'drizzle-orm';
import type { Cells, Row } from '../database/rows.js';
import { type ReadOptions, Session } from '../database/session.js';
import { overBudget } from '../errors.js';
import type { RowPlan } from '../loading/row-plan.js';
import { compileWrite, type WriteCommand } from '../sql/write.js';
import { textFromCell } from '../values/exact-text.js';

export interface Write extends WriteCommand {
  /** Whether its rows are those that the field returns. */
  readonly isReturned: boolean;
}

export interface Written {
  readonly count: number;
  /** None unless they are returned and selected. */
  readonly rows: readonly Row[];
  readonly keys: readonly (readonly (string | null)[])[];
  /** For each row, whether each of the tests holds. */
  readonly tests: readonly (readonly boolean[])[];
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

  /** Whether the field selects anything of the written rows. */
  get returnsRows(): boolean {
    return this.#selected !== undefined;
  }

  async run(write: Write): Promise<Written> {
    const { keys = [], tests = [] } = write;
    const selected = write.isReturned ? this.#selected : undefined;
    const { value, parse } = await this.#session.run(
      (writer) => compileWrite(writer, write, selected?.projection, this.#rowsLeft + 1),
      this.#options,
    );
    const [count, found] = value as [number, Cells[]];
    this.#rowsLeft -= found.length;
    if (this.#rowsLeft < 0) throw overBudget();
    return {
      count,
      rows: selected ? found.map((cells) => selected.readers[0](cells, parse)) : [],
      keys: found.map((cells) =>
        keys.map(({ type }, at) => textFromCell(type, cells.at(at - keys.length - tests.length))),
      ),
      tests: found.map((cells) => cells.slice(cells.length - tests.length) as boolean[]),
    };
  }

  /** Evaluates a JSON expression. It is never retried, so it may have side effects. */
  async evaluate(expression: SQL): Promise<unknown> {
    const write = { text: '', standsAlone: false, changes: { type: 'update', tables: [] } } as const;
    return (
      await this.#session.run((writer) => ({ value: `(${writer.sql(expression, {})})::text`, write }), this.#options)
    ).value;
  }

  /** Runs `work` in a savepoint, so that a failure rolls back only its writes. */
  tentatively<T>(work: (writer: Writer) => Promise<T>): Promise<T> {
    return this.#session.client.withSavepoint(async (client) => {
      const inner = new Writer(new Session(client), this.#options, this.#selected, this.#rowsLeft);
      const result = await work(inner);
      this.#rowsLeft = inner.#rowsLeft;
      return result;
    });
  }
}
