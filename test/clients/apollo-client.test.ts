import { ApolloClient, gql, HttpLink, InMemoryCache } from '@apollo/client';
import { relayStylePagination } from '@apollo/client/utilities';
import { describe, expect, it, onTestFinished } from 'vitest';
import { idsOf, ORDERS, startBlog } from './blog.js';

const blog = await startBlog();

const FEED = gql`
  query Feed($first: Int, $after: String, $last: Int, $before: String, $orderBy: ArticleOrder, $search: String) {
    articles(first: $first, after: $after, last: $last, before: $before, orderBy: $orderBy, search: $search) {
      totalCount
      edges { cursor node { id databaseId body } }
      pageInfo { hasPreviousPage hasNextPage startCursor endCursor }
    }
  }
`;

/** The cache that docs/clients.md shows. */
function createClient() {
  const cache = new InMemoryCache({
    typePolicies: {
      Query: { fields: { articles: relayStylePagination(['orderBy', 'minRating', 'search']) } },
      Author: { fields: { articles: relayStylePagination(['orderBy', 'minRating']) } },
    },
  });
  const client = new ApolloClient({ cache, link: new HttpLink({ uri: blog.endpoint }) });
  onTestFinished(() => client.stop());
  return client;
}

/** A watched query, as `useQuery` holds one. */
async function watch(client, variables, query = FEED, pick = (data) => data.articles) {
  const watched = client.watchQuery({ query, variables });
  await new Promise((resolve, reject) =>
    watched.subscribe(({ loading, error }) => (error ? reject(error) : loading || resolve())),
  );
  const list = () => pick(watched.getCurrentResult().data);
  async function more(paging) {
    const held = list();
    await watched.fetchMore({ variables: { first: null, after: null, last: null, before: null, ...paging } });
    // Watchers hear of the merge a moment after fetchMore resolves.
    await expect.poll(() => list().edges.length, { interval: 1, timeout: 10_000 }).toBeGreaterThan(held.edges.length);
  }
  return {
    list,
    next: (first) => more({ first, after: list().pageInfo.endCursor }),
    previous: (last) => more({ last, before: list().pageInfo.startCursor }),
  };
}

describe('relayStylePagination', () => {
  it.each(Object.keys(ORDERS))('merges pages forward under %s', async (orderBy) => {
    const feed = await watch(createClient(), { first: 50, orderBy });
    await feed.next(50);
    expect(feed.list().pageInfo).toMatchObject({ hasPreviousPage: false, hasNextPage: true });
    await feed.next(50);
    expect(feed.list().pageInfo).toMatchObject({ hasPreviousPage: false, hasNextPage: false });
    expect(idsOf(feed.list())).toEqual(await blog.articleIds(orderBy));
  });

  it.each(Object.keys(ORDERS))('merges pages backward from the last page under %s', async (orderBy) => {
    const feed = await watch(createClient(), { last: 50, orderBy });
    await feed.previous(50);
    expect(feed.list().pageInfo).toMatchObject({ hasPreviousPage: true, hasNextPage: false });
    await feed.previous(50);
    expect(feed.list().pageInfo).toMatchObject({ hasPreviousPage: false, hasNextPage: false });
    expect(idsOf(feed.list())).toEqual(await blog.articleIds(orderBy));
  });

  it('grows both ways from a stored cursor', async () => {
    const earlier = await watch(createClient(), { first: 70, orderBy: 'TOP_RATED' });
    const feed = await watch(createClient(), {
      first: 10,
      after: earlier.list().pageInfo.endCursor,
      orderBy: 'TOP_RATED',
    });
    expect(feed.list().pageInfo).toMatchObject({ hasPreviousPage: true, hasNextPage: true });
    await feed.previous(100);
    await feed.next(100);
    expect(feed.list().pageInfo).toMatchObject({ hasPreviousPage: false, hasNextPage: false });
    expect(idsOf(feed.list())).toEqual(await blog.articleIds('TOP_RATED'));
  });

  it('keeps two orders and a search side by side in one cache', async () => {
    const client = createClient();
    const newest = await watch(client, { first: 10, orderBy: 'NEWEST' });
    const rated = await watch(client, { last: 10, orderBy: 'TOP_RATED' });
    const found = await watch(client, { first: 2, orderBy: 'NEWEST', search: 'notes' });
    for (let turn = 0; turn < 3; turn++) await Promise.all([newest.next(20), rated.previous(20), found.next(2)]);

    const matches = await blog.articleIds('NEWEST', `title ilike '%notes%'`);
    expect(idsOf(newest.list())).toEqual((await blog.articleIds('NEWEST')).slice(0, 70));
    expect(idsOf(rated.list())).toEqual((await blog.articleIds('TOP_RATED')).slice(-70));
    expect(idsOf(found.list())).toEqual(matches.slice(0, 8));
    expect([newest.list().totalCount, found.list().totalCount]).toEqual([150, matches.length]);
  });

  it('holds an article once, so a change read under one order shows under the other', async () => {
    const client = createClient();
    const newest = await watch(client, { first: 1, orderBy: 'NEWEST' });
    await blog.rows(`update articles set body = 'Revised.' where id = $1`, idsOf(newest.list()));
    await watch(client, { last: 1, orderBy: 'OLDEST' });
    await expect.poll(() => newest.list().edges[0].node.body, { timeout: 10_000 }).toBe('Revised.');
  });

  it('merges a nested connection under its parent', async () => {
    const query = gql`
      query AuthorArticles($first: Int, $after: String) {
        authors(first: 1) {
          nodes {
            id
            articles(first: $first, after: $after, orderBy: TITLE) {
              edges { cursor node { id databaseId } }
              pageInfo { endCursor }
            }
          }
        }
      }
    `;
    const feed = await watch(createClient(), { first: 20 }, query, (data) => data.authors.nodes[0].articles);
    await feed.next(100);
    expect(idsOf(feed.list())).toEqual(await blog.articleIds('TITLE', 'author_id = 1'));
  });

  it("reports another order's cursor with its reason", async () => {
    const newest = await watch(createClient(), { first: 1, orderBy: 'NEWEST' });
    const variables = { after: newest.list().pageInfo.endCursor, orderBy: 'TITLE' };
    await expect(createClient().query({ query: FEED, variables })).rejects.toMatchObject({
      errors: [{ extensions: { code: 'BAD_USER_INPUT', reason: 'INVALID_CURSOR' } }],
    });
  });
});
