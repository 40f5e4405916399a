/** A member of an object or a list in a document. */
export type PathStep = readonly [holder: unknown, key: unknown];

/** A metadata call that is refused. `code` is Hasura's, which tools written for it look at. */
export class MetadataError extends Error {
  readonly code: string;
  readonly status: number;
  /** Where in the request the fault lies. */
  path = '$.args';
  /** The same path, as the objects and keys along it. */
  places: readonly PathStep[] = [];
  readonly details: unknown;

  constructor(code: string, message: string, details?: unknown) {
    super(message);
    this.code = code;
    this.status = code === 'conflict' ? 409 : 400;
    this.details = details;
  }
}

/** An inherited role's parents have conflicting permissions. As in Hasura, this is reported but blocks no change. */
export const ROLE_CONFLICT = 'inherited role permission inconsistency';

/** A part of the metadata that does not fit the database or the rest, and is left out of what is served. */
export interface Inconsistency {
  readonly type:
    | 'table'
    | 'object_relation'
    | 'array_relation'
    | 'computed_field'
    | 'function'
    | `${'select' | 'insert' | 'update' | 'delete'}_permission`
    | 'inherited_role'
    | typeof ROLE_CONFLICT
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

/** Metadata is held as plain JSON, so a rule would compare with the rounded number. */
export function tooManyDigits(written: string): MetadataError {
  return new MetadataError(
    'parse-failed',
    `The number ${written.slice(0, 100)} has too many digits to be stored exactly. Write it as a string.`,
  );
}
