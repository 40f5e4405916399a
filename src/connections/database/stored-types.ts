import { LRUCache } from 'lru-cache';
import type { Operand } from '../sql/type-lookup.js';
import type { Field } from '../tables/field.js';
import type { StoredType } from '../values/stored-type.js';
import { parseType } from '../values/type.js';

const ofColumns = new WeakMap<Field, StoredType>();
/** By text, since subqueries and expressions are often made anew for each request. */
const ofExpressions = new LRUCache<string, StoredType>({
  max: 2000,
  maxSize: 4_000_000,
  sizeCalculation: (_, key) => key.length,
});

/** The parts of an operand that identify it. */
export type KnownOperand = Pick<Operand, 'expression' | 'from'> & { readonly column?: { readonly field: Field } };

const keyOf = ({ expression, from }: KnownOperand): string => `${expression} from ${from}`.replace(/\0\d+\0/g, '?');

export function knownType(operand: KnownOperand): StoredType | undefined {
  return operand.column ? ofColumns.get(operand.column.field) : ofExpressions.get(keyOf(operand));
}

export function withoutSchema(typeName: string): string {
  return typeName.includes('.') ? typeName.replace(/^("([^"]|"")+"|[^."]+)\./, '') : typeName;
}

/** Caches and returns the result of `describeStatement`. */
export function rememberTypes(operands: readonly Operand[], json: string): StoredType[] {
  const described = JSON.parse(json) as (Omit<StoredType, 'type'> & { readonly isEnum: boolean })[];
  return described.map(({ isEnum, ...facts }, at) => {
    const operand = operands[at] as Operand;
    const name = withoutSchema(facts.name);
    const stored = { ...facts, name, type: isEnum ? { name: 'enum' } : parseType(name) };
    if (operand.column) ofColumns.set(operand.column.field, stored);
    else ofExpressions.set(keyOf(operand), stored);
    return stored;
  });
}
