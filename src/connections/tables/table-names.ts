import { is, isSQLWrapper, SQL, type SQLChunk, type SQLWrapper, StringChunk } from 'drizzle-orm';
import type { PgDialect } from 'drizzle-orm/pg-core';

/**
 * Qualifies every column in the SQL's subqueries with its table name. Drizzle may omit the name in the select list of a
 * single-table query, and a column of the outer row would then resolve to the inner table.
 */
export function withTableNames(chunk: SQLChunk): SQLChunk {
  if (is(chunk, SQL)) return new SQL(chunk.queryChunks.map(withTableNames));
  const dialect: PgDialect | undefined =
    isSQLWrapper(chunk) && 'leftJoin' in chunk ? Reflect.get(chunk, 'dialect') : undefined;
  if (!dialect) return chunk;
  // In Drizzle 1.0, this call also finalizes the selection.
  (chunk as SQLWrapper).getSQL();
  const buildSelection = (fields: unknown): SQL => Reflect.get(dialect, 'buildSelection').call(dialect, fields);
  const query = Object.create(dialect, { buildSelection: { value: buildSelection } }).buildSelectQuery(
    Reflect.get(chunk as object, 'config'),
  );
  return new SQL([new StringChunk('('), withTableNames(query), new StringChunk(')')]);
}
