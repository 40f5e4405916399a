import type { Field } from '../tables/field.js';
import type { Fragment } from '../tables/fragment.js';
import type { ReadPlan } from './plan.js';
/** Where a parameter came from, to blame the right argument when PostgreSQL cannot read it. */
export interface ParameterSource {
  readonly plan?: ReadPlan;
  /** The argument that held the cursor. */
  readonly cursor?: string;
  readonly column?: string;
  readonly subject?: string | undefined;
  readonly from?: Derived | undefined;
}

/** How to get a value from an input that changes between requests: a fragment, a cursor or the parents' keys. */
export interface Derived {
  readonly input: object;
  readonly pick: (input: never) => unknown;
}

/** A caller's value for a column, so that an error about the value can name the column. */
export class ColumnValue {
  readonly field: Field;
  readonly value: unknown;
  /** Puts SQL around the parameter. */
  readonly convert: ((parameter: string) => string) | undefined;
  /** How errors describe a value that did not come from an argument. It is shown instead of the column's name. */
  readonly subject: string | undefined;

  constructor(field: Field, value: unknown, convert?: ColumnValue['convert'], subject?: string) {
    this.subject = subject;
    this.convert = convert;
    this.field = field;
    this.value = value;
  }

  /** Used by `identityOf` when an order contains this value. */
  toJSON(): unknown {
    return this.value;
  }
}

/** Marks the SQL's parameters as having no effect on the query plan, so the statement can still be prepared. */
export function neutral(sql: string): string {
  return sql.replace(/\0(\d+)\0/g, '\0+$1\0');
}

// These are defined outside StatementWriter, so that cached closures do not keep a writer alive.

export function valueAt(index: number): (fragment: Fragment) => unknown {
  return ({ values }) => {
    const value = values[index];
    return value instanceof ColumnValue ? value.value : value;
  };
}

export function composed<Value>(pick: Derived['pick'], ask: (value: unknown) => Value): (input: object) => Value {
  return (input) => ask(pick(input as never));
}
