import { type GraphQLField, type GraphQLNamedType, getNamedType } from 'graphql';

// Apollo Server computes a reply's cache policy in hooks that only graphql-js calls, so documents with cache hints run
// on graphql-js.

type Definition = GraphQLField<unknown, unknown>;

/** Knows which fields have cache hints: by their directives, or because their resolver has given one. */
export class CacheHints {
  readonly #given = new WeakSet<Definition>();
  readonly #onFirstHint: () => void;

  constructor(onFirstHint: () => void) {
    this.#onFirstHint = onFirstHint;
  }

  has(definition: Definition): boolean {
    const type: GraphQLNamedType = getNamedType(definition.type);
    const nodes = [definition.astNode, type.astNode, ...type.extensionASTNodes];
    return (
      this.#given.has(definition) ||
      nodes.some((node) => node?.directives?.some(({ name }) => name.value === 'cacheControl'))
    );
  }

  /** A stub for `info.cacheControl` that records the first hint from a resolver. That one reply is not cached. */
  standIn(definition: Definition): object {
    const note = (): void => {
      if (this.#given.has(definition)) return;
      this.#given.add(definition);
      this.#onFirstHint();
    };
    return {
      setCacheHint: note,
      cacheHint: { restrict: note, replace: note, policyIfCacheable: () => null },
      cacheHintFromType: () => ({}),
    };
  }
}
