import { type GraphQLField, type GraphQLNamedType, getNamedType } from 'graphql';

// Apollo Server works out a reply's cache policy in hooks that only graphql-js calls, so hinted documents run there.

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

  /** Takes a hint from a resolver that was not known to give any. That one reply is not cached. */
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
