import type { SQL } from 'drizzle-orm';
import { GraphQLError } from 'graphql';
import type { ColumnValue, Writer, Written } from '../../connections/core.js';
import type { ServedColumn, ServedTable, WriteAccess } from '../model/tables.js';
import { type QueryLevel, withSession } from '../reads/level.js';
import { parameterFor } from '../reads/values.js';
import { scopeOf } from '../reads/where/filter.js';
import { explained } from './refused-change.js';

/** What a mutation field needs while it runs. */
export interface Writing {
  readonly writer: Writer;
  readonly level: QueryLevel;
}

export interface TableWrite extends Pick<Parameters<Writer['run']>[0], 'text' | 'isReturned' | 'keys'> {
  readonly type: 'insert' | 'update' | 'delete';
  readonly table: ServedTable;
  /** The columns that it gives values to. */
  readonly columns: readonly ServedColumn[];
  /** What each written row has to meet. */
  readonly check?: SQL | undefined;
  /** Set if the calling function filters out the hidden rows itself, later. */
  readonly keepsHidden?: boolean;
}

/** Fails if a row fails the check, and returns only the rows that the role may see. */
export async function runWrite(
  { writer, level }: Writing,
  { type, table, columns, check, keepsHidden, ...write }: TableWrite,
): Promise<Written> {
  const { hasRules, cacheName } = table.catalog;
  const scope = writer.returnsRows && write.isReturned && !keepsHidden ? scopeOf(table, level) : undefined;
  const tests = [check, scope].filter((test) => test !== undefined);
  const written = await writer
    .run({ ...write, tests, hasRules, changes: { type, tables: cacheName ? [cacheName] : [] } })
    .catch((error: Error) => Promise.reject(explained(error, columns)));
  // A rule or a trigger may report a row as written and not return it.
  if (check && (written.tests.length < written.count || !written.tests.every(([passes]) => passes)))
    throw new GraphQLError(`A row of "${table.name}" fails the check of this role's permission.`, {
      extensions: { code: 'FORBIDDEN', reason: 'CHECK_FAILED' },
    });
  return scope ? { ...written, rows: written.rows.filter((_, at) => written.tests[at]?.at(-1)) } : written;
}

export function presetsOf({ presets = new Map() }: WriteAccess, level: QueryLevel): [ServedColumn, ColumnValue][] {
  return Array.from(presets, ([column, value]) => [column, parameterFor(...withSession(column, value, level))]);
}
