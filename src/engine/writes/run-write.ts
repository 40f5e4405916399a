import type { SQL } from 'drizzle-orm';
import { GraphQLError } from 'graphql';
import type { Writer, Written } from '../../connections/core.js';
import { type ColumnValue, driverErrorOf, InputError, quote } from '../../connections/core.js';
import { isNumeric } from '../catalog/column-types.js';
import type { ServedColumn, ServedTable, WriteAccess } from '../model/tables.js';
import { scopeOf } from '../reads/filter.js';
import { type QueryLevel, withSession } from '../reads/level.js';
import { parameterFor } from '../reads/values.js';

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

/** SQLSTATEs that a client's input can cause, besides those that the library already translates. */
const CALLERS_FAULT = /^(22|21000|54000|P0001|44000|55000|0A000)/;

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

/**
 * Rewords an error that the input caused. PostgreSQL names only the type that a value is too long or too large for, so
 * this adds the columns of that type.
 */
export function explained(error: Error, columns: readonly ServedColumn[]): Error {
  const { code = '', message = '' } = driverErrorOf(error);
  if (error instanceof InputError || !CALLERS_FAULT.test(code)) return error;
  const shortened = (type: string): string =>
    type.replace('varchar', 'character varying').replace(/^char\b/, 'character');
  const named = columns.filter((column) => message.includes(shortened(column.declaredType).replace(/\[\]/g, '')));
  const suspects = named.length === 0 && code === '22003' ? columns.filter(isNumeric) : named;
  const where =
    code.startsWith('22') && suspects.length > 0
      ? ` for the column ${suspects.map((each) => quote(each.field.name)).join(' or ')}`
      : '';
  const explanation = new InputError('INVALID_VALUE', `The database refused the change${where}: ${message}.`);
  return Object.defineProperty(explanation, 'cause', { value: error });
}
