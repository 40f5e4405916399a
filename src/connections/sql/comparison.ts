import { type SQL, sql } from 'drizzle-orm';
import type { Field } from '../tables/field.js';
import { DeferredSql } from '../tables/fragment.js';
import type { Link } from '../tables/join.js';
import { findsOneRow } from '../tables/join.js';
import type { Source } from '../tables/source.js';
import type { Collation, StoredType } from '../values/stored-type.js';
import { isInteger } from '../values/type.js';
import type { StatementWriter } from './statement.js';

/** Qualifies the operator with its extension's schema, so that it works with any search path. */
export function operatorOf(stored: StoredType | undefined, symbol: string): string {
  return stored?.operatorSchema ? `operator(${stored.operatorSchema}.${symbol})` : symbol;
}

/** What makes a link's columns equal: `child <operator> parent<collate>`. */
interface Equality {
  readonly operator: string;
  readonly collate: string;
}

/** `isChildKey` means that the child's columns are unique, so the child is the referenced side of a foreign key. */
export function equalityOf(writer: StatementWriter, link: Link, isChildKey: boolean): Equality {
  const { type } = link.child;
  // Even if the stored type differs, assume that it has built-in operators and no collation.
  if (isInteger(type) || type.name === 'uuid') return { operator: '=', collate: '' };
  const [child, parent] = [writer.typeOfField(link.child), writer.lastTypeOfField(link.parent)];
  const collation = child?.collation && parent?.collation && collationOf(child.collation, parent.collation, isChildKey);
  return {
    operator: operatorOf(!parent || parent.name === child?.name ? child : undefined, '='),
    collate: collation ? ` collate ${collation.sql}` : '',
  };
}

/** Picks a join's collation. PostgreSQL prefers any other to the default, and fails on two non-default ones. */
function collationOf(child: Collation, parent: Collation, isChildKey: boolean): Collation | undefined {
  if (child.sql === parent.sql) return undefined;
  // Deterministic collations agree on equality, so use the child's, which its index has.
  if (child.isDeterministic && parent.isDeterministic) return child;
  if (child.isDefault || parent.isDefault) return child.isDefault ? parent : child;
  return isChildKey ? child : parent;
}

/** A join as Drizzle SQL, given the SQL of each link's child and parent. */
export function joinCondition(source: Source, links: readonly Link[], sides: readonly (readonly [SQL, SQL])[]): SQL {
  const isChildKey = findsOneRow(source, links);
  const equal = links.map((link, at) => {
    const part = (plain: string, name: keyof Equality): SQL =>
      sql`${sql.param(new DeferredSql<StatementWriter>(plain, (writer) => equalityOf(writer, link, isChildKey)[name], [link.parent, link.child, isChildKey, name]))}`;
    return sql`${sides[at]?.[0]} ${part('=', 'operator')} ${sides[at]?.[1]}${part('', 'collate')}`;
  });
  return sql.join(equal, sql` and `);
}

/**
 * SQL that depends on a field's stored type, for types that may come from an extension or have a collation. `use`
 * identifies the `write` function in the statement cache.
 */
export function byStoredType(field: Field, use: string, write: (stored: StoredType | undefined) => string): SQL {
  const plain = write(undefined);
  if (field.type.isArray || !['text', 'unknown'].includes(field.type.name)) return sql.raw(plain);
  return sql`${sql.param(new DeferredSql<StatementWriter>(plain, (writer) => write(writer.typeOfField(field)), [field, use]))}`;
}
