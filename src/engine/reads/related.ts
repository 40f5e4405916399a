import { type SQL, sql } from 'drizzle-orm';
import { byStoredType, joinCondition, quote, type ReadDefinition } from '../../connections/core.js';
import { comparable } from '../model/column-field.js';
import type { Relationship, ServedColumn, ServedTable } from '../model/tables.js';
import { callAsTable, callSql, rowOf } from './calls.js';
import type { QueryLevel } from './level.js';

/** A reference to a stored column, qualified by the level's alias or else by the table's name. */
export function storedValue(column: ServedColumn, { alias }: QueryLevel): SQL {
  return alias === undefined ? column.field.expression : comparable(column, `${alias}.${quote(column.name)}`);
}

/** The level of a subquery. An alias keeps a self-relation's sides apart. */
export function below(from: QueryLevel, table: ServedTable): QueryLevel & { readonly alias: string } {
  // The alias would hide a table of that name, which the subquery has to see.
  const letter = /^_r\d+$/.test(table.catalog.name) ? 's' : 'r';
  return { ...from, alias: `_${letter}${from.depth + 1}`, depth: from.depth + 1 };
}

/** The FROM and WHERE of a correlated subquery for all of a relationship's rows. Callers can append `and`. */
export function related(
  table: ServedTable,
  { target, pairs, call }: Relationship,
  from: QueryLevel,
): { level: QueryLevel; rows: SQL } {
  const level = below(from, table);
  if (call) {
    const called = callSql(call, {}, from, rowOf(table.catalog, from.alias));
    return { level, rows: sql`from ${callAsTable(call, called, level.alias)} where true` };
  }
  const links = linksOf(pairs);
  const sides = pairs.map(([near, far]) => [storedValue(far, level), storedValue(near, from)] as const);
  return {
    level,
    rows: sql`from ${sql.raw(`${target.sqlName} ${level.alias}`)} where ${joinCondition(target.source, links, sides)}`,
  };
}

/** A relationship's columns as the library describes a join. */
export function linksOf(pairs: Relationship['pairs']): ReadDefinition['links'] {
  return pairs.map(([near, far]) => ({ parent: near.field, child: far.field }));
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
