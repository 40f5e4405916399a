import {
  type DirectiveNode,
  defaultFieldResolver,
  type GraphQLNamedType,
  type GraphQLObjectType,
  type GraphQLSchema,
  getNamedType,
  isAbstractType,
  isObjectType,
} from 'graphql';
import { federationNames } from './federation.js';

// A row holds only the selected columns, unless the user's code can see it. Such code may be attached at any time after
// `bind`, so we look for it in the schema that is being executed.

/** Functions that read only the columns which the plan selects. */
const trusted = new WeakSet<object>([defaultFieldResolver]);

/** Marks one of our own resolvers, so that we can detect when a wrapper replaces it. */
export function trust<F extends (...args: never[]) => unknown>(resolve: F): F {
  trusted.add(resolve);
  // graphql-tools binds each resolver to its map, which would create an untrusted copy. Ours do not use `this`.
  const bind = (...args: [unknown, ...unknown[]]): unknown =>
    args.length > 1 ? Function.prototype.bind.apply(resolve, args) : resolve;
  return Object.defineProperty(resolve, 'bind', { value: bind });
}

/** Our resolvers that read only their parent, so that the compiled executor can skip building `args` and `info`. */
export const parentOnly = new WeakSet<object>();

interface Observation {
  readonly isInstrumented: boolean;
  /** The fields that had a wrapper before Apollo added its own. Undefined if we came too late to see. */
  readonly wrapped: ReadonlySet<object> | undefined;
}

const observations = new WeakMap<GraphQLSchema, Observation>();

/**
 * On its first request, Apollo Server wraps every field's resolver. The plugin calls this before and after that, so
 * that Apollo's wrappers around our resolvers can be trusted too.
 */
export function observeSchema(schema: GraphQLSchema): Observation {
  const last = observations.get(schema);
  if (last?.isInstrumented) return last;
  const isInstrumented = Object.getOwnPropertySymbols(schema).some(
    ({ description }) => description === 'apolloServerPluginsEnabled',
  );
  if (last && !isInstrumented) return last;

  const types = Object.values(schema.getTypeMap()).filter(isObjectType);
  const fields = types.flatMap((type) => Object.values(type.getFields()));
  const wrapped = isInstrumented ? last?.wrapped : new Set(fields.filter(({ resolve }) => isForeign(resolve)));
  for (const field of isInstrumented ? fields : [])
    if (field.resolve && !wrapped?.has(field)) trusted.add(field.resolve);
  const observation = { isInstrumented, wrapped };
  observations.set(schema, observation);
  return observation;
}

const FEDERATION_DIRECTIVES = [
  ...['key', 'shareable', 'external', 'requires', 'provides', 'extends', 'tag', 'inaccessible', 'override'],
  ...['authenticated', 'requiresScopes', 'policy', 'cost', 'listSize'],
];

const inertNames = new WeakMap<GraphQLSchema, ReadonlySet<string>>();

/** The directives of GraphQL, Apollo Server and Federation, none of which looks at a row. */
function inertDirectives(schema: GraphQLSchema): ReadonlySet<string> {
  const names =
    inertNames.get(schema) ??
    new Set(['deprecated', 'cacheControl', ...FEDERATION_DIRECTIVES.flatMap((name) => federationNames(schema, name))]);
  inertNames.set(schema, names);
  return names;
}

/** Finds user code that can see the rows of one selection, and records what it checked so the result can be cached. */
export class WrapperSearch {
  /** Whether Apollo's wrappers may be hiding the user's, which happens when `layer.plugin` is not installed. */
  readonly isBlind: boolean;
  readonly #schema: GraphQLSchema;
  readonly #unchanged: (() => boolean)[] = [];

  constructor(schema: GraphQLSchema) {
    this.#schema = schema;
    this.isBlind = observeSchema(schema).wrapped === undefined;
  }

  /** Whether the same search would find the same in this schema now. */
  holdsFor(schema: GraphQLSchema): boolean {
    return schema === this.#schema && this.#unchanged.every((isUnchanged) => isUnchanged());
  }

  /** Whether user code receives the field's parent, and therefore also the field's value. */
  seesParent(type: GraphQLObjectType, name: string): boolean {
    const field = type.getFields()[name];
    // Federation's resolver only hands on what `__resolveReference` gives.
    if (!field || name === '_entities') return false;
    return this.#isForeignAt(field, 'resolve') || hasOwnDirective(this.#schema, type, name);
  }

  /** Whether user code receives the field's value: in a wrapper, `isTypeOf` or `resolveType`. */
  seesValue(type: GraphQLObjectType, name: string): boolean {
    const returned = getNamedType(type.getFields()[name]?.type);
    return name !== '_entities' && (this.seesParent(type, name) || this.#inspects(returned));
  }

  #inspects(type: GraphQLNamedType | undefined): boolean {
    if (isObjectType(type)) return this.#isForeignAt(type, 'isTypeOf');
    if (!isAbstractType(type)) return false;
    return (
      this.#isForeignAt(type, 'resolveType') || this.#schema.getPossibleTypes(type).some((each) => this.#inspects(each))
    );
  }

  #isForeignAt<Key extends string>(holder: Partial<Record<Key, object | null>>, key: Key): boolean {
    const found = holder[key];
    this.#unchanged.push(() => holder[key] === found);
    return isForeign(found);
  }
}

export function isForeign(resolve: object | null | undefined): boolean {
  return resolve !== undefined && resolve !== null && !trusted.has(resolve);
}

/** A plugin can enforce a directive without changing any resolver. */
function hasOwnDirective(schema: GraphQLSchema, type: GraphQLObjectType, name: string): boolean {
  const isOwn = (directive: DirectiveNode): boolean => !inertDirectives(schema).has(directive.name.value);
  return [type, ...type.getInterfaces()].some((holder) => {
    const field = holder.getFields()[name];
    const nodes = field ? [holder.astNode, ...holder.extensionASTNodes, field.astNode] : [];
    return nodes.some((node) => node?.directives?.some(isOwn));
  });
}
