import type { ValueType } from './type.js';

export interface Collation {
  readonly sql: string;
  readonly isDefault: boolean;
  readonly isDeterministic: boolean;
  /** PostgreSQL 18 was the first to allow LIKE under a nondeterministic collation. */
  readonly allowsLike: boolean;
}

/** An operand's type in the database, with domains resolved. */
export interface StoredType {
  /** As `pg_typeof` gives it, less any schema. */
  readonly name: string;
  readonly type: ValueType;
  /** For a cast. */
  readonly sql: string;
  /** `pg_type.typcategory`: types of one category can be compared with each other. */
  readonly category: string;
  /** Where an extension keeps the operators that ORDER BY uses. A bare `>` finds them only on the search path. */
  readonly operatorSchema: string | null;
  readonly collation: Collation | null;
  /** A NULL of a column's type, taken from its table's row type. Null if another type hides that one's name. */
  readonly nullSql: string | null;
}

/** Whether values would be misread as the declared type's. An enum's labels are text like any other. */
export function hasDrifted(declared: ValueType, stored: StoredType | undefined): boolean {
  if (!stored || declared.name === 'unknown' || (declared.name === 'enum' && declared.isArray)) return false;
  const form = ({ name, isArray }: ValueType): string => `${name === 'enum' ? 'text' : name}${isArray ? '[]' : ''}`;
  return form(declared) !== form(stored.type);
}
