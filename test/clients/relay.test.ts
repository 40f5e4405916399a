import { readFileSync } from 'node:fs';
import { useFragment, usePaginationFragment, useRefetchableFragment } from 'react-relay';
import { describe, expect, it } from 'vitest';
import { globalId } from '../support/graphql.js';
import { idsOf, ORDERS, startBlog } from './blog.js';
import { complete, createApp } from './relay/app.js';
import { compileDocuments } from './relay/compiler.js';

const read = (path) => readFileSync(new URL(path, import.meta.url), 'utf8');

const graphql = compileDocuments(read(import.meta.url));
const blog = await startBlog();

const FeedQuery = graphql`
  query BlogFeedQuery($first: Int, $after: String, $last: Int, $before: String, $orderBy: ArticleOrder) {
    ...Blog_feed
  }
`;
const Feed = graphql`
  fragment Blog_feed on Query @refetchable(queryName: "BlogFeedPageQuery") {
    articles(first: $first, after: $after, last: $last, before: $before, orderBy: $orderBy)
      @connection(key: "Blog_articles") {
      __id
      edges { cursor node { databaseId } }
    }
  }
`;
const AuthorsQuery = graphql`
  query BlogAuthorsQuery {
    authors(first: 3) { nodes { databaseId ...Blog_author } }
  }
`;
const AuthorArticles = graphql`
  fragment Blog_author on Author
  @argumentDefinitions(first: { type: "Int", defaultValue: 4 }, after: { type: "String" })
  @refetchable(queryName: "BlogAuthorPageQuery") {
    articles(first: $first, after: $after, orderBy: TOP_RATED) @connection(key: "BlogAuthor_articles") {
      edges { node { databaseId ...Blog_tags } }
    }
  }
`;
const ArticleTags = graphql`
  fragment Blog_tags on Article
  @argumentDefinitions(last: { type: "Int", defaultValue: 1 }, before: { type: "String" })
  @refetchable(queryName: "BlogTagsPageQuery") {
    tags(last: $last, before: $before) @connection(key: "BlogArticle_tags") {
      edges { taggedAt node { databaseId } }
    }
  }
`;
const NodesQuery = graphql`
  query BlogNodesQuery($ids: [ID!]!) {
    nodes(ids: $ids) {
      __typename
      ...Blog_article @alias(as: "article")
      ... on Author { name }
      ... on Tag { name }
    }
  }
`;
const Article = graphql`
  fragment Blog_article on Article @refetchable(queryName: "BlogArticleQuery") {
    body
    author { name }
  }
`;
const Create = graphql`
  mutation BlogCreateMutation($input: CreateArticleInput!, $orderBy: ArticleOrder, $connections: [ID!]!) {
    createArticle(input: $input) {
      articleEdge(orderBy: $orderBy) @prependEdge(connections: $connections) { cursor node { databaseId } }
    }
  }
`;
const Delete = graphql`
  mutation BlogDeleteMutation($id: ID!, $connections: [ID!]!) {
    deleteArticle(input: { id: $id }) { deletedId @deleteEdge(connections: $connections) }
  }
`;

async function openFeed(variables, app = createApp(blog.endpoint)) {
  const root = await app.query(FeedQuery, variables);
  return app.render(() => usePaginationFragment(Feed, root));
}

/** Loads pages until Relay sees no more. The bound turns a flag that never clears into a failure. */
async function loadAll(list, direction, size) {
  let pages = 0;
  for (; list.current[`has${direction}`]; pages++) {
    expect(pages).toBeLessThan(20);
    await complete(list.current[`load${direction}`], size);
  }
  return pages;
}

const shown = (list) => idsOf(list.current.data.articles);

it('compiles the documents of docs/clients.md', () => {
  const blocks = [...read('../../docs/clients.md').matchAll(/```graphql\n(.*?)```/gs)];
  const documents = blocks.flatMap(([, block]) => block.split('\n\n'));
  const compiled = compileDocuments(documents.map((text) => ['graphql', text, ';'].join('`')).join('\n'));
  expect(documents.map((text) => compiled([text]).kind)).toEqual(['Fragment', 'Request', 'Request']);
});

describe('usePaginationFragment', () => {
  it.each(Object.keys(ORDERS))('loads every article forward under %s, with no empty last request', async (orderBy) => {
    const feed = await openFeed({ first: 30, orderBy });
    expect(feed.current.hasPrevious).toBe(false);
    expect(await loadAll(feed, 'Next', 30)).toBe(4);
    expect(shown(feed)).toEqual(await blog.articleIds(orderBy));
  });

  it.each(Object.keys(ORDERS))('loads every article backward from the last page under %s', async (orderBy) => {
    const feed = await openFeed({ last: 30, orderBy });
    expect(feed.current.hasNext).toBe(false);
    expect(await loadAll(feed, 'Previous', 30)).toBe(4);
    expect(shown(feed)).toEqual(await blog.articleIds(orderBy));
  });

  it('grows both ways from a stored cursor', async () => {
    const earlier = await openFeed({ first: 70, orderBy: 'TOP_RATED' });
    const after = earlier.current.data.articles.edges.at(-1).cursor;
    const feed = await openFeed({ first: 10, after, orderBy: 'TOP_RATED' });
    expect(feed.current).toMatchObject({ hasPrevious: true, hasNext: true });
    await loadAll(feed, 'Previous', 33);
    await loadAll(feed, 'Next', 33);
    expect(shown(feed)).toEqual(await blog.articleIds('TOP_RATED'));
  });

  it('starts again when refetched in another order', async () => {
    const feed = await openFeed({ first: 10, orderBy: 'NEWEST' });
    await complete(feed.current.loadNext, 10);
    await complete(feed.current.refetch, { orderBy: 'TITLE' });
    await complete(feed.current.loadNext, 10);
    expect(shown(feed)).toEqual((await blog.articleIds('TITLE')).slice(0, 20));
  });
});

describe('a nested connection', () => {
  it("pages one author's articles through node, and leaves the next author's alone", async () => {
    const app = createApp(blog.endpoint);
    const { authors } = await app.query(AuthorsQuery);
    const [one, two] = authors.nodes.map((author) => app.render(() => usePaginationFragment(AuthorArticles, author)));
    await loadAll(one, 'Next', 15);

    expect(app.requests.at(-1).query).toContain('node(id: $id)');
    expect(shown(one)).toEqual(await blog.articleIds('TOP_RATED', 'author_id = 1'));
    expect(shown(two)).toEqual((await blog.articleIds('TOP_RATED', 'author_id = 2')).slice(0, 4));
  });

  it("pages an article's tags backward, two levels down, with the edges' own field", async () => {
    const app = createApp(blog.endpoint);
    const { authors } = await app.query(AuthorsQuery);
    const list = app.render(() => usePaginationFragment(AuthorArticles, authors.nodes[0]));
    await loadAll(list, 'Next', 50);
    const { node } = list.current.data.articles.edges.find((edge) => edge.node.databaseId === 3);
    const tags = app.render(() => usePaginationFragment(ArticleTags, node));

    expect(await loadAll(tags, 'Previous', 1)).toBe(2);
    const links = await blog.rows('select * from article_tags where article_id = 3 order by tag_id');
    expect(tags.current.data.tags.edges.map((edge) => [edge.node.databaseId, edge.taggedAt])).toEqual(
      links.map((link) => [link.tag_id, link.tagged_at.toISOString()]),
    );
  });
});

describe('node', () => {
  it('refetches a @refetchable fragment, and every reader of the record sees the change', async () => {
    const app = createApp(blog.endpoint);
    const { nodes } = await app.query(NodesQuery, { ids: [globalId('Article:9')] });
    const article = app.render(() => useRefetchableFragment(Article, nodes[0].article));
    const other = app.render(() => useFragment(Article, nodes[0].article));
    await blog.rows(`update articles set body = 'Revised.' where id = 9`);
    expect(other.current.body).not.toBe('Revised.');

    await complete(
      (variables, options) => article.current[1](variables, { ...options, fetchPolicy: 'network-only' }),
      {},
    );
    expect(app.requests.at(-1).query).toContain('node(id: $id)');
    expect([article.current[0].body, other.current.body]).toEqual(['Revised.', 'Revised.']);
  });

  it('keeps rows of different types with one primary key apart in the store', async () => {
    const ids = ['Author:1', 'Tag:1', 'Article:1', 'Article:9999'].map(globalId);
    const { nodes } = await createApp(blog.endpoint).query(NodesQuery, { ids });
    const [names] = await blog.rows(
      'select a.name author, t.name tag from authors a join tags t using (id) where id = 1',
    );
    expect(nodes).toMatchObject([
      { __typename: 'Author', name: names.author },
      { __typename: 'Tag', name: names.tag },
      { __typename: 'Article' },
      null,
    ]);
  });
});

describe('mutations', () => {
  it.each([
    ['NEWEST', 'Hot off the press'],
    ['TITLE', 'A'],
  ])('@prependEdge adds an edge whose cursor is the one that %s gives it', async (orderBy, title) => {
    const app = createApp(blog.endpoint);
    const feed = await openFeed({ first: 5, orderBy }, app);
    const input = { authorId: globalId('Author:1'), title, body: 'New.' };
    await app.mutate(Create, { input, orderBy, connections: [feed.current.data.articles.__id] });
    expect(shown(feed)).toEqual((await blog.articleIds(orderBy)).slice(0, 6));

    const fresh = await openFeed({ first: 1, orderBy });
    expect(feed.current.data.articles.edges[0]).toEqual(fresh.current.data.articles.edges[0]);
    await loadAll(feed, 'Next', 100);
    expect(shown(feed)).toEqual(await blog.articleIds(orderBy));
  });

  it("@deleteEdge drops an article from two lists, and paging goes on from the deleted row's cursor", async () => {
    const app = createApp(blog.endpoint);
    const newest = await openFeed({ first: 5, orderBy: 'NEWEST' }, app);
    const oldest = await openFeed({ last: 5, orderBy: 'OLDEST' }, app);
    const [a, b, c, d, doomed] = shown(newest);
    const connections = [newest, oldest].map((feed) => feed.current.data.articles.__id);
    await app.mutate(Delete, { id: globalId(`Article:${doomed}`), connections });
    expect([shown(newest), shown(oldest)]).toEqual([
      [a, b, c, d],
      [d, c, b, a],
    ]);

    await loadAll(newest, 'Next', 100);
    await loadAll(oldest, 'Previous', 100);
    expect(shown(newest)).toEqual(await blog.articleIds('NEWEST'));
    expect(shown(oldest)).toEqual(await blog.articleIds('OLDEST'));
  });
});
