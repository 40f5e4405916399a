import { assertName } from 'graphql';

/** The options of `connectionTypeDefs`. */
export interface ConnectionTypeDefsOptions {
  /** What `Connection` and `Edge` are appended to. @default the node type's name */
  readonly name?: string | undefined;
  /** More fields for the edge, as SDL: `'taggedAt: DateTime!'`. @default none */
  readonly edgeFields?: string | undefined;
  /** Whether to write `PageInfo` too. `makeExecutableSchema` merges repeats, but other builders may not. @default true */
  readonly pageInfo?: boolean | undefined;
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

/** Writes the SDL of a type's `Connection` and `Edge`, and of `PageInfo`. */
export function connectionTypeDefs(nodeType: string, options: ConnectionTypeDefsOptions = {}): string {
  const { name = nodeType, edgeFields, pageInfo = true } = options;
  assertName(nodeType);
  assertName(name);
  return `
"A page of ${nodeType} rows."
type ${name}Connection {
  "The rows, each with its cursor."
  edges: [${name}Edge!]!
  "The rows alone."
  nodes: [${nodeType}!]!
  "Where this page lies."
  pageInfo: PageInfo!
  "How many rows match, on all pages together."
  totalCount: Int!
}

"One ${nodeType} at its place in a connection."
type ${name}Edge {
  "Pass it as \`after\` or \`before\` to page from here."
  cursor: String!
  "The row."
  node: ${nodeType}!${edgeFields ? `\n  ${edgeFields}` : ''}
}
${pageInfo ? PAGE_INFO : ''}`;
}
