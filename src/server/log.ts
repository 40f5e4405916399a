import { destination, type Logger, pino } from 'pino';
import { driverErrorOf } from '../connections/sql/database-error.js';

export type Log = Logger;

/** JSON lines on standard error, which leaves standard output to the command. Log errors under `err`. */
export function createLog(level: string): Log {
  return pino({ level, serializers: { err: describeError } }, destination({ fd: 2, sync: true }));
}

/** Drizzle's message holds the parameters. PostgreSQL's `detail` and `where` hold values, as do its messages about data. */
function describeError(error: unknown): object {
  const cause = driverErrorOf(error) as Error & Record<string, string | undefined>;
  const { name, code, table, column, constraint, routine } = cause;
  const quotesValues = code?.startsWith('22') || code?.startsWith('P0');
  const message = quotesValues ? cause.message?.replace(/["\d].*/s, '…') : cause.message;
  const frames = cause.stack?.split('\n').filter((line) => line.startsWith('    at '));
  return { name, code, message, table, column, constraint, routine, stack: frames?.join('\n') };
}
