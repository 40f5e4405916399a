import { GraphQLError } from 'graphql';

/** Why a request was refused: the value of `extensions.reason`. */
type InputReason =
  | 'INVALID_CURSOR'
  | 'INVALID_PAGE_SIZE'
  | 'INVALID_OFFSET'
  | 'INVALID_DIRECTION'
  | 'MIXED_PAGING_ARGUMENTS'
  | 'INVALID_ID'
  | 'NEEDS_DISTRIBUTION_COLUMN'
  | 'INVALID_VALUE'
  | 'CONSTRAINT_VIOLATION'
  | 'TOO_MANY_VALUES'
  | 'TOO_MANY_NODES'
  | 'TOO_MANY_ROWS'
  | 'ARGUMENTS_TOO_LARGE'
  | 'REPLY_TOO_LARGE'
  | 'TOO_DEEP'
  | 'TOO_MANY_ROOT_FIELDS'
  | 'TOO_MANY_FIELDS';

/** A caller's mistake. The message names the argument and the remedy. */
export class InputError extends GraphQLError {
  constructor(reason: InputReason, message: string, argument?: string) {
    super(message, { extensions: { code: 'BAD_USER_INPUT', reason, ...(argument && { argument }) } });
  }
}

/** A programmer's mistake. It is thrown at start-up whenever it can be detected that early. */
export class ConfigurationError extends Error {
  override readonly name = 'ConfigurationError';
}

export function invalidCursor(argument: string, problem: string): InputError {
  const remedy = 'Pass a cursor from this connection and order, or leave it out to start again.';
  return new InputError('INVALID_CURSOR', `"${argument}" ${problem}. ${remedy}`, argument);
}

export function unfitCursor(argument: string): InputError {
  return invalidCursor(argument, 'holds a value that does not fit its column');
}

/** Refuses a key that is not an option. A misspelt `scope` or `where` would otherwise show every row. */
export function requireKnownOptions(given: object, known: readonly string[], owner: string): void {
  const unknown = Object.keys(given).filter((key) => !known.includes(key));
  if (unknown.length === 0) return;
  const list = (names: readonly string[]): string => names.map((name) => `"${name}"`).join(', ');
  throw new ConfigurationError(`${owner} has no option ${list(unknown)}. Its options are ${list(known)}.`);
}

export function replyTooLarge(): InputError {
  const message = 'The reply would be larger than one request may produce. Ask for fewer rows or fields.';
  return new InputError('REPLY_TOO_LARGE', message);
}

export function overBudget(): InputError {
  const message = 'The lists return too many rows for one request. Give them a smaller "limit", or page them.';
  return new InputError('TOO_MANY_NODES', message);
}
