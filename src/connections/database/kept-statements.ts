import type { Derived, ParameterSource } from '../sql/parameters.js';
import type { Shape } from '../sql/shape.js';
import type { Statement, StatementWriter } from '../sql/statement.js';
import type { Operand } from '../sql/type-lookup.js';
import type { Source } from '../tables/source.js';
import type { StoredTable } from '../tables/stored-table.js';
import type { StoredType } from '../values/stored-type.js';
import { freshTable } from './stored-tables.js';
import type { KnownOperand } from './stored-types.js';
import { knownType } from './stored-types.js';

// Caches a statement's text, and where its parameters come from, for as long as the server caches the parsed document.

/** A value that is taken from one of a shape's inputs. */
interface Slot {
  readonly input: number;
  readonly pick: Derived['pick'];
}

interface Kept {
  readonly tokens: readonly unknown[];
  readonly text: string;
  readonly weight: number;
  readonly dependsOnValues: boolean;
  readonly parameters: readonly { slot: Slot | undefined; constant: unknown; source: ParameterSource; plan: number }[];
  /** Values that the text was derived from. New inputs must give the same ones. */
  readonly findings: readonly { readonly slot: Slot; readonly value: unknown }[];
  readonly assumptions: readonly { readonly operand: KnownOperand; readonly stored: StoredType | undefined }[];
  readonly tables: readonly (readonly [Source, StoredTable | undefined])[];
  readonly expected: Expected;
}

/** What a statement reports if the types and constraints that it relies on have not changed. */
export interface Expected {
  readonly types: readonly (string | undefined)[];
  readonly hasConstraints: boolean;
}

const PER_FIELD = 8;
const MAX_TEXT_LENGTH = 32_768;
/** In characters of text. Variables can make statements far larger than their document. */
const MAX_WEIGHT = 4_000_000;
const WEIGHT_OF_ENTRY = 2000;

let byField = new WeakMap<object, readonly Kept[]>();
let weight = 0;
const seen = new WeakSet<object>();

export function keptStatement(field: object, shape: Shape): (Statement & Pick<Kept, 'expected'>) | undefined {
  const valueAt = ({ input, pick }: Slot): unknown => pick(shape.inputs[input] as never);
  const kept = byField
    .get(field)
    ?.find(
      ({ tokens, findings }) => shape.equals(tokens) && findings.every(({ slot, value }) => valueAt(slot) === value),
    );
  if (!kept) return undefined;
  const isCurrent =
    kept.assumptions.every(({ operand, stored }) => knownType(operand) === stored) &&
    kept.tables.every(([source, table]) => freshTable(source) === table);
  if (!isCurrent) return undefined;
  const { text, parameters, dependsOnValues, expected } = kept;
  return {
    text,
    dependsOnValues,
    expected,
    values: parameters.map(({ slot, constant }) => (slot ? valueAt(slot) : constant)),
    origins: parameters.map(({ source, plan }) =>
      plan < 0 ? source : { ...source, plan: shape.plans[plan] as never },
    ),
  };
}

export function keepStatement(
  field: object,
  shape: Shape,
  writer: StatementWriter,
  statement: Statement,
  expected: Expected,
): void {
  // Cache from the second use on, since many documents are sent only once.
  if (!seen.has(field)) {
    seen.add(field);
    return;
  }
  const { text, dependsOnValues } = statement;
  const size = writer.findings.reduce((sum, { value }) => sum + String(value).length, text.length);
  // Unions and nearby pages bind copies of a cursor, which could not be replaced with the next request's values.
  const hasCopies = statement.origins.some(({ cursor, from }) => cursor && !shape.inputs.includes(from?.input ?? {}));
  if (size > MAX_TEXT_LENGTH || hasCopies || shape.plans.some((plan) => plan.members)) return;
  if (weight + size + WEIGHT_OF_ENTRY > MAX_WEIGHT) [byField, weight] = [new WeakMap(), 0];

  // A value that comes from no input is constant for these tokens.
  const slotOf = (from: Derived | undefined): Slot | undefined => {
    const input = from ? shape.inputs.indexOf(from.input) : -1;
    return from && input >= 0 ? { input, pick: from.pick } : undefined;
  };
  const kept: Kept = {
    tokens: shape.tokens,
    weight: size + WEIGHT_OF_ENTRY,
    text,
    dependsOnValues,
    expected,
    parameters: statement.origins.map(({ plan, from, ...source }, at) => {
      const slot = slotOf(from);
      return {
        slot,
        constant: slot ? undefined : statement.values[at],
        source,
        plan: shape.plans.indexOf(plan as never),
      };
    }),
    findings: writer.findings.flatMap(({ from, value }) => {
      const slot = slotOf(from);
      return slot ? [{ slot, value }] : [];
    }),
    assumptions: writer.assumptions.map(({ operand, stored }) => ({ operand: withoutWriter(operand), stored })),
    tables: [...writer.tables],
  };
  const before = byField.get(field) ?? [];
  const others = before.filter(({ text: other }) => other !== text || kept.findings.length > 0);
  const after = [kept, ...others.slice(0, PER_FIELD - 1)];
  byField.set(field, after);
  weight += weightOf(after) - weightOf(before);
}

function weightOf(entries: readonly Kept[]): number {
  return entries.reduce((sum, entry) => sum + entry.weight, 0);
}

function withoutWriter({ expression, from, column }: Operand): KnownOperand {
  return column ? { expression, from, column: { field: column.field } } : { expression, from };
}
