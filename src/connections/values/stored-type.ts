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
  /** The name from `pg_typeof`, without its schema. */
  readonly name: string;
  readonly type: ValueType;
  /** The type's name as written in a cast. */
  readonly sql: string;
  /** `pg_type.typcategory`: types of one category can be compared with each other. */
  readonly category: string;
  /** The schema of an extension type's comparison operators. A bare `>` finds them only on the search path. */
  readonly operatorSchema: string | null;
  readonly collation: Collation | null;
  /** SQL for a NULL of the column's type, via its table's row type. Null if another type shadows that type's name. */
  readonly nullSql: string | null;
}

/** Whether the stored type differs enough from the declared one for values to be misread. Enums count as text. */
export function hasDrifted(declared: ValueType, stored: StoredType | undefined): boolean {
  if (!stored || declared.name === 'unknown' || (declared.name === 'enum' && declared.isArray)) return false;
  const form = ({ name, isArray }: ValueType): string => `${name === 'enum' ? 'text' : name}${isArray ? '[]' : ''}`;
  return form(declared) !== form(stored.type);
}
