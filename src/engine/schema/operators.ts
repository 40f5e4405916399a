import { type SQL, sql } from 'drizzle-orm';
import { InputError } from '../../connections/keyset/errors.js';
import { operatorOf } from '../../connections/sql/comparison.js';
import { TypedSql } from '../../connections/sql/statement.js';
import type { StoredType } from '../../connections/sql/stored-type.js';
import type { ServedColumn } from './tables.js';

export const COMPARISONS = { _eq: '=', _neq: '<>', _gt: '>', _gte: '>=', _lt: '<', _lte: '<=' };
export const CONTAINMENTS = { _contains: '@>', _contained_in: '<@' };
export const JSON_KEY_TESTS = { _has_key: '?', _has_keys_any: '?|', _has_keys_all: '?&' };
/** LIKE, ILIKE and SIMILAR TO by their operators, since a keyword cannot name a schema. */
export const PATTERNS = {
  _like: '~~',
  _nlike: '!~~',
  _ilike: '~~*',
  _nilike: '!~~*',
  _similar: '~',
  _nsimilar: '!~',
  _regex: '~',
  _nregex: '!~',
  _iregex: '~*',
  _niregex: '!~*',
};

/** SQL that depends on the column's stored type, where that can be an extension's or have a collation. */
export function byStoredType({ field }: ServedColumn, write: (stored: StoredType | undefined) => string): SQL {
  const plain = write(undefined);
  if (field.type.isArray || !['text', 'unknown'].includes(field.type.name)) return sql.raw(plain);
  return sql`${sql.param(new TypedSql(plain, (writer) => write(writer.typeOfField(field))))}`;
}

/** The operator of the column's own type. With no column, the value is of a built-in type. */
export function operatorFor(column: ServedColumn | undefined, symbol: string): SQL {
  return column ? byStoredType(column, (stored) => operatorOf(stored, symbol)) : sql.raw(symbol);
}

/** What follows a value that is matched to a pattern. PostgreSQL matches none under a nondeterministic collation. */
export function patternCollation(column: ServedColumn, name: string): SQL {
  return byStoredType(column, (stored) => {
    const collation = stored?.collation;
    if (!collation || collation.isDeterministic) return '';
    if (name !== '_like' && name !== '_nlike') return ' collate "default"';
    if (collation.allowsLike) return '';
    const message = `"${name}" cannot be used on "${column.field.name}", whose collation is nondeterministic. Use "_ilike" or "_regex".`;
    throw new InputError('INVALID_VALUE', message, 'where');
  });
}
