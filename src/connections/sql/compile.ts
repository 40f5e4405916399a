import { nearbyRange } from '../keyset/nearby.js';
import { rowsToRead } from '../keyset/page.js';
import type { Field } from '../tables/field.js';
import { sourcesOf } from '../tables/join.js';
import type { ParentRow } from './access/row-filter.js';
import { cell, forEachRow, jsonArray, ownCells } from './cells.js';
import { keyArray, type ParentKey } from './parent-keys.js';
import type { ChildPlan, Member, OnePlan } from './plan.js';
import {
  type AggregatePlan,
  childrenOf,
  type ListPlan,
  looksAhead,
  type PagePlan,
  type Projection,
  type ReadPlan,
} from './plan.js';
import { RowMeter } from './rows/row-meter.js';
import type { ScanRange } from './rows/row-query.js';
import { RowQuery, type RowSubquery } from './rows/row-query.js';
import type { Rows } from './rows/union-query.js';
import { UnionQuery } from './rows/union-query.js';
import type { StatementWriter } from './statement.js';

export interface Read {
  readonly plan: ReadPlan;
  /** Reads the plan once for each of these, and gives an array of results. */
  readonly parents?: readonly ParentKey[] | undefined;
  /** The total number of rows that the metered lists may return. */
  readonly rowBudget?: number | undefined;
}

/** Compiles a plan to one SQL expression that returns its result as JSON text. */
export function compile({ plan, parents, rowBudget }: Read, writer: StatementWriter): string {
  avoidNames(writer, plan);
  const meter = new RowMeter(writer, rowBudget);
  const compiler = new Compiler(writer, meter);
  const value = parents ? compiler.batch(plan, parents) : compiler.read(plan, undefined);
  // A list and a batch are SQL arrays, and the rest is JSON already.
  const convert = parents || plan.kind === 'list' ? 'to_json' : '';
  return `${convert}(${meter.started(value)})::text`;
}

function avoidNames(writer: StatementWriter, plan: ReadPlan): void {
  for (const source of sourcesOf(plan.target)) writer.avoidNameOf(source.from);
  for (const child of childrenOf(plan)) avoidNames(writer, child);
}

/** A nested read is a subquery in its parent's select list, which runs once per row as a LATERAL join would. */
class Compiler {
  readonly #writer: StatementWriter;
  readonly #meter: RowMeter;

  constructor(writer: StatementWriter, meter: RowMeter) {
    this.#writer = writer;
    this.#meter = meter;
  }

  read(plan: ReadPlan, parent: ParentRow | undefined): string {
    if (plan.kind === 'aggregate') return this.#aggregate(plan, new RowQuery(this.#writer, plan, parent), parent);
    if (plan.kind === 'one') return this.#one(plan, parent);
    const query = plan.members
      ? new UnionQuery(this.#writer, plan, plan.members, parent)
      : new RowQuery(this.#writer, plan, parent);
    return plan.kind === 'list' ? this.#list(plan, query) : this.#page(plan, query);
  }

  /** The parents come as one array per joined column, so the text is the same for any number of them. */
  batch(plan: ReadPlan, parents: readonly ParentKey[]): string {
    const { links } = plan.target;
    const writer = this.#writer;
    const arrays = links.map((link, index) => keyArray(writer, link, parents, index));
    const alias = writer.alias();
    const indexOf = (field: Field): number => links.findIndex((link) => link.parent === field);
    const parent: ParentRow = {
      column: (field) => `${alias}._c${indexOf(field)}${arrays[indexOf(field)]?.cast}`,
      constantOf: (field) => arrays[indexOf(field)]?.constant,
    };
    const value = this.#meter.below(() => this.read(plan, parent));
    return forEachRow(
      arrays.map(({ sql }) => sql),
      alias,
      `to_json(${value})`,
    );
  }

  #one(plan: OnePlan, parent: ParentRow | undefined): string {
    const firstOf = (member: Member, wrap: (cells: string) => string): string => {
      const subquery = new RowQuery(this.#writer, member === plan ? plan : { ...plan, ...member }, parent).subquery({
        limit: 1,
      });
      const cells = [...this.#cells(member.projection, subquery), ...(plan.withPosition ? subquery.position() : [])];
      return `(select ${wrap(jsonArray(cells))} from ${subquery.from()})`;
    };
    if (!plan.members) return firstOf(plan, String);
    // COALESCE stops at the first member that has a row.
    return `coalesce(${plan.members.map((member, at) => firstOf(member, (cells) => jsonArray([String(at), cells]))).join(', ')})`;
  }

  #list(plan: ListPlan, query: Rows): string {
    const subquery = query.subquery({ limit: plan.limit, offset: plan.offset });
    const write = (): string =>
      rowArray(
        perMember(plan, subquery, (member, own) => this.#cells(member.projection, own)),
        subquery,
      );
    return this.#meter.counted(write, plan.isMetered ?? false);
  }

  #page(plan: PagePlan, query: RowQuery | UnionQuery): string {
    const { window, needs, aggregates = [], radius = 0 } = plan;
    for (const bound of [window.near, window.far]) if (bound) query.check(bound);
    const probes: string[] = [];
    if (window.backward ? needs.hasNextPage : needs.hasPreviousPage) {
      if (window.near && window.keep === undefined) probes.push(query.anyBehind(window.near, window.backward));
      if (window.offset > 0)
        probes.push(query.anyWithin({ backward: window.backward, near: window.near, far: window.far }));
    }
    const values = aggregates.map((field) =>
      cell(field.transport, this.#writer.selected(field, this.#writer.sql(field.expression, { plan }))),
    );
    const computed = values.length > 0 && query instanceof RowQuery ? query.aggregate(jsonArray(values)) : `'[]'::json`;
    return jsonArray([
      needs.rows || looksAhead(plan) ? this.#meter.counted(() => this.#pageRows(plan, query), false) : 'null',
      needs.totalCount ? query.count(plan.maxCount) : 'null',
      probes.join(' or ') || 'null',
      ...(values.length > 0 || radius > 0 ? [computed] : []),
      ...(radius > 0 ? [this.#nearbyRows(plan, query, radius)] : []),
    ]);
  }

  /** Selects only the sort values, which allows an index-only scan. */
  #nearbyRows(plan: PagePlan, query: Rows, radius: number): string {
    const { backward, near, offset, size } = plan.window;
    const { from, to } = nearbyRange(plan.window, radius);
    const edgesOf = (range: ScanRange, numberOf: (row: string) => string): string => {
      const subquery = query.subquery(range);
      const number = numberOf(`row_number() over (${subquery.orderBy.trim()})`);
      const position = jsonArray(perMember(plan, subquery, (_, own) => own.position()));
      const numbered = `(select ${number} _n, ${position} _p from ${subquery.from()}) ${this.#writer.alias()}`;
      return `array(select json_build_array(_n, _p) from ${numbered} where _n % ${size} = 0 or (_n + 1) % ${size} = 0)`;
    };
    const start = Math.max(from, -offset);
    const ahead = edgesOf(
      { backward, near, offset: offset + start, limit: to - start + 1 },
      (row) => `${row} + ${start - 1}`,
    );
    if (!near || start === from) return ahead;
    // Reading the other way, the first row is the cursor's own.
    const behind = { ...near, ties: backward ? 'after' : 'before' } as const;
    return `${ahead} || ${edgesOf({ backward: !backward, near: behind, limit: start - from }, (row) => `${start} - ${row}`)}`;
  }

  #pageRows(plan: PagePlan, query: Rows): string {
    const { window, needs, order } = plan;
    const isLookingAhead = looksAhead(plan);
    const subquery = query.subquery({ ...window, limit: isLookingAhead ? rowsToRead(window) : window.size });
    // Skip the children of the extra look-ahead row, since their cost would multiply at every level.
    const guard = isLookingAhead ? `row_number() over (${subquery.orderBy.trim()}) <= ${window.size}` : undefined;
    const cells = perMember(plan, subquery, ({ projection }, own) => [
      ...this.#cells(projection, own, guard),
      ...(needs.cursors ? own.position() : []),
    ]);
    // Equal values can differ as text (1.0 and 1.00), so PostgreSQL judges ties.
    if (!order.isUnique) cells.push(`rank() over (${subquery.orderBy.trim()})`);
    return rowArray(cells, subquery);
  }

  #aggregate(plan: AggregatePlan, query: RowQuery, parent: ParentRow | undefined): string {
    let values = 'null';
    if (plan.aggregates.length > 0) {
      const subquery = query.subquery({ limit: plan.limit, offset: plan.offset });
      const calls = plan.aggregates.map(({ function: name, fields, distinct, transport }) => {
        const operand =
          fields.length === 0 ? '*' : `${distinct ? 'distinct ' : ''}(${fields.map(subquery.column).join(', ')})`;
        return cell(transport, `${typeof name === 'string' ? name : this.#writer.sql(name, { plan })}(${operand})`);
      });
      values = `(select ${jsonArray(calls)} from ${subquery.from()})`;
    }
    return jsonArray([values, plan.list ? this.read(plan.list, parent) : 'null']);
  }

  #cells(projection: Projection, subquery: RowSubquery, guard?: string): string[] {
    const nested = (child: ChildPlan): string => {
      if (child.kind === 'value')
        return cell(child.field.transport, this.#writer.selected(child.field, subquery.column(child.field)));
      const value = this.read(child, subquery);
      const guards = [
        guard ?? [],
        child.onlyIf ? `${subquery.column(child.onlyIf.field)} = ${child.onlyIf.index}` : [],
      ].flat();
      return guards.length > 0 ? `case when ${guards.join(' and ')} then ${value} end` : value;
    };
    return [...ownCells(this.#writer, projection, subquery.column), ...projection.children.map(nested)];
  }
}

/** A row's cells, or for a union its member's number and that member's cells. */
function perMember(
  plan: ListPlan | PagePlan,
  subquery: RowSubquery,
  cellsOf: (member: Member, own: RowSubquery) => string[],
): string[] {
  const { union } = subquery;
  if (!plan.members || !union) return cellsOf(plan, subquery);
  const branches = plan.members.map(
    (member, at) => `when ${at} then ${jsonArray(cellsOf(member, union.members[at] as RowSubquery))}`,
  );
  return [union.member, `case ${union.member} ${branches.join(' ')} end`];
}

/** ARRAY keeps its subquery's order, and the planner knows that the rows arrive in it. */
function rowArray(cells: readonly string[], subquery: RowSubquery): string {
  return `array(select ${jsonArray(cells)} from ${subquery.from()}${subquery.orderBy})`;
}
