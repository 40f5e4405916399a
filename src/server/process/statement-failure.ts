/** A statement that failed, in the form that Drizzle gives it from 0.44 on. */
export class StatementFailure extends Error {
  readonly query: string;
  readonly params = [];

  constructor(query: string, cause: Error) {
    super(`Failed query: ${query}`, { cause });
    this.query = query;
  }
}

/** Older versions of Drizzle let the driver's own error through. */
export function isStatementFailure(error: unknown): error is Error & { readonly params?: readonly unknown[] } {
  return (
    error instanceof Error && (('query' in error && 'params' in error) || ('severity' in error && 'code' in error))
  );
}

/** Whether this error, or one of its causes, is the failure of a COMMIT. */
export function isCommitFailure(error: unknown): boolean {
  if (error instanceof StatementFailure) return error.query === 'commit';
  return error instanceof Error && isCommitFailure(error.cause);
}
