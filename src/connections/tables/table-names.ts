import { is, isSQLWrapper, SQL, type SQLChunk, type SQLWrapper, StringChunk } from 'drizzle-orm';
import type { PgDialect } from 'drizzle-orm/pg-core';

/**
 * The same SQL, with every column of its subqueries named with its table. Drizzle may leave that out in the select list of
 * a query on one table, where a column of the outer row would then mean that table's.
 */
export function withTableNames(chunk: SQLChunk): SQLChunk {
  if (is(chunk, SQL)) return new SQL(chunk.queryChunks.map(withTableNames));
  const dialect: PgDialect | undefined =
    isSQLWrapper(chunk) && 'leftJoin' in chunk ? Reflect.get(chunk, 'dialect') : undefined;
  if (!dialect) return chunk;
  // In 1.0 this also settles the selection.
  (chunk as SQLWrapper).getSQL();
  const buildSelection = (fields: unknown): SQL => Reflect.get(dialect, 'buildSelection').call(dialect, fields);
  const query = Object.create(dialect, { buildSelection: { value: buildSelection } }).buildSelectQuery(
    Reflect.get(chunk as object, 'config'),
  );
  return new SQL([new StringChunk('('), withTableNames(query), new StringChunk(')')]);
}
