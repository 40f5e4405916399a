import type { Field } from '../../tables/field.js';
import { findsOneRow, type Link, sourcesOf } from '../../tables/join.js';
import type { Source } from '../../tables/source.js';
import { isInteger } from '../../values/type.js';
import { equalityOf } from '../comparison.js';
import { neutral } from '../parameters.js';
import { childrenOf, type ReadPlan } from '../plan.js';
import type { StatementWriter } from '../statement.js';
import { conjunctsOf, testOf } from './conditions.js';

/** The row that a nested read joins to. */
export interface ParentRow {
  column(field: Field): string;
  /** The value that this field has in every parent, if the statement says which. */
  constantOf(field: Field): string | undefined;
}

/** One of the conditions that all rows of a scan meet. */
export interface Condition {
  readonly sql: string;
  /** The column that it restricts to one value or to a list of values. */
  readonly field?: Field;
  /** SQL for that one value, which may be `null`. */
  readonly value?: string;
  /** Whether the value is a parameter or a literal, as opposed to another row's column. */
  readonly isConstant?: boolean;
  /** Whether it must stay a plain equality, because shard routing and partition pruning depend on that. */
  readonly isPlain?: boolean;
  /** For a list of values: a single-column FROM item that returns them, and their count if it is known. */
  readonly values?: { from(): string | undefined; readonly count?: number };
  /** Set if this is a join condition. */
  readonly link?: Link;
}

/** Types whose `=` agrees with their order, and whose values a parameter can stand for. */
const ORDERED_TYPES = /^(int[248]|numeric|text|uuid|enum|bool|date|timestamp|timestamptz)$/;
const HAS_SUBQUERY = /\bselect\b/i;
/** SQL that may depend on the session. The planner treats a stable function's result as a constant. */
const MAY_READ_SESSION =
  /\b(?!(?:and|or|not|in|any|all|array)\b)\w+"?\s*\(|\b(select|current_\w+|session_user|user)\b(?!")/i;

/** The FROM and WHERE for one plan's rows under one parent, and what those conditions imply about the rows. */
export class RowFilter {
  readonly conditions: readonly Condition[];
  readonly from: string;
  /** A FROM clause with the same columns, which needs no parent. */
  readonly declaredFrom: string;
  /** Whether the conditions fix a whole unique key, so that at most one row matches. */
  readonly isSingle: boolean;
  readonly #writer: StatementWriter;
  readonly #plan: ReadPlan;
  readonly #constants = new Map<Field, string>();

  constructor(writer: StatementWriter, plan: ReadPlan, parent: ParentRow | undefined) {
    this.#writer = writer;
    this.#plan = plan;
    const { source, bridge, links, call } = plan.target;
    const sources = sourcesOf(plan.target);
    this.declaredFrom = sources
      .map(({ from }) => writer.sql(from, { plan }))
      .reverse()
      .join(', ');
    this.from = call ? writer.withParent(parent?.column, () => writer.fragment(call, { plan })) : this.declaredFrom;
    const own = plan.filter
      .flatMap((fragment) => conjunctsOf(writer.withParent(parent?.column, () => writer.fragment(fragment, { plan }))))
      .map((conjunct) => this.#condition(conjunct));
    for (const { field, value, isConstant } of own)
      if (field && isConstant && value !== 'null') this.#constants.set(field, value as string);
    const bridgeRow = {
      column: (field: Field) => this.column(field),
      constantOf: (field: Field) => this.constantOf(field),
    };
    const conditions = [
      ...(parent ? this.#joins(bridge?.source ?? source, links, parent, true) : []),
      ...(bridge ? this.#joins(source, bridge.links, bridgeRow, false) : []),
      ...own,
    ];

    const isEqual = (field: Field): boolean =>
      conditions.some((each) => each.field === field && each.value !== undefined && each.value !== 'null');
    this.isSingle = !bridge && source.keys.some((key) => key.every(isEqual));
    this.conditions = conditions.map((each) =>
      this.isSingle && each.field && !HAS_SUBQUERY.test(each.sql) ? { ...each, sql: neutral(each.sql) } : each,
    );
    const readsSession = sources.some((each) => writer.tableOf(each)?.readsSession !== false);
    const mayVary = this.isSingle ? HAS_SUBQUERY : MAY_READ_SESSION;
    if ((readsSession && !this.isSingle) || own.some(({ sql, value }) => value === undefined && mayVary.test(sql)))
      writer.dependsOnValues = true;
  }

  column(field: Field): string {
    return this.#writer.sql(field.expression, { plan: this.#plan });
  }

  constantOf(field: Field): string | undefined {
    return this.#constants.get(field);
  }

  /** Whether the database lets a table's column be NULL, whatever its declaration says. */
  isNullable(field: Field): boolean {
    if (this.#plan.target.call) return true;
    return this.#writer.tableOf(this.sourceOf(field))?.notNull.includes(this.#writer.nameOf(field)) === false;
  }

  /**
   * Whether to keep the field out of row comparisons. They do not prune partitions, and an index scan may start from
   * another condition on the same column instead.
   */
  needsPlainBound(field: Field | undefined): boolean {
    if (!field) return false;
    const isTested = ({ sql, link, field: held }: Condition): boolean =>
      link ? !held && link.child === field : sql.startsWith(`(${this.column(field)} `) && !held;
    return this.#picksPartition(field) || this.conditions.some(isTested);
  }

  sourceOf(field: Field): Source {
    const { source, bridge } = this.#plan.target;
    return bridge?.source.fields.includes(field) ? bridge.source : source;
  }

  /**
   * The join conditions. A constant in the parent is passed down, and repeated where Citus needs it to pick a shard.
   */
  #joins(source: Source, links: readonly Link[], parent: ParentRow, isFixed: boolean): Condition[] {
    return links.flatMap((link): Condition[] => {
      const { operator, collate } = equalityOf(this.#writer, link, findsOneRow(source, links));
      const [field, value] = [link.child, parent.column(link.parent)];
      const sql = `${this.column(field)} ${operator} ${value}${collate}`;
      const isAlike = isInteger(field.type) ? isInteger(link.parent.type) : field.type.name === link.parent.type.name;
      if (operator !== '=' || collate || !isAlike || !isOrdered(field)) return [{ sql, link }];
      const constant = parent.constantOf(link.parent);
      if (constant !== undefined) this.#constants.set(field, constant);
      if (constant === undefined || !(links.length > 1 || this.#picksShard(field)))
        return [isFixed ? { sql, link, field, value, isPlain: this.#picksPartition(field) } : { sql, link, field }];
      const repeated = {
        sql: `${this.column(field)} = ${constant}`,
        field,
        value: constant,
        isConstant: true,
        isPlain: true,
      };
      return [{ sql, link }, repeated];
    });
  }

  #condition(conjunct: string): Condition {
    const sql = `(${conjunct})`;
    const test = testOf(conjunct);
    const fields = test ? sourcesOf(this.#plan.target).flatMap((source) => source.fields) : [];
    const field = fields.find((each) => this.column(each) === test?.column);
    if (!test || !field || !isOrdered(field)) return { sql };
    if (test.kind === 'null') return { sql, field, value: 'null', isConstant: true, isPlain: true };
    this.#writer.compares(field);
    const isPlain = this.#picksShard(field) || this.#picksPartition(field);
    if (test.kind === 'equal') return { sql, field, value: test.operand, isConstant: true, isPlain };
    if (isPlain) return { sql };
    if (test.kind === 'subquery') {
      const isCorrelated = fields.some((each) => test.operand.includes(this.column(each)));
      // These types have no collation, so the subquery and the column agree on which values are distinct.
      const isComparable = isInteger(field.type) || field.type.name === 'uuid';
      return isCorrelated || !isComparable ? { sql } : { sql, field, values: { from: () => `(${test.operand})` } };
    }
    const from = (): string | undefined => {
      const stored = this.#writer.typeOfField(field);
      if (stored?.operatorSchema || stored?.collation?.isDeterministic === false) return undefined;
      const cast = (value: string): string => `${neutral(value)}::${stored?.sql}`;
      return test.kind === 'list'
        ? `unnest(array[${test.operands.map(cast).join(', ')}])`
        : `unnest(${cast(test.operand)}[])`;
    };
    const count = test.kind === 'list' ? test.operands.length : this.#writer.deriveAt(test.operand, roughLength);
    return { sql, field, values: { from, count } };
  }

  /**
   * Whether the field may be a distribution column. A schema designed for sharding has the tenant in its composite
   * joins, so such columns count even without Citus.
   */
  #picksShard(field: Field): boolean {
    const joinsBy = (links: readonly Link[] = []): boolean =>
      links.length > 1 && links.some((link) => link.parent === field);
    const joins = (plan: ReadPlan): boolean =>
      plan.members ? plan.members.some(({ target }) => joinsBy(target.links)) : joinsBy(plan.target.links);
    return (
      this.#writer.tableOf(this.sourceOf(field))?.distributionColumn === this.#writer.nameOf(field) ||
      joinsBy(this.#plan.target.bridge?.links) ||
      (this.#plan.kind !== 'aggregate' && childrenOf({ ...this.#plan, members: undefined }).some(joins))
    );
  }

  #picksPartition(field: Field): boolean {
    return this.#writer.tableOf(this.sourceOf(field))?.partitionKey.includes(this.#writer.nameOf(field)) ?? false;
  }
}

/** An upper bound on an array's length, rounded so that lists of similar length share a cached statement. */
function roughLength(array: unknown): number {
  const length = String(array).split(',').length;
  return length <= 5 ? 5 : Math.ceil(length / 10) * 10;
}

function isOrdered({ type }: Field): boolean {
  return !type.isArray && ORDERED_TYPES.test(type.name);
}

export function where(conditions: readonly string[]): string {
  return conditions.length === 0 ? '' : ` where ${conditions.join(' and ')}`;
}
