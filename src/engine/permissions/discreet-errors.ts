import { driverErrorOf, InputError } from '../../connections/core.js';
import { sameTable } from '../catalog/catalog.js';
import type { ServedTable } from '../model/tables.js';

/** SQLSTATEs of invalid-value errors whose messages never quote the value. */
const WITHOUT_VALUES = /^(22001|22012|2201B|22025)$/;

/**
 * Redacts an error message for a role that the metadata governs, since PostgreSQL's message can name a column or quote
 * a value that the role may not read. Returns undefined if the message is safe as it is.
 */
export function discreetMessage(message: string, error: unknown, tables: readonly ServedTable[]): string | undefined {
  const { code = '', schema, table: name, column, constraint = '', message: said } = driverErrorOf(error);
  if (code.startsWith('23')) {
    const table = tables.find(({ catalog }) => name && sameTable(catalog, { schema, name }));
    const isHidden = (stored: string): boolean =>
      stored === column ||
      constraint.toLowerCase().includes(stored.toLowerCase()) ||
      columnsOf(table, constraint).includes(stored);
    return table && !hiddenColumns(table).some(isHidden) ? undefined : message.replace(/: it violates .*/s, '.');
  }
  if (!said || !message.startsWith('The database refused the change') || raisedForCaller(error)) return undefined;
  return `The database refused the change${WITHOUT_VALUES.test(code) ? `: ${said}` : ''}.`;
}

/** By Hasura's convention, a function that raises an error of class 22 means its message for the caller. */
export function raisedForCaller(error: unknown): InputError | undefined {
  const { code = '', routine, message = '' } = driverErrorOf(error);
  return code.startsWith('22') && routine === 'exec_stmt_raise' ? new InputError('INVALID_VALUE', message) : undefined;
}

function hiddenColumns({ storedColumns, columns, access: { insert, update } }: ServedTable): string[] {
  const known = [...columns.values(), ...(insert?.columns ?? []), ...(update?.columns ?? [])].map(({ name }) => name);
  return [...storedColumns.values()].map(({ name }) => name).filter((name) => !known.includes(name));
}

function columnsOf(table: ServedTable | undefined, constraint: string): readonly string[] {
  return table?.catalog.keys.find((key) => key.constraint === constraint)?.columns ?? [];
}
