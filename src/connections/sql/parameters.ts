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

/** How to get a value from a part of a read that differs between requests: a fragment, a cursor or the parents' keys. */
export interface Derived {
  readonly input: object;
  readonly pick: (input: never) => unknown;
}

/** A caller's value for a column, which an error then names. */
export class ColumnValue {
  readonly field: Field;
  readonly value: unknown;
  /** Puts SQL around the parameter. */
  readonly convert: ((parameter: string) => string) | undefined;
  /** What an error calls a value that is no argument. The column then goes unnamed. */
  readonly subject: string | undefined;

  constructor(field: Field, value: unknown, convert?: ColumnValue['convert'], subject?: string) {
    this.subject = subject;
    this.convert = convert;
    this.field = field;
    this.value = value;
  }

  /** For the identity of an order that holds it. */
  toJSON(): unknown {
    return this.value;
  }
}

/** The same SQL, in a place where its parameters' values cannot change the plan. */
export function neutral(sql: string): string {
  return sql.replace(/\0(\d+)\0/g, '\0+$1\0');
}

// Apart from the writer, which their closures would otherwise keep alive.

export function valueAt(index: number): (fragment: Fragment) => unknown {
  return ({ values }) => {
    const value = values[index];
    return value instanceof ColumnValue ? value.value : value;
  };
}

export function composed<Value>(pick: Derived['pick'], ask: (value: unknown) => Value): (input: object) => Value {
  return (input) => ask(pick(input as never));
}
