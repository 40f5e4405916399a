import { destination, type Logger, pino } from 'pino';
import { driverErrorOf } from '../../connections/core.js';
import { isStatementFailure } from './statement-failure.js';

export type Log = Logger;

type Cause = Partial<Record<string, string>>;

/** JSON lines on standard error, which leaves standard output to the command. Log errors under `err`. */
export function createLog(level: string): Log {
  return pino({ level, serializers: { err: describeError } }, destination({ fd: 2, sync: true }));
}

/** Drizzle's message holds the parameters, and PostgreSQL's `detail` and `where` hold values, so none is copied. */
function describeError(error: unknown): object {
  const cause = driverErrorOf(error) as Cause;
  const { name, code, table, column, constraint, routine, message = '', stack = '' } = cause;
  // A stack begins with the message, whose lines can look like frames.
  const frames = stack
    .split('\n')
    .slice(message.split('\n').length)
    .filter((line) => line.startsWith('    at '));
  const safeMessage = withoutValues(cause, parametersOf(error));
  return { name, code, message: safeMessage, table, column, constraint, routine, stack: frames.join('\n') };
}

function withoutValues(cause: Cause, parameters: readonly string[] | undefined): string {
  const { code, routine, message = '', where = '' } = cause;
  if (isStatementFailure(cause) && !('severity' in cause)) return 'A statement failed.';
  // A function's own message can hold anything, so the log says where to find it.
  if (routine === 'exec_stmt_raise' || routine === 'exec_stmt_assert') return where.split('\n', 1)[0] ?? '';
  if (String(code).startsWith('22')) return message.replace(/["«»„“”「\d].*/s, '…');
  // Elsewhere PostgreSQL quotes a value after a colon, or as the name of something that it could not find.
  // Each of its languages has its own quotation marks.
  return message
    .replace(/: ["«»„“「].*/s, ': …')
    .replace(/["«»„“「]\s?(.+?)\s?["«»“”」]/gs, (quoted, text: string) =>
      (parameters?.some((parameter) => parameter.includes(text.toLowerCase())) ?? true) ? '…' : quoted,
    );
}

/** Undefined if a statement failed but Drizzle did not report its parameters. */
function parametersOf(error: unknown): string[] | undefined {
  if (isStatementFailure(error)) return error.params?.map((value) => String(value).toLowerCase());
  return error instanceof Error ? parametersOf(error.cause) : [];
}
