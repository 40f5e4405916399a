import type { Field } from '../tables/field.js';
import type { Link } from '../tables/join.js';
import { fitsType } from '../values/check.js';
import type { StoredType } from '../values/stored-type.js';
import { hasDrifted } from '../values/stored-type.js';
import { arrayLiteral } from '../values/text.js';
import { isInteger, UNKNOWN_TYPE, type ValueType } from '../values/type.js';
import type { StatementWriter } from './statement.js';

/** The exact text of the values that one parent joins by, one per link. */
export type ParentKey = readonly (string | null)[];

/** One link's values for all the parents of a batch. */
interface KeyArray {
  readonly sql: string;
  /** What follows an element to give it its type. */
  readonly cast: string;
  /** The value of them all, if they have the same. */
  readonly constant?: string | undefined;
}

/** The values take the type of the parent's column, so that they find the rows which a join to its table would. */
export function keyArray(writer: StatementWriter, link: Link, texts: readonly (string | null)[]): KeyArray {
  const [child, parent] = [writer.typeOfField(link.child), writer.lastTypeOfField(link.parent)];
  // Extensions' types share one category with uuid and others, and have no operators across it.
  const isComparable = parent?.category === child?.category && child?.category !== 'U';
  const [field, stored] = parent && isComparable ? [link.parent, parent] : [link.child, child];
  const type = checkedType(field, stored);
  // A value that its column cannot hold matches no row, and must not fail the other parents.
  const usable = texts.map((given) => {
    const text = type.name === 'uuid' ? given?.toLowerCase() : given;
    return typeof text === 'string' && fitsType(type, text) ? text : null;
  });
  const values = writer.bind(arrayLiteral(usable), {});
  const name = stored?.sql || 'text';
  const [first] = usable;
  // As an array, since not every driver passes the text of a boolean through.
  const constant =
    first && usable.every((text) => text === first)
      ? `(${writer.bind(arrayLiteral([first]), {})}::${name}[])[1]`
      : undefined;
  // UNNEST would flatten keys that are arrays themselves.
  return stored?.category === 'A'
    ? { sql: `${values}::text[]`, cast: `::${name}` }
    : { sql: `${values}::${name}[]`, cast: '', constant };
}

function checkedType({ type }: Field, stored: StoredType | undefined): ValueType {
  if (stored && hasDrifted(type, stored))
    return isInteger(stored.type) || stored.type.name === 'uuid' ? stored.type : UNKNOWN_TYPE;
  // A parent holds an interval in the session's IntervalStyle, which is left to PostgreSQL to read.
  return type.name === 'interval' ? UNKNOWN_TYPE : type;
}
