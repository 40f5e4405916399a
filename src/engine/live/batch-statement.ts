import { arrayLiteral, forEachRow } from '../../connections/core.js';

// Turns a statement and many sets of values for it into the library's batch read: the parameters that differ come as
// arrays, and the statement runs once for each position in them.

type Values = readonly unknown[];

interface BatchStatement {
  readonly text: string;
  readonly values: Values;
}

/** A `$1` inside quotes is no parameter. */
const PARAMETER = /"[^"]*"|'[^']*'|\$(\d+)/g;

/**
 * Gives `[types, rows]` as JSON, where each row is the statement's own. `types` are those that PostgreSQL
 * infers for the parameters. The rows hold only if they equal `assumed`, and without `assumed` there are none.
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
  // Parsed and never run: it gives the parameters their types.
  const parsed = `case when false then (select true from (${text}) _t) end`;
  const types = `array[${first.map((_, at) => `format_type(pg_typeof($${at + 1}), -1)`).join(', ')}]`;

  let rows = 'null';
  if (assumed) {
    const [arrays, columns]: [string[], string[]] = [[], []];
    const replacements = first.map((value, at) => {
      // A common value stays a constant, by which the planner can pick a partial index or a shard.
      if (sets.every((set) => set[at] === value)) return bind(value);
      const column = `_c${arrays.length}`;
      arrays.push(`${bind(arrayLiteral(sets.map((set) => set[at])))}::text[]`);
      columns.push(`_b.${column}::${assumed[at]} ${column}`);
      return `_v.${column}`;
    });
    const read = text.replace(PARAMETER, (match, number?: string) => replacements[Number(number) - 1] ?? match);
    // OFFSET has each value converted once, and not at every row that it is compared with.
    const row = `(select to_json(_t) from (select ${columns.join(', ')} offset 0) _v, lateral (${read}) _t(json))`;
    rows = forEachRow(arrays, '_b', row);
  }
  const result = `select ${parsed} _p, json_build_array(${types}, ${rows})::text _j offset 0`;
  return { text: `select case when octet_length(_j) <= ${maxBytes} then _j end from (${result}) _s`, values };
}
