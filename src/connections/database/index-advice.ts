import { crc32 } from 'node:zlib';
import { LRUCache } from 'lru-cache';
import { canonical, conjunctsOf } from '../sql/access/conditions.js';
import type { IndexMatch } from '../sql/access/indexes.js';
import { matchingIndexes, shadowOf } from '../sql/access/indexes.js';
import { sortSuffix } from '../sql/access/scan.js';
import type { IndexWish } from '../sql/statement.js';
import { columnName, type Field } from '../tables/field.js';
import { quote, type Renderer } from '../tables/fragment.js';
import type { SortTerm } from '../tables/order.js';
import type { IndexColumn, StoredIndex } from '../tables/stored-table.js';
import type { DrizzleClient } from './drizzle-client.js';
import { lookUpTable } from './stored-tables.js';

type Warn = (advice: string, context: unknown) => void;

/** Warns once about each order that no index in the database can serve. */
export class IndexAdviser {
  readonly #warn: Warn;
  readonly #seen = new LRUCache<string, true>({ max: 2000 });

  constructor(warn: Warn) {
    // A logger's own method would print the context, with whatever secrets it holds.
    this.#warn = warn.length > 1 ? warn : (advice) => (warn as (advice: string) => void)(advice);
  }

  async review(wishes: readonly IndexWish[], client: DrizzleClient, context: unknown): Promise<void> {
    for (const wish of wishes) {
      const { source, equal, terms } = wish;
      const key = JSON.stringify([
        source.name,
        equal.map((f) => f.identity),
        terms.map((t) => t.identity + sortSuffix(t)),
      ]);
      if (this.#seen.has(key)) continue;
      this.#seen.set(key, true);
      // A failed lookup must not fail the request.
      const table = await lookUpTable(client, source).catch(() => undefined);
      if (!table || table.isSmall) continue;
      const match = servingIndex(table.indexes, wish, client.renderer);
      const shadow = match && shadowOf(table.indexes, match);
      if (!match) this.#warn(advice(wish, table.indexes, client.renderer), context);
      else if (shadow)
        this.#warn(
          `Edgewise: PostgreSQL may take ${quote(shadow.name)} for a page of ${table.name}, and sort. ` +
            `${quote(match.index.name)} begins with the same column, and does its work too. Drop ${quote(shadow.name)}.`,
          context,
        );
    }
  }
}

/** Each equality column must lead the index or be fixed by its predicate. After a sort column, it cannot seek. */
function servingIndex(
  indexes: readonly StoredIndex[],
  { equal, need }: IndexWish,
  renderer: Renderer,
): IndexMatch | undefined {
  const names = equal.map((field) => columnName(field, renderer));
  const terms = need.terms.filter(({ name }) => name === undefined || !names.includes(name));
  const covers = ({ index, prefix }: IndexMatch, name: string): boolean =>
    prefix.some((column) => column.name === name) ||
    conjunctsOf(index.predicate ?? '').some((each) =>
      [name, `not ${name}`].map(canonical).includes(canonical(each).replace(/=.*/, '')),
    );
  return matchingIndexes(indexes, { ...need, fixed: [...need.fixed, ...names], terms }).find(
    (match) => match.isWhole && names.every((name) => covers(match, name)),
  );
}

function advice(wish: IndexWish, indexes: readonly StoredIndex[], renderer: Renderer): string {
  const { source, equal, terms } = wish;
  const table = source.table ? renderer.renderOnce(source.table).parts.join('') : '';
  const expression = (term: SortTerm): string =>
    renderer.renderOnce(term.expression).parts.join('').replaceAll(`${table}.`, '');
  const sqlColumns = [
    ...equal.map((field) => quote(columnName(field, renderer))),
    ...terms.map(
      (term) => (term.field ? quote(columnName(term.field, renderer)) : expression(term)) + sortSuffix(term),
    ),
  ];
  const member = ({ name }: Field): string =>
    /^[a-z_$][\w$]*$/i.test(name) ? `t.${name}` : `t[${JSON.stringify(name)}]`;
  const drizzleColumns = [
    ...equal.map(member),
    ...terms.map((term) => {
      if (!term.field) return `sql\`${inTemplate(expression(term))}${sortSuffix(term)}\``;
      const nulls = term.nullsFirst ? '.nullsFirst()' : term.descending ? '.nullsLast()' : '';
      return member(term.field) + (term.descending ? '.desc()' : '') + nulls;
    }),
  ];
  const name = indexName(source.name, sqlColumns);
  const asMeant = (column: IndexColumn): IndexColumn => (column.descending ? { ...column, nullsFirst: true } : column);
  const nearMiss = servingIndex(
    indexes.map((index) => ({ ...index, columns: index.columns.map(asMeant) })),
    wish,
    renderer,
  );
  return [
    `Edgewise: no index serves ${table} by ${sqlColumns.join(', ')}, so PostgreSQL sorts for every page. Add one:`,
    `  CREATE INDEX ${quote(name)} ON ${table} (${sqlColumns.join(', ')});`,
    `  index('${name}').on(${drizzleColumns.join(', ')})`,
    ...(nearMiss
      ? [
          `  ${quote(nearMiss.index.name)} comes close, but Drizzle's .desc() in an index means NULLS LAST, and desc() in a query NULLS FIRST.`,
        ]
      : []),
  ].join('\n');
}

/** Shortens a long name with a hash, because PostgreSQL's own truncation could give two indexes the same name. */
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
