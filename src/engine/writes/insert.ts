import { type SQL, sql } from 'drizzle-orm';
import type { Written } from '../../connections/core.js';
import {
  arrayLiteral,
  type ColumnValue,
  driverErrorOf,
  type Field,
  InputError,
  quote,
} from '../../connections/core.js';
import type { Relationship, ServedColumn, ServedTable, WriteAccess } from '../model/tables.js';
import { rowOf } from '../reads/calls.js';
import { type Input, parameterFor, parameterFromText } from '../reads/values.js';
import { scopeOf } from '../reads/where/filter.js';
import { insertDefaults } from './drizzle-defaults.js';
import { batchesOf, insertStatement, maySkipRows, type OnConflict } from './insert-statement.js';
import { presetsOf, runWrite, type Writing } from './run-write.js';

/** A row to insert. Its values fill in as the rows that it points to are written. */
interface Pending {
  readonly object: Input;
  readonly values: Map<ServedColumn, ColumnValue>;
  /** The row that waits for this one's key. */
  readonly waiting?: Pending;
  /** The exact text of the columns that related rows need, once it is written. */
  written?: Map<ServedColumn, string | null>;
}

interface InsertLevel {
  readonly table: ServedTable;
  readonly rows: readonly Pending[];
  readonly onConflict: OnConflict | null | undefined;
  /** The columns that waiting rows need. */
  readonly awaited: readonly ServedColumn[];
  /** Set for the level whose rows the field returns. */
  readonly isReturned?: boolean;
}

interface Nested {
  readonly data: Input | readonly Input[];
  readonly on_conflict?: OnConflict | null;
}

const ROW_AFFECTED_TWICE = '21000';

class SkippedRow extends InputError {
  constructor(table: ServedTable, onConflict: InsertLevel['onConflict']) {
    const cause = !maySkipRows(table, onConflict)
      ? 'A trigger on the table returned NULL for it'
      : onConflict?.update_columns.length && !onConflict.where
        ? 'This role may not update the existing row'
        : 'Name a column in "update_columns", so that the existing row is returned';
    super('CONSTRAINT_VIOLATION', `A row of "${table.name}" was skipped, but nested rows depend on it. ${cause}.`);
  }
}

/** Inserts objects and their nested objects, one level at a time. `count` includes the nested rows. */
export function insertObjects(
  writing: Writing,
  table: ServedTable,
  objects: readonly Input[],
  onConflict: InsertLevel['onConflict'],
): Promise<Written> {
  return insertLevel(writing, {
    table,
    rows: objects.map((object) => pending(writing, table, object)),
    onConflict,
    awaited: [],
    isReturned: true,
  });
}

async function insertLevel(writing: Writing, level: InsertLevel): Promise<Written> {
  const { table, rows } = level;
  const used = [...table.relationships.values()].filter((each) => rows.some((row) => nestedIn(row, each).length > 0));
  const later = used.filter((each) => !each.insertsFirst);
  let count = 0;

  for (const relationship of used.filter((each) => each.insertsFirst)) {
    const { target, pairs } = relationship;
    for (const [onConflict, parents] of byConflictRule(rows, relationship)) {
      const related = parents.map(
        (row): Pending => ({ ...pending(writing, target, nestedIn(row, relationship)[0] as Input), waiting: row }),
      );
      count += (
        await insertLevel(writing, { table: target, rows: related, onConflict, awaited: pairs.map(([, far]) => far) })
      ).count;
      for (const row of related)
        for (const [near, far] of pairs) inherit(row.waiting as Pending, near, row, [target, far], relationship);
    }
  }

  // Whether the role may see a row can depend on the rows that are nested in it.
  const scope =
    level.isReturned && writing.writer.returnsRows && later.length > 0 ? scopeOf(table, writing.level) : undefined;
  const own = await insertRows(writing, level, later, scope !== undefined);
  count += own.count;

  for (const relationship of later) {
    const { target, pairs } = relationship;
    for (const [onConflict, parents] of byConflictRule(rows, relationship)) {
      const related = parents.flatMap((parent) =>
        nestedIn(parent, relationship).map((object) => {
          const row = pending(writing, target, object);
          for (const [near, far] of pairs) inherit(row, far, parent, [table, near], relationship);
          return row;
        }),
      );
      count += (await insertLevel(writing, { table: target, rows: related, onConflict, awaited: [] })).count;
    }
  }
  return { ...own, count, rows: scope ? await withoutHiddenRows(writing, table, own, scope) : own.rows };
}

/** Filters the written rows by the select permission. The last of each row's `keys` is the whole row as text. */
async function withoutHiddenRows(
  { writer }: Writing,
  table: ServedTable,
  { rows, keys }: Written,
  scope: SQL,
): Promise<Written['rows']> {
  const texts = arrayLiteral(keys.map((each) => each.at(-1)));
  const from = sql`unnest(${texts}::text[]::${sql.raw(`${table.sqlName}[]) ${quote(table.catalog.name)}`)}`;
  const visible = (await writer.evaluate(sql`to_json(array(select (${scope}) is true from ${from}))`)) as boolean[];
  return rows.filter((_, at) => visible[at]);
}

async function insertRows(
  writing: Writing,
  level: InsertLevel,
  later: readonly Relationship[],
  keepsHidden: boolean,
): Promise<Written> {
  const { table, onConflict } = level;
  const needed = [...new Set([...level.awaited, ...later.flatMap(({ pairs }) => pairs.map(([near]) => near))])];
  const isNeeded = (row: Pending): boolean =>
    row.waiting !== undefined || later.some((each) => nestedIn(row, each).length > 0);
  const keys = [...needed.map((column) => column.field), ...(keepsHidden ? [rowText(table)] : [])];
  for (const { values } of level.rows)
    for (const [column, value] of insertDefaults(table, (each) => values.has(each))) values.set(column, value);

  const write = async (on: Writing, batch: readonly Pending[]): Promise<Written> => {
    const written = await runWrite(on, {
      ...insertStatement(table, batch, onConflict, on.level),
      keepsHidden,
      keys,
      isReturned: level.isReturned ?? false,
    });
    if (!batch.some(isNeeded)) return written;
    if (written.keys.length < batch.length) throw new SkippedRow(table, onConflict);
    // RETURNING gives the rows in the order of VALUES.
    for (const [at, row] of batch.entries())
      row.written = new Map(needed.map((column, index) => [column, written.keys[at]?.[index] ?? null]));
    return written;
  };
  // Only PostgreSQL knows which keys are equal and which rows a trigger skips. If either breaks a batch, bisect it.
  const writeOrSplit = async (batch: readonly Pending[]): Promise<Written[]> => {
    const isMixed = batch.some(isNeeded) && !batch.every(isNeeded);
    if (batch.length === 1 || !(isMixed || onConflict?.update_columns.length)) return [await write(writing, batch)];
    try {
      return [await writing.writer.tentatively((writer) => write({ ...writing, writer }, batch))];
    } catch (error) {
      if (!(error instanceof SkippedRow && isMixed) && driverErrorOf(error).code !== ROW_AFFECTED_TWICE) throw error;
      const half = batch.length >> 1;
      return [...(await writeOrSplit(batch.slice(0, half))), ...(await writeOrSplit(batch.slice(half)))];
    }
  };

  const all: Written[] = [];
  for (const batch of batchesOf(table, level.rows, onConflict, isNeeded)) all.push(...(await writeOrSplit(batch)));
  return {
    count: all.reduce((sum, { count }) => sum + count, 0),
    rows: all.flatMap(({ rows }) => rows),
    keys: all.flatMap((each) => each.keys),
    tests: [],
  };
}

function rowText({ source, catalog }: ServedTable): Field {
  return { ...(source.fields[0] as Field), expression: sql`${rowOf(catalog)}::text`, type: { name: 'unknown' } };
}

function pending({ level }: Writing, table: ServedTable, object: Input): Pending {
  const values = new Map(presetsOf(table.access.insert as WriteAccess, level));
  for (const name in object) {
    const column = table.storedColumns.get(name);
    if (column && !values.has(column)) values.set(column, parameterFor(column, object[name]));
  }
  return { object, values };
}

function inherit(
  row: Pending,
  column: ServedColumn,
  from: Pending,
  [table, source]: readonly [ServedTable, ServedColumn],
  { name }: Relationship,
): void {
  // The database computes it, and the foreign key then checks that it agrees.
  if (!column.isWritable) return;
  const text = from.written?.get(source) ?? null;
  const named = table.columns.has(source.field.name) ? `the column "${source.field.name}"` : 'a column';
  if (text === null)
    throw new InputError(
      'INVALID_VALUE',
      `The nested insert through "${name}" joins by ${named}, which is null. Give it a value.`,
    );
  const value = parameterFromText(column, text);
  // Two relationships may share a column, such as a tenant's id, as long as they agree.
  const isSet =
    column.field.name in row.object || (row.values.has(column) && row.values.get(column)?.value !== value.value);
  if (isSet && row.values.get(column)?.subject)
    throw new InputError(
      'INVALID_VALUE',
      `The nested insert through "${name}" disagrees with a value that this role always writes.`,
    );
  if (isSet)
    throw new InputError(
      'INVALID_VALUE',
      `The column "${column.field.name}" is set by the nested insert through "${name}". Leave it out.`,
    );
  row.values.set(column, value);
}

function nestedIn(row: Pending, relationship: Relationship): readonly Input[] {
  const nested = row.object[relationship.name] as Nested | null | undefined;
  return nested ? ([nested.data].flat() as Input[]) : [];
}

/** The rows that have a nested insert through this relationship, grouped by its `on_conflict`. */
function byConflictRule(
  rows: readonly Pending[],
  relationship: Relationship,
): Iterable<[InsertLevel['onConflict'], Pending[]]> {
  const groups = new Map<string, [InsertLevel['onConflict'], Pending[]]>();
  for (const row of rows.filter((each) => nestedIn(each, relationship).length > 0)) {
    const rule = (row.object[relationship.name] as Nested).on_conflict ?? null;
    const group = groups.get(JSON.stringify(rule)) ?? [rule, []];
    group[1].push(row);
    groups.set(JSON.stringify(rule), group);
  }
  return groups.values();
}
