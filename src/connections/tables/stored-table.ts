export interface IndexColumn {
  /** Null for an expression, and for a column that is not in its type's and collation's default order. */
  readonly name: string | null;
  readonly expression: string | null;
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

/** A valid B-tree index. */
export interface StoredIndex {
  readonly name: string;
  readonly isUnique: boolean;
  /** The WHERE of a partial index. */
  readonly predicate: string | null;
  readonly columns: readonly IndexColumn[];
}

/** A foreign key that has been validated, and cannot be deferred. */
interface StoredForeignKey {
  readonly name: string;
  readonly target: string;
  /** As PostgreSQL prints it. */
  readonly definition: string;
  /** `[own column, target's column]` pairs. */
  readonly columns: readonly (readonly [string, string])[];
}

/** What the database's catalog said of a table or view. It may be a minute old. */
export interface StoredTable {
  readonly name: string;
  readonly indexes: readonly StoredIndex[];
  readonly notNull: readonly string[];
  readonly foreignKeys: readonly StoredForeignKey[];
  /** About how many values each column has, where the statistics tell. */
  readonly valueCounts: Readonly<Record<string, number>> | null;
  readonly partitionKey: readonly string[];
  readonly hasCitus: boolean;
  /** The column by which Citus spreads its rows over shards. */
  readonly distributionColumn: string | null;
  /** Whether a policy or view may filter by session settings, which the planner treats as constants. */
  readonly readsSession: boolean;
  /** Too small to need an index. */
  readonly isSmall: boolean;
}
