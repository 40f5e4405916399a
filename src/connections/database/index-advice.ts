import { crc32 } from 'node:zlib';
import { LRUCache } from 'lru-cache';
import { childrenOf, type ReadPlan } from '../sql/plan.js';
import { sortSuffix } from '../sql/row-query.js';
import { columnName, type Field } from '../tables/field.js';
import { quote, type Renderer, textOf } from '../tables/fragment.js';
import { findsOneRow } from '../tables/join.js';
import type { SortTerm } from '../tables/order.js';
import type { Source } from '../tables/source.js';
import { type IndexColumn, type IndexShape, readIndexes } from './indexes.js';
import type { Session } from './session.js';

/** The index that a plan wants: its parent's key, then its order. */
interface Wanted {
  readonly source: Source;
  readonly joined: readonly Field[];
  readonly terms: readonly SortTerm[];
  /** The conditions' text, in which columns that are held equal can be found. */
  readonly filter: string;
}

/** Warns once of each order that no index in the database can serve. */
export class IndexAdviser {
  readonly #warn: (advice: string) => void;
  readonly #seen = new LRUCache<string, true>({ max: 2000 });

  constructor(warn: (advice: string) => void) {
    this.#warn = warn;
  }

  async review(plan: ReadPlan, session: Session): Promise<void> {
    const wanted = wantedIndex(plan);
    const key =
      wanted &&
      JSON.stringify([
        wanted.source.name,
        wanted.joined.map((f) => f.identity),
        wanted.terms.map((t) => t.identity + sortSuffix(t)),
      ]);
    if (wanted && key && !this.#seen.has(key)) {
      this.#seen.set(key, true);
      // Advice must never cost a request its answer.
      const indexes = await readIndexes(session, wanted.source).catch(() => undefined);
      if (indexes && !indexes.some((index) => serves(index, wanted, session.renderer)))
        this.#warn(advice(wanted, indexes, session.renderer));
    }
    for (const child of childrenOf(plan)) await this.review(child, session);
  }
}

function wantedIndex(plan: ReadPlan): Wanted | undefined {
  if (plan.kind === 'aggregate' || plan.members || (plan.kind === 'page' && !plan.needs.rows)) return undefined;
  const source = plan.target.bridge?.source ?? plan.target.source;
  const joined = plan.target.links.map((link) => link.child);
  // A join by a whole key finds one row at most.
  if (findsOneRow(source, plan.target.links)) return undefined;
  const terms = plan.order.terms.filter((term) => !term.field || !joined.includes(term.field));
  // No index holds another table's column, a subquery or a parameter.
  const isIndexable = ({ field, identity }: SortTerm): boolean =>
    field ? source.fields.includes(field) : !plan.target.bridge && !/\bselect\b|\?/i.test(identity);
  if (!source.table || terms.length === 0 || !terms.every(isIndexable)) return undefined;
  return { source, joined, terms, filter: plan.filter.map(textOf).join(' ') };
}

function serves(index: IndexShape, { joined, terms, filter }: Wanted, renderer: Renderer): boolean {
  if (index.isPartial && filter === '') return false;
  const joinedNames = joined.map((field) => columnName(field, renderer));
  const isHeld = (name: string | null): boolean =>
    name !== null &&
    (joinedNames.includes(name) || [' = ?', ' is null'].some((test) => filter.includes(`.${quote(name)}${test}`)));
  const columns = index.columns.filter((column) => !isHeld(column.name));
  const free = terms.filter(({ field }) => !field || !isHeld(columnName(field, renderer)));
  // The parent's key has to lead: behind a sorted column, it finds no parent's rows.
  const leading = index.columns.slice(0, columns[0] && index.columns.indexOf(columns[0]));
  if (!joinedNames.every((name) => leading.some((column) => column.name === name))) return false;
  // Past a unique index's last column there are no ties left to sort.
  const needed =
    index.isUnique && free.slice(0, columns.length).every((term) => term.notNull)
      ? free.slice(0, columns.length)
      : free;
  const matches = (column: IndexColumn | undefined, term: SortTerm, backward: boolean): boolean =>
    column?.name === (term.field ? columnName(term.field, renderer) : null) &&
    (column.descending !== term.descending) === backward &&
    (column.nullsFirst !== term.nullsFirst) === backward;
  return [false, true].some((backward) => needed.every((term, at) => matches(columns[at], term, backward)));
}

function advice(wanted: Wanted, indexes: readonly IndexShape[], renderer: Renderer): string {
  const { source, joined, terms } = wanted;
  const table = source.table ? renderer.renderOnce(source.table).parts.join('') : '';
  const expression = (term: SortTerm): string =>
    renderer.renderOnce(term.expression).parts.join('').replaceAll(`${table}.`, '');
  const sqlColumns = [
    ...joined.map((field) => quote(columnName(field, renderer))),
    ...terms.map(
      (term) => (term.field ? quote(columnName(term.field, renderer)) : expression(term)) + sortSuffix(term),
    ),
  ];
  const member = ({ name }: Field): string =>
    /^[a-z_$][\w$]*$/i.test(name) ? `t.${name}` : `t[${JSON.stringify(name)}]`;
  const drizzleColumns = [
    ...joined.map(member),
    ...terms.map((term) => {
      if (!term.field) return `sql\`${inTemplate(expression(term))}${sortSuffix(term)}\``;
      const nulls = term.nullsFirst ? '.nullsFirst()' : term.descending ? '.nullsLast()' : '';
      return member(term.field) + (term.descending ? '.desc()' : '') + nulls;
    }),
  ];
  const name = indexName(source.name, sqlColumns);
  const asMeant = (column: IndexColumn): IndexColumn => (column.descending ? { ...column, nullsFirst: true } : column);
  const nearMiss = indexes.find((index) => serves({ ...index, columns: index.columns.map(asMeant) }, wanted, renderer));
  return [
    `Edgewise: no index serves ${table} by ${sqlColumns.join(', ')}, so PostgreSQL sorts for every page. Add one:`,
    `  CREATE INDEX ${quote(name)} ON ${table} (${sqlColumns.join(', ')});`,
    `  index('${name}').on(${drizzleColumns.join(', ')})`,
    ...(nearMiss
      ? [
          `  ${quote(nearMiss.name)} comes close, but Drizzle's .desc() in an index means NULLS LAST, and desc() in a query NULLS FIRST.`,
        ]
      : []),
  ].join('\n');
}

/** PostgreSQL would cut a long name, and two indexes might then share it. */
function indexName(table: string, columns: readonly string[]): string {
  const words = `${table} by ${columns.join(' ')}`;
  const name = words
    .toLowerCase()
    .replace(/[^a-z0-9]+/g, '_')
    .replace(/_$/, '');
  return name.length <= 63 ? name : `${name.slice(0, 54)}_${crc32(words).toString(16)}`;
}

function inTemplate(text: string): string {
  return text.replace(/[\\`]|\$\{/g, '\\$&');
}
