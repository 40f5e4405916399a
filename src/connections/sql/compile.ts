import { rowsToRead } from '../keyset/page.js';
import type { Transport } from '../tables/field.js';
import { sourcesOf } from '../tables/join.js';
import { exactText } from '../values/exact-text.js';
import { keyArray, type ParentKey } from './parent-keys.js';
import {
  type AggregatePlan,
  childrenOf,
  type ListPlan,
  looksAhead,
  type PagePlan,
  type Projection,
  type ReadPlan,
} from './plan.js';
import { RowMeter } from './row-meter.js';
import { type ParentColumn, RowQuery, type RowSubquery } from './row-query.js';
import type { StatementWriter } from './statement.js';

export interface Read {
  readonly plan: ReadPlan;
  /** Reads the plan once for each of these, and gives an array of results. */
  readonly parents?: readonly ParentKey[] | undefined;
  /** How many rows the metered lists may produce between them. */
  readonly rowBudget?: number | undefined;
}

const MAX_FUNCTION_ARGUMENTS = 100;

/** One value, which is the plan's result as JSON text. */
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

/** A value as a member of a JSON array. */
function cell(transport: Transport, value: string): string {
  if (transport === 'json') return value;
  if (transport === 'text') return `${value}::text`;
  if (transport !== 'typed') return transport(value);
  // CONCAT calls the type's output function, as the wire protocol does. A cast to text may not.
  const typed = `json_build_array(pg_typeof(coalesce(${value}, null))::oid::int8, concat(${value}))`;
  return `case when ${value} is distinct from null then ${typed} end`;
}

export function jsonArray(members: readonly string[]): string {
  if (members.length <= MAX_FUNCTION_ARGUMENTS) return `json_build_array(${members.join(', ')})`;
  return `to_json(array[${members.map((member) => `to_json(${member})`).join(', ')}])`;
}

/** A nested read is a subquery in its parent's select list, which runs once per row as a LATERAL join would. */
class Compiler {
  readonly #writer: StatementWriter;
  readonly #meter: RowMeter;

  constructor(writer: StatementWriter, meter: RowMeter) {
    this.#writer = writer;
    this.#meter = meter;
  }

  read(plan: ReadPlan, parent: ParentColumn | undefined): string {
    const query = new RowQuery(this.#writer, plan, parent);
    switch (plan.kind) {
      case 'one': {
        const subquery = query.subquery({ limit: 1 });
        const cells = [
          ...this.#cells(plan.projection, subquery),
          ...(plan.withPosition ? position(plan, query, subquery) : []),
        ];
        return `(select ${jsonArray(cells)} from ${subquery.from()})`;
      }
      case 'list':
        return this.#list(plan, query);
      case 'page':
        return this.#page(plan, query);
      case 'aggregate':
        return this.#aggregate(plan, query, parent);
    }
  }

  /** The parents come as one array per joined column, so the text is the same for any number of them. */
  batch(plan: ReadPlan, parents: readonly ParentKey[]): string {
    const { links } = plan.target;
    const writer = this.#writer;
    const arrays = links.map((link, index) =>
      keyArray(
        writer,
        link,
        parents.map((parent) => parent[index] ?? null),
      ),
    );
    const alias = writer.alias();
    const parent: ParentColumn = (field) => {
      const index = links.findIndex((link) => link.parent === field);
      return `${alias}._c${index}${arrays[index]?.cast}`;
    };
    const value = this.#meter.below(() => this.read(plan, parent));
    const columns = [...links.map((_, index) => `_c${index}`), '_n'].join(', ');
    const table = `unnest(${arrays.map((array) => array.sql).join(', ')}) with ordinality ${alias}(${columns})`;
    return `array(select to_json(${value}) from ${table} order by ${alias}._n)`;
  }

  #list(plan: ListPlan, query: RowQuery): string {
    const subquery = query.subquery({ limit: plan.limit, offset: plan.offset });
    const write = (): string => rowArray(this.#cells(plan.projection, subquery), subquery);
    return this.#meter.counted(write, plan.isMetered ?? false);
  }

  #page(plan: PagePlan, query: RowQuery): string {
    const { window, needs } = plan;
    const probes: string[] = [];
    if (window.backward ? needs.hasNextPage : needs.hasPreviousPage) {
      if (window.near && window.keep === undefined) probes.push(query.anyBehind(window.near, window.backward));
      if (window.offset > 0)
        probes.push(query.anyWithin({ backward: window.backward, near: window.near, far: window.far }));
    }
    return jsonArray([
      needs.rows || looksAhead(plan) ? this.#meter.counted(() => this.#pageRows(plan, query), false) : 'null',
      needs.totalCount ? query.count() : 'null',
      probes.join(' or ') || 'null',
    ]);
  }

  #pageRows(plan: PagePlan, query: RowQuery): string {
    const { window, needs, order } = plan;
    const isLookingAhead = looksAhead(plan);
    const subquery = query.subquery({ ...window, limit: isLookingAhead ? rowsToRead(window) : window.size });
    // The row past the page gets no children. They would multiply at every level.
    const guard = isLookingAhead ? `row_number() over (${subquery.orderBy.trim()}) <= ${window.size}` : undefined;
    const cells = this.#cells(plan.projection, subquery, guard);
    if (needs.cursors) cells.push(...position(plan, query, subquery));
    // Equal values can differ as text (1.0 and 1.00), so PostgreSQL judges ties.
    if (!order.isUnique) cells.push(`rank() over (${subquery.orderBy.trim()})`);
    return rowArray(cells, subquery);
  }

  #aggregate(plan: AggregatePlan, query: RowQuery, parent: ParentColumn | undefined): string {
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
    const nested = (child: ReadPlan): string => {
      const value = this.read(child, subquery.column);
      return guard ? `case when ${guard} then ${value} end` : value;
    };
    return [...ownCells(this.#writer, projection, subquery.column), ...projection.children.map(nested)];
  }
}

/** A row's own values, which come before its children. */
export function ownCells(writer: StatementWriter, { fields, exact }: Projection, column: ParentColumn): string[] {
  return [
    ...fields.map((field) => cell(field.transport, column(field))),
    ...exact.map((field) => exactText(field.type, column(field), () => writer.typeOfField(field))),
  ];
}

function position(plan: ReadPlan, query: RowQuery, subquery: RowSubquery): string[] {
  return plan.order.terms.map((term, index) =>
    exactText(term.type, subquery.keys[index] as string, () => query.typeOfTerm(index)),
  );
}

/** ARRAY keeps its subquery's order, and the planner knows that the rows arrive in it. */
function rowArray(cells: readonly string[], subquery: RowSubquery): string {
  return `array(select ${jsonArray(cells)} from ${subquery.from()}${subquery.orderBy})`;
}
