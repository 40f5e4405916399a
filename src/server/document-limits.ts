import { type DocumentNode, GraphQLError, Kind, parse, type SelectionSetNode, type ValueNode } from 'graphql';
import { LRUCache } from 'lru-cache';
import { HttpError } from './reply.js';

// Validation takes quadratic time in places, and comes before the layer's own limits can look.
const MAX_SELECTIONS = 2000;
const MAX_LEVELS = 100;
const MAX_DEFINITIONS = 500;

const passed = new LRUCache<string, true>({
  max: 1000,
  maxSize: 2_000_000,
  sizeCalculation: (_, source) => source.length + 1,
});

/** Refuses a document that is too large to validate quickly. Syntax errors are left for GraphQL to report. */
export function checkDocument(source: string): void {
  if (passed.has(source)) return;
  let document: DocumentNode;
  try {
    document = parse(source, { noLocation: true });
  } catch (error) {
    if (error instanceof GraphQLError) return;
    throw tooDeep();
  }
  measure(document);
  passed.set(source, true);
}

function measure({ definitions }: DocumentNode): void {
  if (definitions.length > MAX_DEFINITIONS) throw tooMany(`${MAX_DEFINITIONS} operations and fragments`);
  const fragments = new Map(
    definitions.flatMap((each) => (each.kind === Kind.FRAGMENT_DEFINITION ? [[each.name.value, each] as const] : [])),
  );
  const entered = new Set<string>();
  const seen = new Set<SelectionSetNode>();
  let selections = 0;

  // Every use of a fragment counts, and the count ends the walk, so fragments that double cost no more than others.
  const walk = (set: SelectionSetNode, level: number): void => {
    if (level > MAX_LEVELS) throw tooDeep();
    const isNew = !seen.has(set);
    seen.add(set);
    for (const selection of set.selections) {
      if (++selections > MAX_SELECTIONS) throw tooMany(`${MAX_SELECTIONS} fields, counting a fragment's at every use`);
      if (selection.kind === Kind.FIELD && isNew)
        for (const { value } of selection.arguments ?? []) checkValue(value, 0);
      if (selection.kind !== Kind.FRAGMENT_SPREAD) {
        if (selection.selectionSet) walk(selection.selectionSet, level + 1);
        continue;
      }
      const name = selection.name.value;
      const fragment = fragments.get(name);
      if (!fragment || entered.has(name)) continue;
      entered.add(name);
      walk(fragment.selectionSet, level + 1);
      entered.delete(name);
    }
  };
  for (const each of definitions) if (each.kind === Kind.OPERATION_DEFINITION) walk(each.selectionSet, 1);
  for (const each of definitions)
    if (each.kind === Kind.FRAGMENT_DEFINITION && !seen.has(each.selectionSet)) walk(each.selectionSet, 1);
}

function checkValue(value: ValueNode, level: number): void {
  if (level > MAX_LEVELS) throw tooDeep();
  if (value.kind === Kind.LIST) for (const item of value.values) checkValue(item, level + 1);
  if (value.kind === Kind.OBJECT) for (const field of value.fields) checkValue(field.value, level + 1);
}

function tooMany(what: string): HttpError {
  return new HttpError(400, 'TOO_MANY_FIELDS', `The document has more than ${what}. Split it up.`);
}

function tooDeep(): HttpError {
  return new HttpError(400, 'TOO_DEEP', `The document nests more than ${MAX_LEVELS} levels deep. Flatten it.`);
}
