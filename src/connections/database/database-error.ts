import { GraphQLError } from 'graphql';
import { InputError, overBudget, replyTooLarge, unfitCursor } from '../errors.js';
import type { ParameterSource } from '../sql/parameters.js';
import { OVER_BUDGET } from '../sql/rows/row-meter.js';

/** The fields that the drivers' errors share. */
interface DriverError {
  readonly code?: string;
  readonly message?: string;
  readonly where?: string;
  /** The function of PostgreSQL's source that raised it. */
  readonly routine?: string;
  readonly schema?: string;
  readonly table?: string;
  readonly table_name?: string;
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
  TRANSACTION_CONFLICT: 'The request conflicted with another transaction, and changed nothing. Try again.',
  VIEW_NOT_POPULATED: 'A materialized view has not been populated yet. Run REFRESH MATERIALIZED VIEW on it.',
  PERMISSION_DENIED: 'The database denied permission for this request.',
};

/** Reveals only the kind of failure, because Drizzle's own message contains the SQL and the parameters. */
export class DatabaseError extends GraphQLError {
  constructor(reason: keyof typeof FAILURES) {
    const code = reason === 'PERMISSION_DENIED' ? 'FORBIDDEN' : 'INTERNAL_SERVER_ERROR';
    super(FAILURES[reason], { extensions: { code, reason } });
  }
}

/** The driver's error, under any wrappers. */
export function driverErrorOf(error: unknown): DriverError {
  let inner = error;
  while (inner instanceof Error && inner.cause instanceof Error) inner = inner.cause;
  if (typeof inner !== 'object' || inner === null) return {};
  // An aborted signal's error has a number for its code.
  return 'code' in inner && typeof inner.code === 'number' ? { message: String(inner) } : inner;
}

/** The parameter that PostgreSQL could not read, if that is what a translated error is about. */
export const blamedParameters = new WeakMap<object, ParameterSource>();

/** What a type's input function or a domain can raise. Extensions report bad syntax as 42601 or XX000. */
const FROM_INPUT = /^(22(?!012|01B|025)|23502|23514|42601|42602|42622|42704|54000|XX000)/;

/**
 * The number of the parameter that PostgreSQL could not parse. The last line of the error's context names it, in any
 * locale. If parameter logging is on, that line lists every parameter for any error, so require exactly one.
 */
function parameterOf(error: unknown): string | undefined {
  const { code = '', where = '' } = driverErrorOf(error);
  const line =
    where
      .replace(/= '(?:[^']|'')*'/g, '=\0')
      .split('\n')
      .at(-1) ?? '';
  const numbers = line.match(/(?<=\$)\d+|\b\d+(?= =\0)/g) ?? [];
  return FROM_INPUT.test(code) && numbers.length === 1 ? numbers[0] : undefined;
}

/** An error that is safe to show to a client, with the original as its `cause`. */
export function translateError(error: unknown, parameters: readonly ParameterSource[] = []): GraphQLError {
  if (error instanceof GraphQLError && !Object.hasOwn(error, 'cause')) return error;
  const origin = parameters[Number(parameterOf(error)) - 1];
  const translated = safeError(error, origin);
  // Not enumerable, so that no serializer sends it along.
  Object.defineProperty(translated, 'cause', { value: error, configurable: true, writable: true });
  if (origin) blamedParameters.set(translated, origin);
  return translated;
}

function safeError(error: unknown, origin: ParameterSource | undefined): GraphQLError {
  const cause = driverErrorOf(error);
  const { code = '', message = '' } = cause;
  if (code === '22P02' && message.includes(OVER_BUDGET)) return overBudget();
  if (origin?.cursor) return unfitCursor(origin.cursor);
  if (origin?.subject)
    return new InputError('INVALID_VALUE', `${origin.subject} does not fit its type. Check its form and range.`);
  if (origin || (code.startsWith('22') && parameterOf(error) !== undefined)) {
    const column = origin?.column === undefined ? 'its column' : `the column "${origin.column}"`;
    const text = `An argument has a value that does not fit the type of ${column}. Check its form and range.`;
    return new InputError('INVALID_VALUE', text);
  }
  // These messages are safe to show, since PostgreSQL does not quote the regular expression or LIKE pattern.
  if (code === '2201B' || code === '22025') {
    return new InputError('INVALID_VALUE', `A pattern is not valid: ${message}.`);
  }
  if (code.startsWith('23')) return new InputError('CONSTRAINT_VIOLATION', violation(cause));
  // A value of over 1 GB.
  if (code === '54000' && cause.routine === 'enlargeStringInfo') return replyTooLarge();
  if (code === '55000' && cause.routine === 'ExecOpenScanRelation') return new DatabaseError('VIEW_NOT_POPULATED');
  if (code === '57014') return new DatabaseError('STATEMENT_TIMEOUT');
  if (code === '40001' || code === '40P01') return new DatabaseError('TRANSACTION_CONFLICT');
  if (code === '42501') return new DatabaseError('PERMISSION_DENIED');
  // 25006 is a write on a standby, as during a failover.
  const isUnavailable =
    /^(08|57P|53300|25006|25P03|E[A-Z_]+$|CONNECT)/.test(code) || (code === '' && /connect|timeout/i.test(message));
  return new DatabaseError(isUnavailable ? 'DATABASE_UNAVAILABLE' : 'DATABASE_ERROR');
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
  // Both share this SQLSTATE, but only a CHECK violation has a constraint name.
  if (code === '23514' && !constraint && (cause.table ?? cause.table_name))
    return `The row fits no partition of the table "${cause.table ?? cause.table_name}". Check its partition key, or add a partition.`;
  const culprit = constraint ? `constraint "${constraint}"` : column && `NOT NULL column "${column}"`;
  return `${VIOLATIONS[code] ?? 'The change breaks a rule of the database'}${culprit ? `: it violates the ${culprit}` : ''}.`;
}
