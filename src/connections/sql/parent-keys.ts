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
  /** SQL for the value, if all parents have the same one. */
  readonly constant?: string | undefined;
}

/** Casts the keys to the type of the parent's column, so that they match the same rows as a real join would. */
export function keyArray(writer: StatementWriter, link: Link, parents: readonly ParentKey[], index: number): KeyArray {
  const [child, parent] = [writer.typeOfField(link.child), writer.lastTypeOfField(link.parent)];
  // Category U holds uuid and unrelated extension types, which have no operators between them.
  const isComparable = parent?.category === child?.category && child?.category !== 'U';
  const [field, stored] = parent && isComparable ? [link.parent, parent] : [link.child, child];
  const { all, common, hasCommon } = keyPickers(checkedType(field, stored), index);
  const values = writer.bindFrom(parents, all, {});
  const name = stored?.sql || 'text';
  // As an array, since not every driver passes the text of a boolean through.
  const constant = writer.derive(parents, hasCommon)
    ? `(${writer.bindFrom(parents, common, {})}::${name}[])[1]`
    : undefined;
  // UNNEST would flatten keys that are arrays themselves.
  return stored?.category === 'A'
    ? { sql: `${values}::text[]`, cast: `::${name}` }
    : { sql: `${values}::${name}[]`, cast: '', constant };
}

type KeyPicker<Value> = (parents: readonly ParentKey[]) => Value;

function keyPickers(
  type: ValueType,
  index: number,
): { all: KeyPicker<string>; common: KeyPicker<string>; hasCommon: KeyPicker<boolean> } {
  // A value that its column cannot hold matches no row, and must not fail the other parents.
  const usable = (parent: ParentKey): string | null => {
    const text = type.name === 'uuid' ? parent[index]?.toLowerCase() : parent[index];
    return typeof text === 'string' && fitsType(type, text) ? text : null;
  };
  return {
    all: (parents) => arrayLiteral(parents.map(usable)),
    common: (parents) => arrayLiteral(parents.slice(0, 1).map(usable)),
    hasCommon: (parents) => parents.every((parent) => parent[index] === parents[0]?.[index]),
  };
}

function checkedType({ type }: Field, stored: StoredType | undefined): ValueType {
  if (stored && hasDrifted(type, stored))
    return isInteger(stored.type) || stored.type.name === 'uuid' ? stored.type : UNKNOWN_TYPE;
  // A parent's interval is formatted in the session's IntervalStyle, so leave its validation to PostgreSQL.
  return type.name === 'interval' ? UNKNOWN_TYPE : type;
}
