import { GraphQLError } from 'graphql';

/** Why a request was refused: the value of `extensions.reason`. */
export type InputReason =
  | 'INVALID_CURSOR'
  | 'INVALID_PAGE_SIZE'
  | 'INVALID_OFFSET'
  | 'INVALID_DIRECTION'
  | 'MIXED_PAGING_ARGUMENTS'
  | 'INVALID_ID'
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

/** A programmer's mistake, thrown at start-up wherever it can be known by then. */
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
