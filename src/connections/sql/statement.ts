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

/** An operand whose type the statement's text rests on. */
export interface Assumption {
  readonly operand: Operand;
  /** Undefined if it has not been looked up yet. The text is then of no use. */
  readonly stored: StoredType | undefined;
  /** False for a column that the statement does not read, and so cannot report on. */
  isRead: boolean;
}

export interface Statement {
  readonly text: string;
  readonly values: readonly unknown[];
  readonly origins: readonly ParameterSource[];
  /** Whether other values, or another session's settings, could want another plan. */
  readonly dependsOnValues: boolean;
}

/** What is known of the database while a statement is written. Undefined is what has yet to be looked up. */
interface KnownSchema {
  type(operand: Operand): StoredType | undefined;
  table(source: Source): StoredTable | undefined;
  /** False once a constraint has turned out to be gone. */
  readonly isReliable: boolean;
}

/** The index that one scan of a plan asks for. */
export interface IndexWish {
  readonly source: Source;
  /** The columns that are held equal, which have to lead it. */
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
  /** Subqueries that are true while the constraints hold on which the text relies. */
  readonly constraints = new Map<string, string>();
  /** What the text has taken from its inputs, besides parameters. */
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

  /** Gives a mark that `finish` numbers. Text cannot hold NUL, so nothing else looks like one. */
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

  /** A fragment keeps its numbers wherever it repeats, so PostgreSQL sees one expression. */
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

  /** Binds a value that another request's input would give otherwise. */
  bindFrom<Input extends object>(input: Input, pick: (input: Input) => unknown, origin: ParameterSource): string {
    return this.bind(pick(input), { ...origin, from: { input, pick } });
  }

  /** Asks something of an input that decides the text. The answer is a primitive. */
  derive<Input extends object, Value>(input: Input, pick: (input: Input) => Value): Value {
    const value = pick(input);
    this.findings.push({ from: { input, pick }, value });
    return value;
  }

  /** The same for the value behind a mark. */
  deriveAt<Value>(mark: string, ask: (value: unknown) => Value): Value {
    const index = Number(mark.slice(1, -1));
    const from = this.#origins[index]?.from;
    return from ? this.derive(from.input, composed(from.pick, ask)) : ask(this.#values[index]);
  }

  /** With its values in place, to compare it with other text. Never for running. */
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

  /** Undefined for a subquery or function, and for a table that has not been looked up yet. The text is then of no use. */
  tableOf(source: Source): StoredTable | undefined {
    if (source.fields[0]?.fromItem.relation && !source.rowTypeOf && !this.tables.has(source))
      this.tables.set(source, this.#catalog.table(source));
    return this.tables.get(source);
  }

  /** Says whether the statement may rely on a constraint, and has it check that one with this SELECT. */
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
      throw new ConfigurationError(`The parent's "${field.name}" is used outside the "where" that got it.`);
    return this.#parent(field);
  }

  alias(): string {
    return `${this.#aliasPrefix}${++this.#aliases}`;
  }

  /** Keeps the aliases apart from the name of a FROM item, which would hide one from the subqueries below it. */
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

  /** The same as it was last seen, for a field whose table the statement may have no right to read. */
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

  /** Those of them whose types the statement does not report already. */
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

  /** Only the values that the text came to use are sent: PostgreSQL refuses any others. */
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
      const message = `The arguments hold ${values.length} values, and a statement takes ${MAX_PARAMETERS}. Send fewer.`;
      throw new InputError('TOO_MANY_VALUES', message);
    }
    return { text: pieces.join(''), values, origins, dependsOnValues };
  }
}
