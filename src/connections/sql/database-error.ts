import { GraphQLError } from 'graphql';
import { InputError, invalidCursor } from '../keyset/errors.js';
import { OVER_BUDGET, overBudget } from './row-meter.js';
import type { Origin } from './statement.js';

/** The fields that the drivers' errors share. */
export interface DriverError {
  readonly code?: string;
  readonly message?: string;
  readonly where?: string;
  readonly constraint?: string;
  /** postgres.js's spelling, as is `column_name`. */
  readonly constraint_name?: string;
  readonly column?: string;
  readonly column_name?: string;
}

const FAILURES = {
  DATABASE_ERROR: 'The database could not answer this request.',
  DATABASE_UNAVAILABLE: 'The database is not available. Try again.',
  STATEMENT_TIMEOUT: 'The database took too long, and the statement was cancelled at its timeout. Ask for less.',
  TRANSACTION_CONFLICT: 'The database gave way to another transaction, and changed nothing. Try again.',
  PERMISSION_DENIED: 'The database denied permission for this request.',
};

/** Says what kind of failure it was and no more. Drizzle's own message holds the SQL and the parameters. */
export class DatabaseError extends GraphQLError {
  constructor(reason: keyof typeof FAILURES, cause: unknown) {
    const code = reason === 'PERMISSION_DENIED' ? 'FORBIDDEN' : 'INTERNAL_SERVER_ERROR';
    super(FAILURES[reason], { extensions: { code, reason } });
    withCause(this, cause);
  }
}

/** The driver's error, under any wrappers. */
export function driverErrorOf(error: unknown): DriverError {
  let inner = error;
  while (inner instanceof Error && inner.cause instanceof Error) inner = inner.cause;
  return typeof inner === 'object' && inner !== null ? inner : {};
}

/** The origin of the parameter that PostgreSQL could not read, which it names in the error's context. */
export function originOfFailure(error: unknown, origins: readonly Origin[]): Origin | undefined {
  const number = parameterOf(error);
  return number === undefined ? undefined : origins[Number(number) - 1];
}

function parameterOf(error: unknown): string | undefined {
  return /portal\b[^\n$]*\$(\d+)/i.exec(driverErrorOf(error).where ?? '')?.[1];
}

/** An error that is safe to show to a client, with the original as its `cause`. */
export function translateError(error: unknown, origin?: Origin): GraphQLError {
  const cause = driverErrorOf(error);
  const { code = '', message = '' } = cause;
  if (origin?.cursor)
    return withCause(invalidCursor(origin.cursor, 'holds a value that does not fit its column'), error);
  if (origin || (code.startsWith('22') && parameterOf(error) !== undefined)) {
    const column = origin?.column === undefined ? 'its column' : `the column "${origin.column}"`;
    const text = `An argument has a value that does not fit the type of ${column}. Check its form and range.`;
    return withCause(new InputError('INVALID_VALUE', text), error);
  }
  if (code === '22P02' && message.includes(OVER_BUDGET)) return withCause(overBudget(), error);
  // PostgreSQL's words for a bad regular expression or LIKE pattern quote none of it.
  if (code === '2201B' || code === '22025') {
    return withCause(new InputError('INVALID_VALUE', `A pattern is not valid: ${message}.`), error);
  }
  if (code.startsWith('23')) return withCause(new InputError('CONSTRAINT_VIOLATION', violation(cause)), error);
  if (code === '57014') return new DatabaseError('STATEMENT_TIMEOUT', error);
  if (code === '40001' || code === '40P01') return new DatabaseError('TRANSACTION_CONFLICT', error);
  if (code === '42501') return new DatabaseError('PERMISSION_DENIED', error);
  const isUnavailable =
    /^(08|57P|53300|E[A-Z_]+$|CONNECT)/.test(code) || (code === '' && /connect|timeout/i.test(message));
  return new DatabaseError(isUnavailable ? 'DATABASE_UNAVAILABLE' : 'DATABASE_ERROR', error);
}

const VIOLATIONS: Readonly<Record<string, string>> = {
  '23001': 'The change would leave rows that refer to a missing one',
  '23502': 'A value is required',
  '23503': 'The change would leave a row that refers to a missing one',
  '23505': 'A row with this value exists already',
  '23514': 'A value fails a check',
};

function violation({ code = '', ...cause }: DriverError): string {
  const [constraint, column] = [cause.constraint ?? cause.constraint_name, cause.column ?? cause.column_name];
  const culprit = constraint ? `constraint "${constraint}"` : column && `NOT NULL column "${column}"`;
  return `${VIOLATIONS[code] ?? 'The change breaks a rule of the database'}${culprit ? `: it violates the ${culprit}` : ''}.`;
}

/** Not enumerable, so that no serializer sends it along. */
export function withCause<E extends Error>(error: E, cause: unknown): E {
  return Object.defineProperty(error, 'cause', { value: cause, configurable: true, writable: true });
}
