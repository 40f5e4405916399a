import {
  type DocumentNode,
  type GraphQLSchema,
  getOperationAST,
  NoUnusedVariablesRule,
  type OperationDefinitionNode,
  parse,
  print,
  specifiedRules,
  validate,
} from 'graphql';
import type { Metadata, RestEndpointEntry } from '../metadata/document.js';
import { type Inconsistency, InconsistentMetadataError, tryPart } from '../metadata/error.js';
import { withoutSuggestions } from '../model/suggestions.js';

interface SavedQuery {
  readonly source: string;
  readonly document: DocumentNode;
  readonly operation: OperationDefinitionNode;
}

export interface Endpoint extends SavedQuery {
  readonly name: string;
  readonly comment: string | undefined;
  readonly methods: readonly string[];
  /** The template's parts. One that begins with `:` names a variable. */
  readonly segments: readonly string[];
}

const RULES = specifiedRules.filter((rule) => rule !== NoUnusedVariablesRule);

export const isParameter = (segment: string): boolean => segment.startsWith(':');

/** Validates the saved queries and their endpoints against the schema, and adds any inconsistencies to `found`. */
export function endpointsOf(metadata: Metadata, schema: GraphQLSchema, found: Inconsistency[]): Endpoint[] {
  const queries = new Map<string, SavedQuery>();
  const idOf = (collection: string, query: string): string =>
    `${JSON.stringify(query)} of ${JSON.stringify(collection)}`;
  for (const collection of metadata.query_collections) {
    for (const definition of collection.definition.queries) {
      const id = idOf(collection.name, definition.name);
      tryPart(found, { type: 'saved_query', name: `saved query ${id}`, definition }, () => {
        if (queries.has(id)) throw new InconsistentMetadataError('It is listed twice.');
        queries.set(id, readQuery(definition.query, schema));
      });
    }
  }

  const endpoints: Endpoint[] = [];
  for (const definition of metadata.rest_endpoints) {
    tryPart(found, { type: 'rest_endpoint', name: `REST endpoint "${definition.name}"`, definition }, () => {
      const id = idOf(definition.definition.query.collection_name, definition.definition.query.query_name);
      const query = queries.get(id);
      if (!query) throw new InconsistentMetadataError(`There is no valid saved query ${id}.`);
      const endpoint = readEndpoint(definition, query);
      const other = endpoints.find((each) => each.name === endpoint.name || overlap(each, endpoint));
      if (other)
        throw new InconsistentMetadataError(
          `It overlaps the endpoint "${other.name}", at ${other.methods} ${other.segments.join('/')}.`,
        );
      endpoints.push(endpoint);
    });
  }
  return endpoints;
}

/** The endpoints whose template fits these decoded path segments, whatever their methods. */
export function matching(endpoints: readonly Endpoint[], path: readonly string[]): Endpoint[] {
  return endpoints.filter(
    ({ segments }) =>
      segments.length === path.length &&
      segments.every((each, at) => (isParameter(each) ? path[at] !== '' : each === path[at])),
  );
}

function readQuery(source: string, schema: GraphQLSchema): SavedQuery {
  let document: DocumentNode;
  try {
    document = parse(source, { maxTokens: 10_000 });
    // Validation throws for @include with a variable on a subscription's root field.
    const [invalid] = validate(schema, document, RULES);
    if (invalid) throw invalid;
  } catch (error) {
    throw new InconsistentMetadataError(withoutSuggestions((error as Error).message));
  }
  const operation = getOperationAST(document);
  if (!operation) throw new InconsistentMetadataError('It must hold exactly one operation.');
  if (!schema.getRootType(operation.operation))
    throw new InconsistentMetadataError(`The schema has no ${operation.operation}s.`);
  return { source, document, operation };
}

function readEndpoint({ name, url, methods, comment }: RestEndpointEntry, query: SavedQuery): Endpoint {
  const { operation, variableDefinitions = [] } = query.operation;
  if (operation === 'subscription') throw new InconsistentMetadataError('A subscription cannot be served over REST.');
  if (operation === 'mutation' && methods?.includes('GET'))
    throw new InconsistentMetadataError('A mutation cannot run on GET.');

  const segments = url.split('/');
  if (segments.some((each) => /^\.{0,2}$|[?#{}]/.test(each))) {
    throw new InconsistentMetadataError(
      'Its "url" must be segments between single slashes, with none at either end, and no ?, # or braces.',
    );
  }
  const parameters = segments.filter(isParameter).map((segment) => segment.slice(1));
  for (const [at, parameter] of parameters.entries()) {
    if (parameters.indexOf(parameter) < at)
      throw new InconsistentMetadataError(`":${parameter}" appears twice in its "url".`);
    const declared = variableDefinitions.find(({ variable }) => variable.name.value === parameter);
    if (!declared) throw new InconsistentMetadataError(`":${parameter}" in its "url" is not a variable of the query.`);
    if (print(declared.type).startsWith('['))
      throw new InconsistentMetadataError(`":${parameter}" in its "url" is a list, which only a JSON body can hold.`);
  }
  const allowed = new Set(methods ?? (operation === 'query' ? ['GET', 'POST'] : ['POST']));
  return { ...query, name, comment: comment ?? undefined, methods: [...allowed], segments };
}

function overlap(left: Endpoint, right: Endpoint): boolean {
  const fits = (each: string, at: number): boolean =>
    [each, right.segments[at] as string].some(isParameter) || each === right.segments[at];
  return (
    left.methods.some((method) => right.methods.includes(method)) &&
    left.segments.length === right.segments.length &&
    left.segments.every(fits)
  );
}
