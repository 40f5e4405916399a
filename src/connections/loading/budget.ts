import { GraphQLError } from 'graphql';
import type { Cells } from '../database/rows.js';
import { overBudget, replyTooLarge } from '../errors.js';
import type { LayerSettings, PlanContext } from '../model/model.js';
import { perExecution } from '../model/per-execution.js';
import type { ReadPlan } from '../sql/plan.js';
import { TaskQueue } from '../task-queue.js';
import { BYTES_PER_VALUE } from '../values/size.js';

// The reply's size is checked three times: a statement's result before it leaves the database, the number of fields
// before rows are built, and the whole reply in the plugin. The last is needed because aliases share one string in
// memory, but repeat it in the reply.

/** With its stack, path and location, an error takes as much as this many fields. */
const FIELDS_PER_ERROR = 250;

const budgets = perExecution<Budget | undefined>('budget');

/** What remains, for one execution, of the limits that are checked at run time. */
export class Budget {
  readonly #statements: TaskQueue;
  #rows: number;
  #bytes: number;
  #fields: number;

  private constructor({ limits: { nodes, replyBytes }, statementsAtOnce }: LayerSettings) {
    this.#statements = new TaskQueue(statementsAtOnce);
    this.#rows = Math.min(nodes, 2 ** 31);
    this.#bytes = replyBytes;
    this.#fields = replyBytes / BYTES_PER_VALUE;
  }

  static of(info: PlanContext['info'], settings: LayerSettings): Budget {
    return budgets(info, () => new Budget(settings)) as Budget;
  }

  /** For an executor, which does not know the limits. */
  static spendError(info: PlanContext['info']): void {
    budgets(info, () => undefined)?.spend(0, FIELDS_PER_ERROR);
  }

  spend(bytes: number, fields: number): void {
    this.#bytes -= bytes;
    this.#fields -= fields;
    if (this.#bytes < 0 || this.#fields < 0) throw replyTooLarge();
  }

  /** Each statement may use all the rows left when it starts, so only a few run at once. `count` returns its usage. */
  spendRows<T>(run: (left: number) => Promise<T>, count: (result: T) => number): Promise<T> {
    return this.#statements.add(async () => {
      this.spend(0, 0);
      if (this.#rows < 0) throw overBudget();
      const result = await run(this.#rows).catch((error: unknown) => {
        const reason = error instanceof GraphQLError && error.extensions.reason;
        if (reason === 'TOO_MANY_NODES') this.#rows = -1;
        if (reason === 'REPLY_TOO_LARGE') this.#bytes = -1;
        throw error;
      });
      this.#rows -= count(result);
      if (this.#rows < 0) throw overBudget();
      return result;
    });
  }
}

export function countRows(plan: ReadPlan, result: unknown): number {
  if (result === null) return 0;
  if (plan.kind === 'aggregate') return plan.list ? countRows(plan.list, (result as Cells)[1]) : 0;
  const rows = (
    plan.kind === 'one' ? [result] : plan.kind === 'page' ? ((result as Cells)[0] ?? []) : result
  ) as Cells[];
  const { fields, exact, children } = plan.projection;
  let count = rows.length;
  for (const [index, child] of children.entries()) {
    if (child.kind === 'value') continue;
    for (const cells of rows) count += countRows(child, cells[fields.length + exact.length + index]);
  }
  return count;
}
