import {
  type DirectiveNode,
  type DocumentNode,
  GraphQLError,
  Kind,
  Lexer,
  type NameNode,
  parse,
  type SelectionSetNode,
  Source,
  TokenKind,
} from 'graphql';
import { LRUCache } from 'lru-cache';
import { HttpError } from '../http/reply.js';

// These limits protect parsing (about 200 bytes a token) and validation (quadratic in places), which run before the
// layer's own limits.
const MAX_TOKENS = 800_000;
const MAX_OUTLINE_TOKENS = 30_000;
const MAX_LINES = 250_000;
const MAX_LEVELS = 100;
const MAX_DEFINITIONS = 500;
const MAX_SELECTIONS = 2000;
const MAX_ARGUMENTS = 5000;
const MAX_VARIABLE_USES = 50_000;
const MAX_ARGUMENT_LENGTH = 2 * 1024 * 1024;
/** Validation compares each pair of fields that merge. A pair costs `PAIR_COST` and the length of its arguments. */
const MAX_MERGE_COST = 1_000_000;
const PAIR_COST = 10;

const OPENING = new Set([TokenKind.BRACE_L, TokenKind.BRACKET_L, TokenKind.PAREN_L]);
const CLOSING = new Set([TokenKind.BRACE_R, TokenKind.BRACKET_R, TokenKind.PAREN_R]);

const passed = new LRUCache<string, true>({
  max: 1000,
  maxSize: 2_000_000,
  maxEntrySize: 100_000,
  sizeCalculation: (_, source) => source.length + 1,
});

/** A document with everything in parentheses cut out. Arguments are the bulk of any large document. */
interface Outline {
  readonly document: DocumentNode;
  /** The length of each cut, keyed by the end offset of the name before it. */
  readonly cuts: ReadonlyMap<number, number>;
  /** The offsets of the cuts that have a variable in them. */
  readonly variableCuts: ReadonlySet<number>;
}

/** The fields that merge into one response key. */
interface MergedField {
  count: number;
  argumentLength: number;
  readonly inner: Map<string, MergedField>;
  readonly isSubscriptionRoot?: boolean;
}

/** Refuses a document that is too large to validate quickly. Syntax errors are left for GraphQL to report. */
export function checkDocument(source: string): void {
  if (source === '' || passed.get(source)) return;
  try {
    new DocumentCost(outlineOf(source)).check();
    passed.set(source, true);
  } catch (error) {
    if (!(error instanceof GraphQLError)) throw error;
  }
}

function outlineOf(source: string): Outline {
  if (source.length > MAX_LINES && source.split(/\r\n?|\n/, MAX_LINES + 1).length > MAX_LINES) {
    throw tooMany(`${MAX_LINES} lines`);
  }
  const lexer = new Lexer(new Source(source));
  const cuts = new Map<number, number>();
  const variableCuts = new Set<number>();
  let text = '';
  let [tokens, outlineTokens, variableUses, level] = [0, 0, 0, 0];
  let cut: { start: number; level: number; arguments: number } | undefined;
  while (lexer.advance().kind !== TokenKind.EOF) {
    const { kind, start, end } = lexer.token;
    // Each token references the previous one, which would keep them all in memory.
    (lexer.token as { prev: unknown }).prev = null;
    if (++tokens > MAX_TOKENS) throw tooMany(`${MAX_TOKENS} tokens`);
    if (kind === TokenKind.DOLLAR && ++variableUses > MAX_VARIABLE_USES)
      throw tooMany(`${MAX_VARIABLE_USES} uses of variables`);
    if (OPENING.has(kind) && ++level > MAX_LEVELS) throw tooDeep();
    if (CLOSING.has(kind)) level--;
    if (cut && level < cut.level) {
      cuts.set(text.length, end - cut.start);
      cut = undefined;
    } else if (cut) {
      if (kind === TokenKind.DOLLAR) variableCuts.add(text.length);
      const isArgument = kind === TokenKind.COLON && level === cut.level;
      if (isArgument && ++cut.arguments > MAX_ARGUMENTS) throw tooMany(`${MAX_ARGUMENTS} variables or arguments`);
    } else if (kind === TokenKind.PAREN_L) {
      cut = { start, level, arguments: 0 };
    } else {
      if (++outlineTokens > MAX_OUTLINE_TOKENS) throw tooMany(`${MAX_OUTLINE_TOKENS} tokens outside its arguments`);
      text += ` ${source.slice(start, end)}`;
    }
  }
  return { document: parse(text), cuts, variableCuts };
}

/** Counts a fragment at every use and stops at the limit, so exponentially expanding fragments are cheap to reject. */
class DocumentCost {
  readonly #outline: Outline;
  readonly #fragments = new Map<string, { selectionSet: SelectionSetNode; directives?: readonly DirectiveNode[] }>();
  readonly #entered = new Set<string>();
  readonly #seen = new Set<SelectionSetNode>();
  #selections = 0;
  #argumentLength = 0;
  #mergeCost = 0;

  constructor(outline: Outline) {
    this.#outline = outline;
  }

  check(): void {
    const { definitions } = this.#outline.document;
    if (definitions.length > MAX_DEFINITIONS) throw tooMany(`${MAX_DEFINITIONS} operations and fragments`);
    const operations = definitions.filter((each) => each.kind === Kind.OPERATION_DEFINITION);
    const fragments = definitions.filter((each) => each.kind === Kind.FRAGMENT_DEFINITION);
    for (const fragment of fragments) this.#fragments.set(fragment.name.value, fragment);
    // Unused fragments are validated too.
    for (const definition of [...operations, ...fragments]) {
      const isSubscriptionRoot = 'operation' in definition && definition.operation === 'subscription';
      if (!this.#seen.has(definition.selectionSet))
        this.#walk(definition.selectionSet, { ...emptyMergedField(), isSubscriptionRoot }, 1);
    }
  }

  #walk(set: SelectionSetNode, merged: MergedField, level: number): void {
    if (level > MAX_LEVELS) throw tooDeep();
    this.#seen.add(set);
    for (const selection of set.selections) {
      if (++this.#selections > MAX_SELECTIONS) throw tooMany(`${MAX_SELECTIONS} fields${AT_EVERY_USE}`);
      for (const { name } of selection.directives ?? []) {
        this.#countArguments(name);
        if (merged.isSubscriptionRoot) this.#refuseSwitch(name);
      }
      if (selection.kind === Kind.FIELD) {
        const inner = this.#merge(merged, selection.alias ?? selection.name, this.#countArguments(selection.name));
        if (selection.selectionSet) this.#walk(selection.selectionSet, inner, level + 1);
      } else if (selection.kind === Kind.INLINE_FRAGMENT) this.#walk(selection.selectionSet, merged, level + 1);
      else this.#spread(selection.name.value, merged, level + 1);
    }
  }

  #spread(fragmentName: string, merged: MergedField, level: number): void {
    const fragment = this.#fragments.get(fragmentName);
    if (!fragment || this.#entered.has(fragmentName)) return;
    for (const { name } of fragment.directives ?? []) this.#countArguments(name);
    this.#entered.add(fragmentName);
    this.#walk(fragment.selectionSet, merged, level);
    this.#entered.delete(fragmentName);
  }

  /** Rejects `@skip` or `@include` with a variable on a subscription's root field, which crashes graphql 16. */
  #refuseSwitch({ value, loc }: NameNode): void {
    if (!['skip', 'include'].includes(value) || !this.#outline.variableCuts.has(loc?.end ?? 0)) return;
    const message = `@${value} with a variable cannot be used on a subscription's root field. Put it on a subfield.`;
    throw new HttpError(400, 'INVALID_VALUE', message);
  }

  #countArguments(name: NameNode): number {
    const length = this.#outline.cuts.get(name.loc?.end ?? 0) ?? 0;
    this.#argumentLength += length;
    if (this.#argumentLength > MAX_ARGUMENT_LENGTH) throw tooMany(`2 MB of arguments${AT_EVERY_USE}`);
    return length;
  }

  #merge(parent: MergedField, key: NameNode, argumentLength: number): MergedField {
    const merged = parent.inner.get(key.value) ?? emptyMergedField();
    parent.inner.set(key.value, merged);
    this.#mergeCost += merged.count * (PAIR_COST + argumentLength) + merged.argumentLength;
    if (this.#mergeCost > MAX_MERGE_COST) {
      const message = `The document repeats the field "${key.value.slice(0, 100)}" too often. Select it once.`;
      throw new HttpError(400, 'TOO_MANY_FIELDS', message);
    }
    merged.count++;
    merged.argumentLength += argumentLength;
    return merged;
  }
}

const AT_EVERY_USE = ', counting each fragment every time it is used';

function emptyMergedField(): MergedField {
  return { count: 0, argumentLength: 0, inner: new Map() };
}

function tooMany(what: string): HttpError {
  return new HttpError(400, 'TOO_MANY_FIELDS', `The document has more than ${what}. Split it up.`);
}

function tooDeep(): HttpError {
  return new HttpError(400, 'TOO_DEEP', `The document nests more than ${MAX_LEVELS} levels deep. Flatten it.`);
}
