import { GraphQLError } from 'graphql';
import { driverErrorOf, InputError, translateError } from '../../connections/core.js';
import { sameTable } from '../catalog/catalog.js';
import type { ServedTable } from '../model/tables.js';
import { RefusedChange } from '../writes/refused-change.js';

/** SQLSTATEs of invalid-value errors whose messages never quote the value. */
const WITHOUT_VALUES = /^(22001|22012|2201B|22025)$/;

/**
 * Redacts an error message for a role that the metadata governs, since PostgreSQL's message can name a column or quote
 * a value that the role may not read. Returns undefined if the message is safe as it is.
 */
export function discreetMessage(error: unknown, tables: readonly ServedTable[]): string | undefined {
  const { code = '', schema, table: name, column, constraint = '', message } = driverErrorOf(error);
  if (error instanceof RefusedChange)
    return new RefusedChange(WITHOUT_VALUES.test(code) || raisedForCaller(error) ? message : '').message;
  if (!column && !constraint) return undefined;
  const { reason } = (error instanceof GraphQLError ? error : translateError(error)).extensions;
  if (reason !== 'CONSTRAINT_VIOLATION') return undefined;
  const table = tables.find(({ catalog }) => name && sameTable(catalog, { schema, name }));
  const isHidden = (stored: string): boolean =>
    stored === column ||
    constraint.toLowerCase().includes(stored.toLowerCase()) ||
    columnsOf(table, constraint).includes(stored);
  // Given only its SQLSTATE, the library says what kind of constraint it is, and not which.
  return table && !hiddenColumns(table).some(isHidden) ? undefined : translateError({ code }).message;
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
