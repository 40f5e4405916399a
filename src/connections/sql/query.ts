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
  /** Set if `text` is the whole statement. It returns rows of JSON text, which are collected into `[count, rows]`. */
  readonly standsAlone: boolean;
  /** Tells Drizzle's query cache what to drop. */
  readonly changes: { readonly type: 'insert' | 'update' | 'delete'; readonly tables: readonly string[] };
}

/**
 * Builds the final statement. A second column reports the operands' actual types, then whether the constraints it
 * relies on still exist. A result over `maxBytes` comes back as an empty string, which is never valid JSON.
 */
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
