import { InputError, quote, type ReadDefinition } from '../../connections/core.js';
import type { Call, Relationship, ServedTable } from '../model/tables.js';
import { aggregateOf } from './aggregate.js';
import { callAsTable, callSql, rowOf } from './calls.js';
import { ownRows } from './level.js';
import { orderFrom } from './ordering.js';
import { linksOf } from './related.js';
import { requireOperands } from './variables.js';
import { conditionFrom, keyCondition } from './where/filter.js';

const MAX_ROWS_WITHOUT_LIMIT = 10_000;

/** How a field reaches a table's rows: through a relationship or a function. With neither, it reads the whole table. */
export interface RowOrigin {
  readonly links?: ReadDefinition['links'];
  readonly isRequired?: boolean;
  readonly call?: Call | undefined;
  /** The table whose row the function takes. */
  readonly parent?: ServedTable;
  /** Throws if this caller may not call the function. */
  readonly admit?: (context: unknown) => void;
}

export function originOf(parent: ServedTable, { pairs, isRequired, call }: Relationship): RowOrigin {
  return call ? { call, parent } : { links: linksOf(pairs), isRequired };
}

export function readOf(kind: ReadDefinition['kind'], table: ServedTable, origin: RowOrigin = {}): ReadDefinition {
  const { links = [], call } = origin;
  const rows = { kind, source: table.source, typeName: table.name, links };
  if (kind === 'one' && !call) {
    if (links.length === 0)
      return { ...rows, where: (args, _, { context }) => keyCondition(table, args, ownRows(context)) };
    return { ...rows, where: () => undefined, onMissing: origin.isRequired ? explainMissingRow : undefined };
  }
  const remedy = `Page it with "limit" and "offset"${table.key ? ', or with its _connection field' : ''}`;
  return {
    ...rows,
    ...(call && functionRead(table, call, origin)),
    maxRows: table.access.select?.limit,
    unpaged: { maxRows: MAX_ROWS_WITHOUT_LIMIT, remedy },
    aggregate: (name, column, args, context) => aggregateOf(table, name, column, args, ownRows(context)),
    where(args, fieldNodes, { info, context }) {
      requireOperands(fieldNodes, info);
      return conditionFrom(table, args.where, ownRows(context));
    },
    order(args, context) {
      const order = orderFrom(
        table,
        args,
        ownRows(context),
        call ? (kind === 'connection' ? 'function page' : 'function list') : 'table',
      );
      // The first row of each `distinct_on` group is looked up again by its key, and a NULL key would not match.
      if (kind !== 'connection' || order.distinctTerms === 0 || order.isUnique) return order;
      const message = `"distinct_on" needs a key that is unique and without NULLs, and these rows have none. Use the list instead.`;
      throw new InputError('INVALID_VALUE', message, 'distinct_on');
    },
  };
}

function functionRead(
  table: ServedTable,
  call: Call,
  { parent, admit }: RowOrigin,
): Pick<ReadDefinition, 'call' | 'parentTypeName' | 'onMissing'> {
  const [anyField] = parent?.source.fields ?? [];
  const row = parent && anyField && { ...anyField, expression: rowOf(parent.catalog) };
  return {
    parentTypeName: parent?.name,
    onMissing: parent && explainMissingRow,
    call(args, context, ofParent) {
      admit?.(context);
      const called = callSql(call, args.args, ownRows(context), row && ofParent(row));
      return callAsTable(call, called, quote(table.catalog.name));
    },
  };
}

const explainMissingRow: ReadDefinition['onMissing'] = (name, { operation }) => {
  if (operation.operation !== 'mutation') return;
  const message = `${name} cannot be returned, because the row that it needs cannot be found after this mutation. Leave it out, or read it in a query.`;
  throw new InputError('INVALID_VALUE', message);
};
