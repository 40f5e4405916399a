import { isSQLWrapper, type SQL, sql } from 'drizzle-orm';
import { type ColumnValue, InputError, quote } from '../../connections/core.js';
import { distinctNames } from '../model/names.js';
import type { ServedColumn, ServedTable } from '../model/tables.js';
import type { QueryLevel } from '../reads/level.js';
import { all } from '../reads/where/comparison.js';
import { conditionFrom, ruleHolds } from '../reads/where/filter.js';
import { updateDefaults } from './drizzle-defaults.js';
import { presetsOf, type TableWrite } from './run-write.js';

export interface OnConflict {
  readonly constraint: string;
  readonly update_columns: readonly string[];
  readonly where?: unknown;
}

interface Valued {
  readonly values: ReadonlyMap<ServedColumn, ColumnValue>;
}

/** Well under PostgreSQL's limit of 65,535 parameters, to leave room for the `on_conflict` filter. */
const VALUES_PER_STATEMENT = 30_000;

/** What follows ON CONFLICT, and its columns if it is a key. */
interface ConflictTarget {
  readonly target: string;
  readonly columns?: readonly string[];
}

/** The constraints and unique indexes that `on_conflict` can name, by their names in GraphQL. */
export function constraintsOf({ catalog }: ServedTable): Map<string, ConflictTarget> {
  // Target keys by their columns, since constraint names from a Drizzle schema are only guesses.
  const keys = catalog.keys.map((key) => ({ ...key, target: `(${key.columns.map(quote)})` }));
  const targets = [...keys, ...catalog.otherUniqueIndexes];
  const names = distinctNames(targets.map((each) => each.constraint));
  return new Map(targets.map((each, at) => [names[at] as string, each]));
}

export function maySkipRows({ access }: ServedTable, onConflict: OnConflict | null | undefined): boolean {
  return Boolean(onConflict && (onConflict.update_columns.length === 0 || onConflict.where || access.update?.filter));
}

/**
 * Splits rows into statements, keeping their order. In an upsert, a repeated key starts a new statement, since one
 * statement cannot update a row twice. If `on_conflict` can skip rows, rows that nested inserts depend on are kept
 * apart from the rest, since a skipped row would misalign the RETURNING results.
 */
export function* batchesOf<Row extends Valued>(
  table: ServedTable,
  rows: readonly Row[],
  onConflict: OnConflict | null | undefined,
  isNeeded: (row: Row) => boolean,
): Generator<Row[]> {
  const key = onConflict && constraintsOf(table).get(onConflict.constraint);
  const keyColumns = onConflict?.update_columns.length
    ? [...table.storedColumns.values()].filter(({ name }) => key?.columns?.includes(name))
    : [];
  const maySkip = maySkipRows(table, onConflict);
  let batch: Row[] = [];
  let size = 0;
  const seen = new Set<string>();
  for (const row of rows) {
    const keyValues = keyColumns.map((column) => row.values.get(column)?.value ?? null);
    // Compared in lower case, for citext. An unnecessary split only costs an extra statement.
    const identity =
      keyValues.length === 0 || keyValues.some((value) => value === null || isSQLWrapper(value))
        ? undefined
        : JSON.stringify(keyValues).toLowerCase();
    const differs = maySkip && batch[0] !== undefined && isNeeded(batch[0]) !== isNeeded(row);
    if (
      batch.length > 0 &&
      (size >= VALUES_PER_STATEMENT || differs || (identity !== undefined && seen.has(identity)))
    ) {
      yield batch;
      [batch, size] = [[], 0];
      seen.clear();
    }
    batch.push(row);
    size += row.values.size || 1;
    if (identity !== undefined) seen.add(identity);
  }
  if (batch.length > 0) yield batch;
}

export function insertStatement(
  table: ServedTable,
  rows: readonly Valued[],
  onConflict: OnConflict | null | undefined,
  level: QueryLevel,
): Omit<TableWrite, 'isReturned'> {
  const stored = [...table.storedColumns.values()];
  const given = stored.filter((column) => rows.some((row) => row.values.has(column)));
  // VALUES needs a column even when every one takes its default.
  const columns = given.length > 0 ? given : stored.slice(0, 1);
  const updated = [...new Set(onConflict?.update_columns)].map((name) => {
    const column = table.access.update?.columns.find(({ field }) => field.name === name);
    if (!column)
      throw new InputError(
        'INVALID_VALUE',
        `"${name}" is a placeholder, not a column. Leave "update_columns" empty.`,
        'on_conflict',
      );
    return column;
  });
  const update = updated.length > 0 ? table.access.update : undefined;
  const touched = update
    ? [...updateDefaults(table, (column) => updated.includes(column)), ...presetsOf(update, level)]
    : [];
  const text = (bind: (value: unknown) => string): string => {
    const tuples = rows.map(
      ({ values }) => `(${columns.map((column) => (values.has(column) ? bind(values.get(column)) : 'default'))})`,
    );
    const insert = `insert into ${table.sqlName} (${columns.map((column) => quote(column.name))}) values ${tuples}`;
    if (!onConflict) return insert;

    const target = `on conflict ${constraintsOf(table).get(onConflict.constraint)?.target}`;
    if (updated.length === 0) return `${insert} ${target} do nothing`;
    const conditions = [
      update?.filter && ruleHolds(update.filter, level),
      conditionFrom(table, onConflict.where, level),
    ];
    const where = conditions.some(Boolean) ? ` where ${bind(all(conditions))}` : '';
    const assignments = [
      ...updated.map(({ name }) => `${quote(name)} = excluded.${quote(name)}`),
      ...touched.map(([{ name }, value]) => `${quote(name)} = ${bind(value)}`),
    ];
    return `${insert} ${target} do update set ${assignments}${where}`;
  };
  return { type: 'insert', table, text, columns, check: checkOf(table, update !== undefined, level) };
}

/** A row that an upsert updated must pass the update permission's check instead, if there is one. */
function checkOf({ access, catalog }: ServedTable, mayUpdate: boolean, level: QueryLevel): SQL | undefined {
  const [inserted, updated] = [access.insert?.check, mayUpdate ? access.update?.check : undefined].map(
    (rule) => rule && ruleHolds(rule, level),
  );
  if (!updated) return inserted;
  // A partitioned table cannot return `xmax`, which tells inserts from updates, so its rows must pass both checks.
  if (catalog.isPartitioned) return all([inserted, updated]);
  return sql`case when ${sql.raw(quote(catalog.name))}.xmax = 0 then ${all([inserted])} else ${updated} end`;
}
