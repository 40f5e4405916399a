import type { Field } from '../../tables/field.js';
import type { Link } from '../../tables/join.js';
import type { Source } from '../../tables/source.js';
import type { StatementWriter } from '../statement.js';

// A constraint can make a statement cheaper. The cached catalog decides whether to rely on one, and the statement
// itself checks that it still exists. If it does not, the statement is rewritten without it and run again.

/** Whether these links lead every row of `from` to exactly one row. Row-level security may still hide it. */
export function relyOnForeignKey(writer: StatementWriter, from: Source, to: Source, links: readonly Link[]): boolean {
  const [own, target] = [writer.tableOf(from), writer.tableOf(to)];
  if (!own || !target) return false;
  const isOpen = target.readsSession ? '' : 'and not row_security_active(confrelid)';
  const pairs = links.map(({ parent, child }) => [writer.nameOf(parent), writer.nameOf(child)].join('\0'));
  const key = own.foreignKeys.find(
    ({ target: name, columns }) =>
      name === target.name &&
      columns.length === pairs.length &&
      columns.every((pair) => pairs.includes(pair.join('\0'))),
  );
  if (!key || !links.every(({ parent }) => relyOnNotNull(writer, from, parent))) return false;
  return writer.relyOn(
    (text) =>
      `select pg_get_constraintdef(oid) = ${text(key.definition)} ${isOpen} ` +
      `from pg_constraint where conrelid = to_regclass(${text(own.name)}) and conname = ${text(key.name)}::name`,
  );
}

export function relyOnNotNull(writer: StatementWriter, source: Source, field: Field): boolean {
  const [table, name] = [writer.tableOf(source), writer.nameOf(field)];
  // A shard cannot see the coordinator's catalog.
  if (!table?.notNull.includes(name) || table.hasCitus) return false;
  return writer.relyOn(
    (text) =>
      `select attnotnull from pg_attribute where attrelid = to_regclass(${text(table.name)}) and attname = ${text(name)}::name`,
  );
}
