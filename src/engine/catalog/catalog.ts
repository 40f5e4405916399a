import type { Column } from 'drizzle-orm';
import { quote } from '../../connections/core.js';

/** Without a schema, the table is resolved through the search path. */
export interface TableName {
  readonly schema: string | undefined;
  readonly name: string;
}

export interface CatalogColumn {
  readonly name: string;
  /** The catalog's name of the type (`int4`), with domains resolved. For an array, that of its elements. */
  readonly type: string;
  /** The type as declared, with its size: `character varying(3)`. */
  readonly declaredType: string;
  readonly dimensions: number;
  readonly isEnum: boolean;
  /** The type in SQL, where a comparison has to name it: for a composite, and for a domain over an enum. */
  readonly castType?: string | null;
  /** The attributes of a composite type. */
  readonly members?: readonly string[] | null;
  /** The Drizzle column, if the catalog was built from a Drizzle schema. */
  readonly drizzle?: Column;
  readonly notNull: boolean;
  /** False where the database always generates the value. */
  readonly isWritable: boolean;
  readonly comment: string | null;
}

interface CatalogKey {
  /** The name of the constraint, or of a unique index that has none. */
  readonly constraint: string;
  readonly columns: readonly string[];
  readonly isPrimary: boolean;
}

/** An expression index or partial index that is unique. It is not a key, but an upsert can target it. */
interface CatalogIndex {
  readonly constraint: string;
  /** What follows ON CONFLICT. */
  readonly target: string;
}

export interface CatalogForeignKey {
  readonly columns: readonly string[];
  readonly target: TableName;
  readonly targetColumns: readonly string[];
  /** False for a NOT VALID constraint, which existing rows may violate. */
  readonly isValidated: boolean;
}

/** A table or view, as the database or a Drizzle schema describes it. */
export interface CatalogTable extends TableName {
  readonly isView: boolean;
  /** The writes that it supports. A view may support only some. */
  readonly writes: readonly ('insert' | 'update' | 'delete')[];
  readonly isPartitioned?: boolean;
  readonly isPartition: boolean;
  readonly isReadable: boolean;
  readonly hasRowSecurity: boolean;
  /** A warning, with a remedy, if it exposes rows that another table's row-level security would hide. */
  readonly policyBypass?: string | undefined;
  /** Whether CREATE RULE rewrites its writes. */
  readonly hasRules: boolean;
  /** Its name in Drizzle's query cache. */
  readonly cacheName?: string;
  readonly comment: string | null;
  readonly columns: readonly CatalogColumn[];
  readonly keys: readonly CatalogKey[];
  readonly otherUniqueIndexes: readonly CatalogIndex[];
  readonly foreignKeys: readonly CatalogForeignKey[];
}

/** Tables by `tableId`. */
export type Catalog = ReadonlyMap<string, CatalogTable>;

export function catalogOf(tables: readonly CatalogTable[]): Catalog {
  return new Map(tables.map((table) => [tableId(table), table]));
}

/** The quoted, schema-qualified name. Used as a map key and in messages. */
export function tableId({ schema = 'public', name }: TableName): string {
  return `${quote(schema)}.${quote(name)}`;
}

export function sameTable(left: TableName, right: TableName): boolean {
  return left.name === right.name && (left.schema ?? 'public') === (right.schema ?? 'public');
}

export function sameColumns(left: readonly string[], right: readonly string[]): boolean {
  return left.length === right.length && left.every((column) => right.includes(column));
}
