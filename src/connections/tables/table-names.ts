import { is, SQL, type SQLChunk, StringChunk } from 'drizzle-orm';
import { type PgDialect, PgSelectQueryBuilderBase } from 'drizzle-orm/pg-core';

/**
 * The same SQL, with every column of its subqueries named with its table. Drizzle leaves that out in the select list of
 * a query on one table, where a column of the outer row would then mean that table's.
 */
export function withTableNames(chunk: SQLChunk): SQLChunk {
  if (is(chunk, SQL)) return new SQL(chunk.queryChunks.map(withTableNames));
  if (!is(chunk, PgSelectQueryBuilderBase)) return chunk;
  const dialect: PgDialect = Reflect.get(chunk, 'dialect');
  const buildSelection = (fields: unknown): SQL => Reflect.get(dialect, 'buildSelection').call(dialect, fields);
  const query = Object.create(dialect, { buildSelection: { value: buildSelection } }).buildSelectQuery(
    Reflect.get(chunk, 'config'),
  );
  return new SQL([new StringChunk('('), withTableNames(query), new StringChunk(')')]);
}
