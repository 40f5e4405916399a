import { useCallback, useEffect, useRef, useState } from 'react';
import { graphql, useLazyLoadQuery, usePaginationFragment } from 'react-relay';
import type { InfiniteScroll_query$key } from './__generated__/InfiniteScroll_query.graphql';
import type { InfiniteScrollPageQuery } from './__generated__/InfiniteScrollPageQuery.graphql';
import type { InfiniteScrollQuery } from './__generated__/InfiniteScrollQuery.graphql';
import { ArticleList } from './ArticleList';
import { type Filter, PAGE_SIZE } from './filter';
import { PageButton } from './PageButton';
import { Empty, Results } from './Results';

// The count is outside the fragment, so that later pages do not count again.
const query = graphql`
  query InfiniteScrollQuery($first: Int!, $after: String, $orderBy: ArticleOrder!, $search: String!) {
    matching: articles(first: 0, search: $search) { totalCount }
    ...InfiniteScroll_query
  }
`;

const fragment = graphql`
  fragment InfiniteScroll_query on Query @refetchable(queryName: "InfiniteScrollPageQuery") {
    articles(first: $first, after: $after, orderBy: $orderBy, search: $search)
      @connection(key: "InfiniteScroll_articles") {
      edges { node { ...ArticleList_articles } }
    }
  }
`;

/** One growing list. Relay keeps the cursor and appends each page. */
export function InfiniteScroll({ filter }: { readonly filter: Filter }) {
  return <Results>{(fetchKey) => <Feed filter={filter} fetchKey={fetchKey} />}</Results>;
}

function Feed({ filter, fetchKey }: { readonly filter: Filter; readonly fetchKey: number }) {
  const root = useLazyLoadQuery<InfiniteScrollQuery>(query, { ...filter, first: PAGE_SIZE }, { fetchKey });
  const { data, hasNext, isLoadingNext, loadNext } = usePaginationFragment<
    InfiniteScrollPageQuery,
    InfiniteScroll_query$key
  >(fragment, root);
  const [error, setError] = useState<Error | null>(null);
  const end = useRef<HTMLDivElement>(null);

  const loadMore = useCallback(() => {
    setError(null);
    loadNext(PAGE_SIZE, { onComplete: setError });
  }, [loadNext]);

  // After a failure it waits for the button, or it would ask again without end.
  useEffect(() => {
    if (!end.current || !hasNext || isLoadingNext || error) return;
    const observer = new IntersectionObserver((entries) => entries.at(-1)?.isIntersecting && loadMore());
    observer.observe(end.current);
    return () => observer.disconnect();
  }, [hasNext, isLoadingNext, error, loadMore]);

  const articles = data.articles.edges.map((edge) => edge.node);
  if (articles.length === 0) return <Empty search={filter.search} />;

  const action = error ? 'Try again' : hasNext ? 'Load more' : 'No more articles';
  return (
    <>
      <div className="bar">
        <p role="status">
          {articles.length.toLocaleString('en')} of {root.matching.totalCount.toLocaleString('en')} loaded
        </p>
      </div>
      <ArticleList articles={articles} />
      <div className="end" ref={end}>
        {error && <p role="alert">{error.message}</p>}
        <PageButton disabled={!hasNext || isLoadingNext} onClick={loadMore}>
          {isLoadingNext ? 'Loading…' : action}
        </PageButton>
      </div>
    </>
  );
}
