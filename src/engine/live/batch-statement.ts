import { arrayLiteral, forEachRow } from '../../connections/core.js';

// Combines many executions of one statement into the library's batch read. Parameters that differ are sent as arrays,
// and the statement runs once for each array index.

type Values = readonly unknown[];

interface BatchStatement {
  readonly text: string;
  readonly values: Values;
}

/** A `$1` inside quotes is not a parameter. */
const PARAMETER = /"[^"]*"|'[^']*'|\$(\d+)/g;

/**
 * The batch returns `[types, rows]` as JSON. `types` are the parameter types that PostgreSQL infers, and `rows` has the
 * original statement's result for each set. The rows are valid only if `types` equals `assumed`. Without `assumed`, the
 * batch returns only the types.
 */
export function batchStatement(
  text: string,
  sets: readonly Values[],
  assumed: readonly string[] | undefined,
  maxBytes: number,
): BatchStatement {
  const [first = []] = sets;
  const values: unknown[] = first.map(() => null);
  const bind = (value: unknown): string => `$${values.push(value)}`;
  // PostgreSQL parses this to infer the parameter types, but never runs it.
  const parsed = `case when false then (select true from (${text}) _t) end`;
  const types = `array[${first.map((_, at) => `format_type(pg_typeof($${at + 1}), -1)`).join(', ')}]`;

  let rows = 'null';
  if (assumed) {
    const [arrays, columns]: [string[], string[]] = [[], []];
    const replacements = first.map((value, at) => {
      // A value that all sets share stays a constant, so the planner can use it to pick a partial index or a shard.
      if (sets.every((set) => set[at] === value)) return bind(value);
      const column = `_c${arrays.length}`;
      arrays.push(`${bind(arrayLiteral(sets.map((set) => set[at])))}::text[]`);
      columns.push(`_b.${column}::${assumed[at]} ${column}`);
      return `_v.${column}`;
    });
    const read = text.replace(PARAMETER, (match, number?: string) => replacements[Number(number) - 1] ?? match);
    // OFFSET 0 makes PostgreSQL cast each value once, instead of once for every row that it is compared with.
    const row = `(select to_json(_t) from (select ${columns.join(', ')} offset 0) _v, lateral (${read}) _t(json))`;
    rows = forEachRow(arrays, '_b', row);
  }
  const result = `select ${parsed} _p, json_build_array(${types}, ${rows})::text _j offset 0`;
  return { text: `select case when octet_length(_j) <= ${maxBytes} then _j end from (${result}) _s`, values };
}
