import type { Transport } from '../tables/field.js';
import { exactText } from '../values/exact-text.js';
import type { ParentRow } from './access/row-filter.js';
import type { Projection } from './plan.js';
import type { StatementWriter } from './statement.js';

// A result travels as nested JSON arrays, whose members are called cells.

const MAX_FUNCTION_ARGUMENTS = 100;

/** A value as a member of a JSON array. */
export function cell(transport: Transport, value: string): string {
  if (transport === 'json') return value;
  if (transport === 'text') return `${value}::text`;
  if (transport !== 'typed') return transport(value);
  // CONCAT calls the type's output function, as the wire protocol does. A cast to text may not.
  const typed = `json_build_array(pg_typeof(coalesce(${value}, null))::oid::int8, concat(${value}))`;
  return `case when ${value} is distinct from null then ${typed} end`;
}

export function jsonArray(members: readonly string[]): string {
  if (members.length <= MAX_FUNCTION_ARGUMENTS) return `json_build_array(${members.join(', ')})`;
  return `to_json(array[${members.map((member) => `to_json(${member})`).join(', ')}])`;
}

/** SQL for an array that evaluates `value` once per index of `arrays`. Their elements are `<alias>._c0` and so on. */
export function forEachRow(arrays: readonly string[], alias: string, value: string): string {
  const columns = [...arrays.map((_, index) => `_c${index}`), '_n'].join(', ');
  return `array(select ${value} from unnest(${arrays.join(', ')}) with ordinality ${alias}(${columns}) order by ${alias}._n)`;
}

/** A row's own values, which come before its children. */
export function ownCells(
  writer: StatementWriter,
  { fields, exact }: Projection,
  column: ParentRow['column'],
): string[] {
  return [
    ...fields.map((field) => cell(field.transport, writer.selected(field, column(field)))),
    ...exact.map((field) => exactText(field.type, column(field), () => writer.typeOfField(field))),
  ];
}
