import type { Assumption, Statement, StatementWriter } from './statement.js';
import { typeOfSql } from './type-lookup.js';

/** The parts of a statement whose one value is JSON text. */
export interface Query {
  readonly value: string;
  readonly write?: WriteClause;
}

/** An INSERT, UPDATE or DELETE. A statement that has one cannot be run twice. */
export interface WriteClause {
  /** A WITH clause for `value` to read, or the whole statement. */
  readonly text: string;
  /** Set for a whole statement. Its result is then `[count, rows]`, of the rows of JSON text that it returns. */
  readonly standsAlone: boolean;
  /** Tells Drizzle's query cache what to drop. */
  readonly changes: { readonly type: 'insert' | 'update' | 'delete'; readonly tables: readonly string[] };
}

/** Its second column reports the types that it met, and then whether its constraints hold.
 * No JSON is empty, so that stands for a result that is too long. */
export function statementOf(
  writer: StatementWriter,
  { write, value }: Query,
  checked: readonly Assumption[],
  options: { readonly prepare?: boolean | undefined; readonly maxBytes?: number | undefined },
): Statement {
  if (write?.standsAlone) return writer.finish(write.text);
  const compared = options.prepare && !write ? writer.comparedColumns() : [];
  const operands = [
    ...checked.map(({ operand, stored }) => typeOfSql(operand, stored)),
    ...compared.map((operand) => typeOfSql(operand)),
  ].map((type) => `${type}::text`);
  if (writer.constraints.size > 0)
    operands.push(`coalesce(${[...writer.constraints.values()].join(' and ')}, false)::text`);
  const types = operands.length === 0 ? '' : `, to_json(array[${operands.join(', ')}])::text`;
  const select =
    options.maxBytes === undefined
      ? `select ${value}${types}`
      : `select case when octet_length(_v) > ${options.maxBytes} then '' else _v end${types} from (select ${value} _v offset 0) _s`;
  return writer.finish(write ? `${write.text} ${select}` : select);
}
