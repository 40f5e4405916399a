import { isSQLWrapper, type SQL } from 'drizzle-orm';
import { ConfigurationError, InputError } from '../errors.js';
import { columnName, type Field } from '../tables/field.js';
import { DeferredSql, type Fragment, type Renderer } from '../tables/fragment.js';
import type { SortTerm } from '../tables/order.js';
import type { Source } from '../tables/source.js';
import type { StoredTable } from '../tables/stored-table.js';
import type { StoredType } from '../values/stored-type.js';
import type { IndexNeed } from './access/indexes.js';
import type { Derived, ParameterSource } from './parameters.js';
import { ColumnValue, composed, valueAt } from './parameters.js';
import type { Operand } from './type-lookup.js';

/** An operand whose type the statement's text depends on. */
export interface Assumption {
  readonly operand: Operand;
  /** Undefined if it has not been looked up yet. The statement must then be written again after the lookup. */
  readonly stored: StoredType | undefined;
  /** False for a column that the statement does not read, and so cannot report on. */
  isRead: boolean;
}

export interface Statement {
  readonly text: string;
  readonly values: readonly unknown[];
  readonly origins: readonly ParameterSource[];
  /** Whether the best query plan may depend on the parameter values or on session settings. */
  readonly dependsOnValues: boolean;
}

/** What is known about the database while a statement is written. Undefined means not looked up yet. */
interface KnownSchema {
  type(operand: Operand): StoredType | undefined;
  table(source: Source): StoredTable | undefined;
  /** False once a constraint has turned out to be gone. */
  readonly isReliable: boolean;
}

/** The index that one scan of a plan asks for. */
export interface IndexWish {
  readonly source: Source;
  /** The columns that are compared for equality, which must come first in the index. */
  readonly equal: readonly Field[];
  readonly terms: readonly SortTerm[];
  readonly need: IndexNeed;
}

const MAX_PARAMETERS = 65_535;

/** Numbers the parameters and aliases of one statement while it is written. */
export class StatementWriter {
  /** Set by a scan whose plan may depend on more than its parameters. */
  dependsOnValues = false;
  readonly tables = new Map<Source, StoredTable | undefined>();
  /** Subqueries that check that the constraints which the statement relies on still exist. */
  readonly constraints = new Map<string, string>();
  /** The results of `derive`. A cached statement is reused only if new inputs give the same results. */
  readonly findings: { readonly from: Derived | undefined; readonly value: unknown }[] = [];
  readonly wishes: IndexWish[] = [];
  readonly #renderer: Renderer;
  readonly #catalog: KnownSchema;
  readonly #values: unknown[] = [];
  readonly #origins: ParameterSource[] = [];
  readonly #assumptions = new Map<Field | string, Assumption>();
  readonly #comparedFields = new Set<Field>();
  #aliasPrefix = '_e';
  #written: Map<Fragment, string> | undefined;
  #aliases = 0;
  #parent: ((field: Field) => string) | undefined;

  constructor(renderer: Renderer, catalog: KnownSchema) {
    this.#catalog = catalog;
    this.#renderer = renderer;
  }

  /** Returns a placeholder that `finish` numbers. It is delimited by NUL, which cannot occur in SQL text. */
  bind(value: unknown, origin: ParameterSource): string {
    if (isSQLWrapper(value)) return this.sql(value.getSQL(), { ...origin, from: undefined });
    if (value instanceof DeferredSql) return value.write(this);
    if (value instanceof ColumnValue) {
      const parameter = this.bind(value.value, { ...origin, column: value.field.name, subject: value.subject });
      return value.convert?.(parameter) ?? parameter;
    }
    this.#origins.push(origin);
    return `\0${this.#values.push(value) - 1}\0`;
  }

  /** A repeated fragment reuses its parameter numbers, so that PostgreSQL sees the same expression each time. */
  fragment(fragment: Fragment, origin: ParameterSource): string {
    const { parts, values } = fragment;
    if (values.length === 0) return parts[0] as string;
    this.#written ??= new Map();
    let text = this.#written.get(fragment);
    if (text === undefined) {
      text = parts.reduce(
        (before, part, index) =>
          before +
          this.bind(values[index - 1], { ...origin, from: { input: fragment, pick: valueAt(index - 1) } }) +
          part,
      );
      this.#written.set(fragment, text);
    }
    return text;
  }

  sql(sql: SQL, origin: ParameterSource): string {
    return this.fragment(this.#renderer.renderOnce(sql), origin);
  }

  /** Binds a value from a per-request input, and records how to get it again when the statement is reused. */
  bindFrom<Input extends object>(input: Input, pick: (input: Input) => unknown, origin: ParameterSource): string {
    return this.bind(pick(input), { ...origin, from: { input, pick } });
  }

  /** Computes a primitive from an input, and records that the statement's text depends on it. */
  derive<Input extends object, Value>(input: Input, pick: (input: Input) => Value): Value {
    const value = pick(input);
    this.findings.push({ from: { input, pick }, value });
    return value;
  }

  /** Like `derive`, for the value behind a placeholder. */
  deriveAt<Value>(mark: string, ask: (value: unknown) => Value): Value {
    const index = Number(mark.slice(1, -1));
    const from = this.#origins[index]?.from;
    return from ? this.derive(from.input, composed(from.pick, ask)) : ask(this.#values[index]);
  }

  /** The SQL with its values inlined, for comparing with other text. It is not escaped, so never run it. */
  inlined(sql: string): string {
    return sql.replace(/\0\+?\d+\0/g, (mark) => `'${this.deriveAt(mark, String)}'`);
  }

  /** A field's value in the form that its decoder expects. */
  selected(field: Field, value: string): string {
    return field.transport === 'typed' ? this.#renderer.selected(field.decoder, value) : value;
  }

  nameOf(field: Field): string {
    return columnName(field, this.#renderer);
  }

  /**
   * Undefined for a subquery or function. Also undefined for a table that has not been looked up yet, in which case the
   * statement must be written again.
   */
  tableOf(source: Source): StoredTable | undefined {
    if (source.fields[0]?.fromItem.relation && !source.rowTypeOf && !this.tables.has(source))
      this.tables.set(source, this.#catalog.table(source));
    return this.tables.get(source);
  }

  /** Returns whether the statement may rely on a constraint. If so, adds `select` to check that it still exists. */
  relyOn(select: (text: (value: string) => string) => string): boolean {
    const key = select(JSON.stringify);
    if (this.#catalog.isReliable && !this.constraints.has(key))
      this.constraints.set(key, `(${select((value) => `${this.bind(value, {})}::text`)})`);
    return this.#catalog.isReliable;
  }

  /** Writes a condition, in which `parentColumn` names the columns of this parent. */
  withParent(parent: ((field: Field) => string) | undefined, write: () => string): string {
    this.#parent = parent;
    return write();
  }

  parentColumn(field: Field): string {
    if (!this.#parent)
      throw new ConfigurationError(`The parent's "${field.name}" can be used only in the "where" that received it.`);
    return this.#parent(field);
  }

  alias(): string {
    return `${this.#aliasPrefix}${++this.#aliases}`;
  }

  /** Picks an alias prefix that cannot collide with this FROM item's name, which would shadow the alias. */
  avoidNameOf(from: SQL): void {
    const name = this.#renderer.renderOnce(from).parts.at(-1) as string;
    while (name.includes(`"${this.#aliasPrefix}`)) this.#aliasPrefix += 'e';
  }

  /** The stored type of a field that the statement reads. */
  typeOfField(field: Field): StoredType | undefined {
    const assumption = this.#assume(field, () => this.#operandOf(field));
    assumption.isRead = true;
    return assumption.stored;
  }

  /** A field's last known type. The statement does not recheck it, since it may lack permission to read that table. */
  lastTypeOfField(field: Field): StoredType | undefined {
    return field.fromItem.relation && this.#assume(field, () => this.#operandOf(field)).stored;
  }

  typeOfExpression(expression: string, from: string): StoredType | undefined {
    const assumption = this.#assume(`${expression} from ${from}`, () => ({ expression, from }));
    assumption.isRead = true;
    return assumption.stored;
  }

  get assumptions(): Assumption[] {
    return [...this.#assumptions.values()];
  }

  /** Notes a column that a parameter takes its type from. */
  compares(field: Field): void {
    this.#comparedFields.add(field);
  }

  /** The compared columns whose types the statement does not already report. */
  comparedColumns(): Operand[] {
    return [...this.#comparedFields]
      .filter((field) => !this.#assumptions.get(field)?.isRead)
      .map((field) => this.#operandOf(field));
  }

  #assume(key: Field | string, operandOf: () => Operand): Assumption {
    let assumption = this.#assumptions.get(key);
    if (!assumption) {
      const operand = operandOf();
      assumption = { operand, stored: this.#catalog.type(operand), isRead: false };
      this.#assumptions.set(key, assumption);
    }
    return assumption;
  }

  #operandOf(field: Field): Operand {
    const { from, relation } = field.fromItem;
    const operand = { expression: this.sql(field.expression, {}), from: this.sql(from, {}) };
    if (!relation) return operand;
    const names = (): [string, string] => [
      this.bind(this.sql(relation, {}), {}),
      this.bind(columnName(field, this.#renderer), {}),
    ];
    return { ...operand, column: { field, names } };
  }

  /** Numbers the placeholders. Only values that the text uses are sent, since PostgreSQL rejects unused ones. */
  finish(marked: string): Statement {
    const values: unknown[] = [];
    const origins: ParameterSource[] = [];
    const numbers: number[] = [];
    let { dependsOnValues } = this;
    const pieces = marked.split('\0');
    for (let at = 1; at < pieces.length; at += 2) {
      const index = Number(pieces[at]);
      const origin = this.#origins[index] as ParameterSource;
      dependsOnValues ||= origin.plan !== undefined && origin.cursor === undefined && pieces[at]?.[0] !== '+';
      if (numbers[index] === undefined) {
        numbers[index] = values.push(this.#values[index]);
        origins.push(origin);
      }
      pieces[at] = `$${numbers[index]}`;
    }
    if (values.length > MAX_PARAMETERS) {
      const message = `The arguments hold ${values.length} values, and the limit is ${MAX_PARAMETERS}. Send fewer.`;
      throw new InputError('TOO_MANY_VALUES', message);
    }
    return { text: pieces.join(''), values, origins, dependsOnValues };
  }
}
