export type Order = 'NEWEST' | 'RATING_DESC';

export interface PageArguments {
  readonly order: Order;
  readonly first?: number;
  readonly last?: number;
  readonly after?: string;
  readonly offset?: number;
  readonly authors?: readonly number[];
}

/** Writes request bodies in one server's terms. Aliases give every server's reply the same keys. */
export interface Api {
  readonly path: string;
  readonly names?: GraphqlNames;
  page(page: PageArguments): object;
  /** Asks for the rows with these ids, which start at `offset`, for the sake of their cursors. */
  cursors(order: Order, offset: number, ids: readonly number[]): object;
  nested(): object;
}

export interface GraphqlNames {
  readonly articles: string;
  readonly authors: string;
  readonly authorArticles: string;
  readonly publishedAt: string;
  readonly cursorType: string;
  readonly orders: Readonly<Record<Order, string>>;
  tags(first: number): string;
  /** The argument that filters by `$by`, with that variable's type and value. */
  byAuthors(ids: readonly number[]): readonly [argument: string, type: string, value: unknown];
}

function graphqlApi(path: string, names: GraphqlNames): Api {
  const { articles, authors, authorArticles, publishedAt, cursorType, orders } = names;
  const selection = (more = ''): string =>
    `edges { cursor node { id title ${publishedAt} ${more} } } pageInfo { hasNextPage endCursor }`;
  return {
    path,
    names,
    page({ order, first, last, after, authors: ids }) {
      const size = last === undefined ? `first: ${first}` : `last: ${last}`;
      const field = (more = ''): string => `articles: ${articles}(${size}, ${orders[order]}${more}) { ${selection()} }`;
      if (ids) {
        const [argument, type, by] = names.byAuthors(ids);
        return { query: `query ($by: ${type}) { ${field(`, ${argument}`)} }`, variables: { by } };
      }
      if (after === undefined) return { query: `{ ${field()} }` };
      return { query: `query ($after: ${cursorType}) { ${field(', after: $after')} }`, variables: { after } };
    },
    cursors: (order, offset, ids) => ({
      query: `{ articles: ${articles}(first: ${ids.length}, offset: ${offset}, ${orders[order]}) { edges { cursor } } }`,
    }),
    nested: () => ({
      query: `{ authors: ${authors}(first: 20) { nodes { id name
        articles: ${authorArticles}(first: 5, ${orders.NEWEST}) { totalCount ${selection(names.tags(3))} } } } }`,
    }),
  };
}

export const referenceApi: Api = graphqlApi('/graphql', {
  articles: 'articles',
  authors: 'authors',
  authorArticles: 'articles',
  publishedAt: 'publishedAt',
  cursorType: 'String',
  orders: { NEWEST: 'orderBy: NEWEST', RATING_DESC: 'orderBy: RATING_DESC' },
  tags: (first) => `tags(first: ${first}) { nodes { name } }`,
  byAuthors: (ids) => ['authorIds: $by', '[ID!]', ids.map((id) => btoa(`Author:${id}`))],
});

export const postgraphileApi: Api = graphqlApi('/graphql', {
  articles: 'allArticles',
  authors: 'allAuthors',
  authorArticles: 'articlesByAuthorId',
  publishedAt: 'publishedAt',
  cursorType: 'Cursor',
  orders: {
    NEWEST: 'orderBy: [PUBLISHED_AT_DESC, PRIMARY_KEY_DESC]',
    RATING_DESC: 'orderBy: [RATING_DESC, PRIMARY_KEY_ASC]',
  },
  tags: (first) => `tags: articleTagsByArticleId(first: ${first}) { nodes { tag: tagByTagId { name } } }`,
  byAuthors: (ids) =>
    ids.length === 1 ? ['condition: {authorId: $by}', 'Int', ids[0]] : ['condition: {authorIds: $by}', '[Int!]', ids],
});

const generatedNames: GraphqlNames = {
  articles: 'articles_connection',
  authors: 'authors_connection',
  authorArticles: 'articles_connection',
  publishedAt: 'publishedAt: published_at',
  cursorType: 'String',
  orders: { NEWEST: 'order_by: [{published_at: desc}]', RATING_DESC: 'order_by: [{rating: desc}, {id: asc}]' },
  tags: (first) => `tags: article_tags_connection(first: ${first}) { nodes { tag { name } } }`,
  byAuthors: (ids) =>
    ids.length === 1
      ? ['where: {author_id: {_eq: $by}}', 'Int', ids[0]]
      : ['where: {author_id: {_in: $by}}', '[Int!]', ids],
};

export const generatedApi: Api = {
  ...graphqlApi('/v1/graphql', generatedNames),
  // A cursor survives a change of filter, so this needs no offset.
  cursors: (order, _offset, ids) => ({
    query: `{ articles: articles_connection(first: ${ids.length}, where: {id: {_in: [${ids}]}},
      ${generatedNames.orders[order]}) { edges { cursor } } }`,
  }),
};

export const handWrittenApi: Api = {
  path: '/',
  page: (page) => ({ page }),
  cursors: (order, offset, ids) => ({ page: { order, offset, first: ids.length } }),
  nested: () => ({}),
};
