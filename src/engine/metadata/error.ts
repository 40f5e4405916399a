/** A metadata call that is refused. `code` is Hasura's, which tools written for it look at. */
export class MetadataError extends Error {
  readonly code: string;
  readonly status: number;
  /** Where in the request the fault lies. */
  path = '$.args';
  readonly details: unknown;

  constructor(code: string, message: string, details?: unknown) {
    super(message);
    this.code = code;
    this.status = code === 'conflict' ? 409 : 400;
    this.details = details;
  }
}

/** A part of the metadata that does not fit the database or the rest, and is left out of what is served. */
export interface Inconsistency {
  readonly type:
    | 'table'
    | 'object_relation'
    | 'array_relation'
    | 'saved_query'
    | 'custom_types'
    | 'action'
    | 'rest_endpoint';
  readonly name: string;
  readonly reason: string;
  /** The metadata's own entry. */
  readonly definition: object;
}

/** Why a part is inconsistent. */
export class InconsistentMetadataError extends Error {}

/** Runs `step`, and records an `InconsistentMetadataError` against the part instead of throwing it. */
export function tryPart<T>(found: Inconsistency[], part: Omit<Inconsistency, 'reason'>, step: () => T): T | undefined {
  try {
    return step();
  } catch (error) {
    if (!(error instanceof InconsistentMetadataError)) throw error;
    found.push({ ...part, reason: error.message });
    return undefined;
  }
}
