import { assertName } from 'graphql';

/** The options of `connectionTypeDefs`. */
export interface ConnectionTypeDefsOptions {
  /** The prefix of the `Connection` and `Edge` type names. @default the node type's name */
  readonly name?: string | undefined;
  /** More fields for the edge, as SDL: `'taggedAt: DateTime!'`. @default none */
  readonly edgeFields?: string | undefined;
  /** Whether the connection has `nearbyPages`, for numbered links. @default false */
  readonly nearbyPages?: boolean | undefined;
  /**
   * Whether to include `PageInfo` and `NearbyPage`. `makeExecutableSchema` merges duplicate types, but other schema
   * builders may not.
   * @default true
   */
  readonly pageInfo?: boolean | undefined;
  /** Marks the types `@shareable`, so that several Federation subgraphs can each have them. @default false */
  readonly shareable?: boolean | undefined;
}

export const PAGE_INFO = `
"Where a page lies in its connection."
type PageInfo {
  "Whether rows follow this page."
  hasNextPage: Boolean!
  "Whether rows come before this page."
  hasPreviousPage: Boolean!
  "The first edge's cursor, or null on an empty page."
  startCursor: String
  "The last edge's cursor, or null on an empty page."
  endCursor: String
}
`;

const NEARBY_PAGES = `
  "The other pages of this size that lie within \`radius\` of this one, in their order."
  nearbyPages("At most 10." radius: Int = 2): [NearbyPage!]!`;

const NEARBY_PAGE = `
"A page near the current one."
type NearbyPage {
  "How many pages further on it lies. Negative for an earlier one."
  distance: Int!
  "Pass it as \`after\`, with the same size, to read that page. Null is the start."
  after: String
}
`;

/** Writes the SDL of a type's `Connection` and `Edge`, and of `PageInfo`. */
export function connectionTypeDefs(nodeType: string, options: ConnectionTypeDefsOptions = {}): string {
  const { name = nodeType, edgeFields, pageInfo = true, nearbyPages = false, shareable = false } = options;
  assertName(nodeType);
  assertName(name);
  const sdl = `
"A page of ${nodeType} rows."
type ${name}Connection {
  "The rows, each with its cursor."
  edges: [${name}Edge!]!
  "The rows alone."
  nodes: [${nodeType}!]!
  "Where this page lies."
  pageInfo: PageInfo!
  "How many rows match, on all pages together."
  totalCount: Int!${nearbyPages ? NEARBY_PAGES : ''}
}

"One ${nodeType} at its place in a connection."
type ${name}Edge {
  "Pass it as \`after\` or \`before\` to page from here."
  cursor: String!
  "The row."
  node: ${nodeType}!${edgeFields ? `\n  ${edgeFields}` : ''}
}
${pageInfo ? PAGE_INFO : ''}${pageInfo && nearbyPages ? NEARBY_PAGE : ''}`;
  return shareable ? sdl.replace(/^(type \w+) \{$/gm, '$1 @shareable {') : sdl;
}
