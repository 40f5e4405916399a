import type { GraphQLResolveInfo } from 'graphql';
import type { ReadPlan } from '../sql/plan.js';
import { overBudget } from '../sql/row-meter.js';
import type { Cells } from '../sql/rows.js';
import { perExecution } from './per-execution.js';

/**
 * What is left of one execution's node limit, for reads whose size shows only when they run.
 * They take turns, so that each knows what the earlier ones used.
 */
export class RowBudget {
  static readonly #ofExecution = perExecution<RowBudget>();
  #left: number;
  #refusal: unknown;
  #turn: Promise<unknown> = Promise.resolve();

  private constructor(rows: number) {
    this.#left = rows;
  }

  static of(info: GraphQLResolveInfo, limit: number): RowBudget {
    return RowBudget.#ofExecution(info, () => new RowBudget(Math.min(limit, 2 ** 31)));
  }

  /** `read` gets the rows that are left, and `count` says how many of them it took. */
  spend<T>(read: (left: number) => Promise<T>, count: (result: T) => number): Promise<T> {
    const result = this.#turn.then(async () => {
      if (this.#refusal) throw this.#refusal;
      if (this.#left < 0) throw overBudget();
      const value = await read(this.#left).catch((error) => {
        if (['TOO_MANY_NODES', 'REPLY_TOO_LARGE'].includes(error?.extensions?.reason)) this.#refusal = error;
        throw error;
      });
      this.#left -= count(value);
      if (this.#left < 0) throw overBudget();
      return value;
    });
    this.#turn = result.catch(() => {});
    return result;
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
    for (const cells of rows) count += countRows(child, cells[fields.length + exact.length + index]);
  }
  return count;
}
