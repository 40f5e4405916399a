import { reverse } from '../../keyset/term.js';
import type { Field } from '../../tables/field.js';
import { findsOneRow } from '../../tables/join.js';
import { equalityOf } from '../comparison.js';
import type { ReadPlan } from '../plan.js';
import type { SeekRange } from '../rows/seek.js';
import type { StatementWriter } from '../statement.js';
import { AccessPath, type SortKey } from './access-path.js';
import { relyOnForeignKey } from './constraints.js';
import { type Direction, matchingIndexes } from './indexes.js';
import { type Condition, type RowFilter, where } from './row-filter.js';

/** More values than this probably cover much of the table, and then one ordered scan is cheaper than a merge. */
const MAX_MERGED = 500;
/** The assumed number of values when they come from a bridge or a subquery. */
const GUESSED_VALUES = 10;
/** Bounds a merge's work, since each value may have to return a whole page plus its offset. */
const MAX_MERGED_ROWS = 12_000;

export interface ScanInput {
  /** The select list. `rewrite` puts other SQL in an expression's place. */
  columns(rewrite?: (expression: string) => string): string;
  nameOf(expression: string): string;
  readonly backward: boolean;
  /** The index ranges to read, given the SQL of the order's terms. */
  ranges(rewrite: (expression: string) => string): readonly SeekRange[];
  /** How many rows a branch has to give: a number, or SQL if there is an offset. */
  readonly limit: number | string | undefined;
  /** `limit` as a number, including the offset. */
  readonly rows: number | undefined;
}

/** A column with several possible values. The scan seeks once per value, and merges the results. */
interface Merge {
  readonly values: string;
  readonly count: number | undefined;
  /** Reads the rows of one value, which is `<alias>._v`. */
  readonly path: AccessPath;
  readonly alias: string;
}

/** Writes the ordered reads of one plan's rows. Each is a SELECT with an ORDER BY, to which a LIMIT can be added. */
export class Scan {
  readonly path: AccessPath;
  readonly #writer: StatementWriter;
  readonly #plan: ReadPlan;
  readonly #rows: RowFilter;
  readonly #merge: Merge | undefined;
  readonly #join: { readonly from: string; readonly value: string } | undefined;

  constructor(writer: StatementWriter, plan: ReadPlan, rows: RowFilter, conditions: readonly Condition[]) {
    this.#writer = writer;
    this.#plan = plan;
    this.#rows = rows;
    this.path = new AccessPath(writer, plan, rows, conditions);
    const merges = rows.isSingle ? [] : this.#merges(conditions);
    const wish = rows.isSingle
      ? undefined
      : (merges.find(({ path }) => path.match?.prefix.length) ?? merges[0] ?? this).path.wish;
    if (wish) writer.wishes.push(wish);
    const partsOf = (path: AccessPath, count = GUESSED_VALUES): number => (path.match?.parts ?? 1) / count;
    // Skip the merge if the index for a scope or the parent join is already more selective.
    const found = merges.find(
      ({ field, path, count }) =>
        path.leadsBy(field) &&
        (this.path.prefix.length === 0 ||
          partsOf(path, count) > partsOf(this.path, 1) ||
          this.path.prefix.length < path.prefix.length),
    );
    const values = found?.from();
    this.#merge = found && values ? { ...found, values } : undefined;
    this.#join = this.#joinOfOrder();
  }

  /** Whether each range is read by one plain SELECT, so that its rows are also sorted by the index's prefix. */
  get isOneWalk(): boolean {
    return !this.#merge && !this.#join;
  }

  /** The columns that a branch may sort by besides the order's own. */
  get prefixes(): SortKey[] {
    return [...this.path.prefix, ...(this.#merge?.path.prefix ?? [])];
  }

  branches(input: ScanInput): string[] {
    const [merge, join] = [this.#merge, this.#join];
    const onOneTable = this.#onOneTable();
    const walks = (...guard: string[]): string[] =>
      input.ranges(onOneTable).map((range) => this.#walk(this.path, input, input.columns(), range, guard));
    if (input.rows === undefined) return walks();
    if (join) {
      const rewrite = (expression: string): string =>
        expression === this.path.terms[0]?.key.expression ? join.value : expression;
      return input
        .ranges(rewrite)
        .map((range) => this.#walk(this.path, input, input.columns(rewrite), range, [], join.from));
    }
    const most = input.rows ** 2 <= MAX_MERGED_ROWS ? MAX_MERGED : Math.floor(MAX_MERGED_ROWS / input.rows);
    if (!merge || (merge.count ?? 1) > most) return walks();
    const merged = (...guard: string[]): string[] =>
      input.ranges(onOneTable).map((range) => this.#merged(merge, input, range, guard));
    if (merge.count !== undefined) return merged();
    const areFew = `(select count(*) <= ${most} from (select from ${merge.values} ${merge.alias} limit ${most + 1}) ${merge.alias})`;
    return [...merged(areFew), ...walks(`not ${areFew}`)];
  }

  /** Rewrites the bridge's copy of a joined column to the target's, so that a seek can use the target's index. */
  #onOneTable(): (expression: string) => string {
    const { source, bridge } = this.#plan.target;
    const links = this.path.source === source ? (bridge?.links ?? []) : [];
    const alike = links.filter((link) => this.#rows.conditions.some((each) => each.link === link && each.field));
    return (expression) => {
      const link = alike.find(({ parent }) => this.#rows.column(parent) === expression);
      return link ? this.#rows.column(link.child) : expression;
    };
  }

  #walk(path: AccessPath, input: ScanInput, columns: string, range: SeekRange, more: string[], join = ''): string {
    const isCut = input.limit !== undefined;
    const conditions = isCut ? path.conditions(range.isOpen) : this.#rows.conditions.map(({ sql }) => sql);
    const order = orderBy([...(isCut ? path.prefix : []), ...path.keys], input.backward, input.nameOf);
    return `select ${columns} from ${this.#rows.from}${join}${where([...conditions, ...more, ...(range.sql ? [range.sql] : [])])}${order}`;
  }

  /** Reads the first row of each value first. Only the values whose first rows sort earliest can reach the page. */
  #merged({ values, count, path, alias }: Merge, input: ScanInput, range: SeekRange, guard: string[]): string {
    const rows = this.#writer.alias();
    const order = orderBy(this.path.keys, input.backward, input.nameOf);
    const each = (from: string, columns: string, limit: number | string): string =>
      `(${from}) ${alias}, lateral (${this.#walk(path, input, columns, range, [])} limit ${limit}) ${rows}`;
    const all = `select distinct _v from ${values} ${alias}(_v)`;
    const keys = new Set([...path.prefix, ...this.path.keys].map(({ expression }) => expression));
    const heads = each(all, [...keys].map((key) => `${key} as ${input.nameOf(key)}`).join(', '), 1);
    const areFew = count !== undefined && count <= (input.rows as number);
    const picked = areFew ? all : `select _v from ${heads}${order} limit ${input.limit}`;
    return `select ${rows}.* from ${each(picked, input.columns(), input.limit as number)}${where(guard)}${order}`;
  }

  /** The columns that a list or a bridge restricts to several values, each with the access path for one value. */
  #merges(conditions: readonly Condition[]): (Omit<Merge, 'values'> & { field: Field; from(): string | undefined })[] {
    const { source, bridge } = this.#plan.target;
    const rows = this.#rows;
    // Citus runs a lateral join on one shard only.
    if (
      this.#writer.tableOf(source)?.distributionColumn &&
      !conditions.some(({ isPlain, value }) => isPlain && value !== 'null')
    )
      return [];
    const fansOut = bridge && !findsOneRow(source, bridge.links) && this.path.source === source;
    return conditions.flatMap((condition) => {
      const { field, link, value, values } = condition;
      if (!field || value !== undefined || (values?.count ?? 0) > MAX_MERGED || !(values || (fansOut && link)))
        return [];
      const alias = this.#writer.alias();
      const fixed = [field, ...(link ? [link.parent] : [])].map((each) => ({
        sql: `${rows.column(each)} = ${alias}._v`,
        field: each,
        value: `${alias}._v`,
      }));
      const path = new AccessPath(this.#writer, this.#plan, rows, [
        ...conditions.filter((each) => each !== condition),
        ...fixed,
      ]);
      const from = (): string => {
        const isOfBridge = (each: Condition): boolean =>
          each.field
            ? rows.sourceOf(each.field) === bridge?.source
            : this.#plan.target.links.includes(each.link as never);
        const own = conditions.filter(isOfBridge).map(({ sql }) => sql);
        return `(select ${rows.column(link?.parent as Field)} from ${this.#writer.sql(bridge?.source.from as never, {})}${where(own)})`;
      };
      return [{ field, path, alias, count: values?.count, from: values?.from ?? from }];
    });
  }

  /** Joins the related table that the order starts with, to use its index. Only if the inner join can drop no row. */
  #joinOfOrder(): { from: string; value: string } | undefined {
    const [writer, term] = [this.#writer, this.path.terms[0]];
    if (!term?.related || this.#plan.order.distinctTerms > 0 || this.#plan.target.links.length > 0) return undefined;
    const { source, links, field } = term.related;
    const [name, table] = [writer.nameOf(field), writer.tableOf(source)];
    const sorted = { ...term.key, name, notNull: false };
    if (
      matchingIndexes(table?.indexes ?? [], { fixed: [], partsBy: () => 1, terms: [sorted], conditions: () => [] })
        .length === 0
    )
      return undefined;
    if (table?.readsSession || !relyOnForeignKey(writer, this.#plan.target.source, source, links)) return undefined;
    const alias = writer.alias();
    const columns = [field, ...links.map(({ child }) => child)].map(
      (each, at) => `${this.#rows.column(each)} as _j${at}`,
    );
    const on = links.map((link, at) => {
      const { operator, collate } = equalityOf(writer, link, true);
      return `${alias}._j${at + 1} ${operator} ${this.#rows.column(link.parent)}${collate}`;
    });
    const from = ` join (select ${columns.join(', ')} from ${writer.sql(source.from, {})}) ${alias} on ${on.join(' and ')}`;
    return { from, value: `${alias}._j0` };
  }
}

/** `order by …` in the paging direction, or an empty string. */
export function orderBy(keys: readonly SortKey[], backward: boolean, sqlOf: (expression: string) => string): string {
  const terms = (backward ? reverse(keys) : keys).map((key) => sqlOf(key.expression) + sortSuffix(key));
  return terms.length === 0 ? '' : ` order by ${terms.join(', ')}`;
}

/** The direction and NULLS clause for ORDER BY or CREATE INDEX, without PostgreSQL's defaults. */
export function sortSuffix({ descending, nullsFirst }: Direction): string {
  if (descending) return nullsFirst ? ' desc' : ' desc nulls last';
  return nullsFirst ? ' nulls first' : '';
}
