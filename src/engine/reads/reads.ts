import { InputError, type ReadDefinition } from '../../connections/core.js';
import type { Relationship, ServedTable } from '../model/tables.js';
import { aggregateOf } from './aggregate.js';
import { conditionFrom, keyCondition } from './filter.js';
import { orderFrom } from './ordering.js';
import { requireOperands } from './variables.js';

const MAX_ROWS_WITHOUT_LIMIT = 10_000;

/** A table's rows: all of them, or those that a relationship leads to. */
export function readOf(kind: ReadDefinition['kind'], table: ServedTable, relationship?: Relationship): ReadDefinition {
  const links = relationship?.pairs.map(([near, far]) => ({ parent: near.field, child: far.field })) ?? [];
  const rows = { kind, source: table.source, typeName: table.name, links };
  if (kind === 'one') {
    if (!relationship) return { ...rows, where: (args) => keyCondition(table.primaryKey ?? [], args) };
    return { ...rows, where: () => undefined, onMissing: relationship.isRequired ? explainMissingRow : undefined };
  }
  const remedy = `Page it with "limit" and "offset"${table.key ? ', or with its _connection field' : ''}`;
  return {
    ...rows,
    unpaged: { maxRows: MAX_ROWS_WITHOUT_LIMIT, remedy },
    aggregate: (name, column, args) => aggregateOf(table, name, column, args),
    where(args, fieldNodes, info) {
      requireOperands(fieldNodes, info);
      return conditionFrom(table, args.where);
    },
    order(args) {
      const order = orderFrom(table, args);
      // The first row of each run is found again by its key, which a NULL would not match.
      if (kind !== 'connection' || order.distinctTerms === 0 || order.isUnique) return order;
      const message = `"distinct_on" needs a key without NULLs, and ${table.name} has none. Use the list instead.`;
      throw new InputError('INVALID_VALUE', message, 'distinct_on');
    },
  };
}

const explainMissingRow: ReadDefinition['onMissing'] = (name, { operation }) => {
  if (operation.operation !== 'mutation') return;
  const message = `${name} cannot be returned, since its row is gone after this mutation. Leave it out, or read it first.`;
  throw new InputError('INVALID_VALUE', message);
};
