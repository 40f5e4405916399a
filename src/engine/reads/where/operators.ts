import { type SQL, sql } from 'drizzle-orm';
import { byStoredType, InputError, operatorOf } from '../../../connections/core.js';
import type { ServedColumn } from '../../model/tables.js';

export const COMPARISONS = { _eq: '=', _neq: '<>', _gt: '>', _gte: '>=', _lt: '<', _lte: '<=' };
export const CONTAINMENTS = { _contains: '@>', _contained_in: '<@' };
export const JSON_KEY_TESTS = { _has_key: '?', _has_keys_any: '?|', _has_keys_all: '?&' };
/** LIKE, ILIKE and SIMILAR TO are written as operators, since a keyword cannot be schema-qualified. */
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

/** The operator of the column's own type. With no column, the value is of a built-in type. */
export function operatorFor(column: ServedColumn | undefined, symbol: string): SQL {
  return column
    ? byStoredType(column.field, `operator ${symbol}`, (stored) => operatorOf(stored, symbol))
    : sql.raw(symbol);
}

/** The COLLATE clause for a pattern match, if needed: PostgreSQL restricts these under nondeterministic collations. */
export function patternCollation(column: ServedColumn, name: string): SQL {
  return byStoredType(column.field, `collation ${name}`, (stored) => {
    const collation = stored?.collation;
    if (!collation || collation.isDeterministic) return '';
    if (name !== '_like' && name !== '_nlike') return ' collate "default"';
    if (collation.allowsLike) return '';
    const message = `"${name}" cannot be used on "${column.field.name}", whose collation is nondeterministic. Use "_ilike" or "_regex".`;
    throw new InputError('INVALID_VALUE', message, 'where');
  });
}
