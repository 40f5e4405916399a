import { isInteger } from '../keyset/value-type.js';
import type { Link } from './join.js';
import type { StatementWriter } from './statement.js';
import type { Collation, StoredType } from './stored-type.js';

/** An operator of the type's own, wherever the search path leads. */
export function operatorOf(stored: StoredType | undefined, symbol: string): string {
  return stored?.operatorSchema ? `operator(${stored.operatorSchema}.${symbol})` : symbol;
}

/** What makes a link's columns equal: `child <operator> parent<collate>`. */
export interface Equality {
  readonly operator: string;
  readonly collate: string;
}

/** `isChildKey` says that the child's columns are unique, so that it is the side which a foreign key refers to. */
export function equalityOf(writer: StatementWriter, link: Link, isChildKey: boolean): Equality {
  const { type } = link.child;
  // Whatever these have drifted to, it has built-in operators and no collation.
  if (isInteger(type) || type.name === 'uuid') return { operator: '=', collate: '' };
  const [child, parent] = [writer.typeOfField(link.child), writer.lastTypeOfField(link.parent)];
  const collation = child?.collation && parent?.collation && collationOf(child.collation, parent.collation, isChildKey);
  return {
    operator: operatorOf(!parent || parent.name === child?.name ? child : undefined, '='),
    collate: collation ? ` collate ${collation.sql}` : '',
  };
}

/** PostgreSQL lets the default yield to any other collation, and refuses to choose between two others. */
function collationOf(child: Collation, parent: Collation, isChildKey: boolean): Collation | undefined {
  if (child.sql === parent.sql) return undefined;
  // These agree on what is equal, and the child's index is in the child's.
  if (child.isDeterministic && parent.isDeterministic) return child;
  if (child.isDefault || parent.isDefault) return child.isDefault ? parent : child;
  return isChildKey ? child : parent;
}
