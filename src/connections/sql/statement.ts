import type { SQL } from 'drizzle-orm';
import { InputError } from '../keyset/errors.js';
import type { Fragment, Renderer } from './fragment.js';
import type { ReadPlan } from './plan.js';

/** Where a parameter came from, to blame the right argument when PostgreSQL cannot read it. */
export interface Origin {
  readonly plan?: ReadPlan;
  /** The argument that held the cursor. */
  readonly cursor?: string;
  readonly column?: string;
}

/** A caller's value for a column, which an error then names. */
export class ColumnValue {
  readonly column: string;
  readonly value: unknown;

  constructor(column: string, value: unknown) {
    this.column = column;
    this.value = value;
  }
}

export interface Statement {
  readonly text: string;
  readonly values: readonly unknown[];
  readonly origins: readonly Origin[];
}

const MAX_PARAMETERS = 65_535;

/** Numbers the parameters and aliases of one statement while it is written. */
export class StatementWriter {
  readonly #renderer: Renderer;
  readonly #values: unknown[] = [];
  readonly #origins: Origin[] = [];
  #written: Map<Fragment, string> | undefined;
  #aliases = 0;

  constructor(renderer: Renderer) {
    this.#renderer = renderer;
  }

  /** Gives a mark that `finish` numbers. Text cannot hold NUL, so nothing else looks like one. */
  bind(value: unknown, origin: Origin): string {
    if (value instanceof ColumnValue) return this.bind(value.value, { ...origin, column: value.column });
    this.#origins.push(origin);
    return `\0${this.#values.push(value) - 1}\0`;
  }

  /** A fragment keeps its numbers wherever it repeats, so PostgreSQL sees one expression. */
  fragment(fragment: Fragment, origin: Origin): string {
    const { parts, values } = fragment;
    if (values.length === 0) return parts[0] as string;
    this.#written ??= new Map();
    let text = this.#written.get(fragment);
    if (text === undefined) {
      text = parts.reduce((before, part, index) => before + this.bind(values[index - 1], origin) + part);
      this.#written.set(fragment, text);
    }
    return text;
  }

  sql(sql: SQL, origin: Origin): string {
    return this.fragment(this.#renderer.renderOnce(sql), origin);
  }

  alias(): string {
    return `_e${++this.#aliases}`;
  }

  /** Only the values that the text came to use are sent: PostgreSQL refuses any others. */
  finish(marked: string): Statement {
    const values: unknown[] = [];
    const origins: Origin[] = [];
    const numbers: number[] = [];
    const pieces = marked.split('\0');
    for (let at = 1; at < pieces.length; at += 2) {
      const index = Number(pieces[at]);
      if (numbers[index] === undefined) {
        numbers[index] = values.push(this.#values[index]);
        origins.push(this.#origins[index] as Origin);
      }
      pieces[at] = `$${numbers[index]}`;
    }
    if (values.length > MAX_PARAMETERS) {
      const message = `The arguments hold ${values.length} values, and a statement takes ${MAX_PARAMETERS}. Send fewer.`;
      throw new InputError('TOO_MANY_VALUES', message);
    }
    return { text: pieces.join(''), values, origins };
  }
}
