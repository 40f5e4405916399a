import { type SQL, sql } from 'drizzle-orm';
import { byStoredType, joinCondition } from '../../connections/core.js';
import { columnSql, type Relationship, type ServedColumn, type ServedTable } from '../model/tables.js';

/** Where a filter or an order stands: among the table's own rows, or some relationships away from them. */
export interface QueryLevel {
  readonly alias: string | undefined;
  readonly depth: number;
}

export const OWN_ROWS: QueryLevel = { alias: undefined, depth: 0 };

/** The rows that a relationship leads to, for a correlated subquery. An alias keeps a self-relation's sides apart. */
export function related({ target, pairs }: Relationship, from: QueryLevel): { level: QueryLevel; rows: SQL } {
  const wanted = `_r${from.depth + 1}`;
  // The alias would hide a table of that name, which the join has to see.
  const alias = !from.alias && pairs[0]?.[0].field.identity.startsWith(`"${wanted}".`) ? '_r0' : wanted;
  const links = pairs.map(([near, far]) => ({ parent: near.field, child: far.field }));
  const sides = pairs.map(([near, far]) => [columnSql(far, alias), columnSql(near, from.alias)] as const);
  return {
    level: { alias, depth: from.depth + 1 },
    rows: sql`from ${sql.raw(`${target.sqlName} ${alias}`)} where ${joinCondition(target.source, links, sides)}`,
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

/** An aggregate function's name. citext has its own `max` and `min`, in its own schema. */
export function aggregateFunction(name: string, column: ServedColumn): SQL {
  return byStoredType(column.field, `function ${name}`, (stored) =>
    stored?.operatorSchema ? `${stored.operatorSchema}.${name}` : name,
  );
}
