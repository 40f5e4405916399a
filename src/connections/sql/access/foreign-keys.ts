import type { Link } from '../../tables/join.js';
import type { Source } from '../../tables/source.js';
import type { StatementWriter } from '../statement.js';

/**
 * A condition under which these links lead every row of `from` to exactly one row that the caller may read.
 * The catalog as it was last seen says whether to try. The statement asks again, since its rows depend on the answer.
 */
export function vouchedBy(
  writer: StatementWriter,
  from: Source,
  to: Source,
  links: readonly Link[],
): string | undefined {
  const [own, target] = [writer.tableOf(from), writer.tableOf(to)];
  // A shard cannot see the coordinator's catalog.
  if (!own || !target || own.distributionColumn || target.distributionColumn) return undefined;
  const pairs = links.map(({ parent, child }) => [writer.nameOf(parent), writer.nameOf(child)]);
  const key = own.foreignKeys.find(
    ({ target: name, columns }) =>
      name === target.name &&
      columns.length === pairs.length &&
      columns.every(
        ([near, far]) => own.notNull.includes(near) && pairs.some((pair) => pair[0] === near && pair[1] === far),
      ),
  );
  if (!key) return undefined;
  const [table, name, other] = [own.name, key.name, target.name].map((text) => `${writer.bind(text, {})}::text`);
  // A key does not cover the rows of tables that inherit.
  return (
    `exists (select from pg_constraint where conrelid = to_regclass(${table}) and conname = ${name}::name ` +
    `and confrelid = to_regclass(${other}) and convalidated and not condeferrable and not row_security_active(confrelid) ` +
    'and not exists (select from pg_attribute where attrelid = conrelid and attnum = any(conkey) and not attnotnull) ' +
    `and not exists (select from pg_class where oid = any(array[conrelid, confrelid]) and relhassubclass and relkind = 'r'))`
  );
}
