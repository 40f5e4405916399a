import { type SQL, sql } from 'drizzle-orm';
import { columnSql, type Relationship, type ServedColumn, type ServedTable } from './tables.js';

/** Where a filter or an order stands: among the table's own rows, or some relationships away from them. */
export interface Reach {
  readonly alias: string | undefined;
  readonly depth: number;
}

export const OWN_ROWS: Reach = { alias: undefined, depth: 0 };

/** The rows that a relationship leads to, for a correlated subquery. An alias keeps a self-relation's sides apart. */
export function related({ target, pairs }: Relationship, from: Reach): { reach: Reach; rows: SQL } {
  const alias = `_r${from.depth + 1}`;
  const equal = pairs.map(([near, far]) => sql`${columnSql(far, alias)} = ${columnSql(near, from.alias)}`);
  return {
    reach: { alias, depth: from.depth + 1 },
    rows: sql`from ${sql.raw(`${target.sqlName} ${alias}`)} where ${sql.join(equal, sql` and `)}`,
  };
}

/** The relationship behind a field such as `articles_aggregate` in a filter or an order. */
export function aggregated(table: ServedTable, field: string): Relationship {
  return table.relationships.get(field.replace(/_aggregate$/, '')) as Relationship;
}

/** What an aggregate function is given for a column. PostgreSQL has no `max` of uuid, and no `avg` of money. */
export function aggregateOperand(name: string, column: ServedColumn, value: SQL): SQL {
  if (column.type === 'uuid') return sql`${value}::text collate "C"`;
  return column.type === 'money' && !['sum', 'max', 'min'].includes(name) ? sql`${value}::numeric` : value;
}
