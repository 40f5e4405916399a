import { useState, useTransition } from 'react';
import { graphql, useLazyLoadQuery } from 'react-relay';
import type { CursorPagesQuery } from './__generated__/CursorPagesQuery.graphql';
import { ArticleList } from './ArticleList';
import { type Filter, PAGE_SIZE } from './filter';
import { PageButton } from './PageButton';
import { Empty, Results } from './Results';

// No @connection: each page replaces the one before.
const query = graphql`
  query CursorPagesQuery(
    $first: Int, $after: String, $last: Int, $before: String, $orderBy: ArticleOrder!, $search: String!
  ) {
    articles(first: $first, after: $after, last: $last, before: $before, orderBy: $orderBy, search: $search) {
      nodes { ...ArticleList_articles }
      pageInfo { hasPreviousPage hasNextPage startCursor endCursor }
    }
  }
`;

type Position = Pick<CursorPagesQuery['variables'], 'first' | 'after' | 'last' | 'before'>;

/** First, Previous, Next and Last. None of them needs a count or an offset. */
export function CursorPages({ filter }: { readonly filter: Filter }) {
  const [position, setPosition] = useState<Position>({ first: PAGE_SIZE });
  const [isPending, startTransition] = useTransition();
  const go = (to: Position): void => startTransition(() => setPosition(to));

  return (
    <Results isPending={isPending}>
      {(fetchKey) => <Page filter={filter} position={position} fetchKey={fetchKey} go={go} />}
    </Results>
  );
}

interface PageProps {
  readonly filter: Filter;
  readonly position: Position;
  readonly fetchKey: number;
  readonly go: (to: Position) => void;
}

function Page({ filter, position, fetchKey, go }: PageProps) {
  const { articles } = useLazyLoadQuery<CursorPagesQuery>(query, { ...filter, ...position }, { fetchKey });
  const { hasPreviousPage, hasNextPage, startCursor, endCursor } = articles.pageInfo;
  const count = articles.nodes.length;
  // Deletions can empty one page of a list that still has others.
  if (count === 0 && !hasPreviousPage && !hasNextPage) return <Empty search={filter.search} />;

  return (
    <>
      <div className="bar">
        <p role="status">{count === 1 ? '1 article' : `${count} articles`} on this page</p>
        <nav aria-label="Pages">
          <PageButton disabled={!hasPreviousPage} onClick={() => go({ first: PAGE_SIZE })}>
            First
          </PageButton>
          <PageButton disabled={!hasPreviousPage} onClick={() => go({ last: PAGE_SIZE, before: startCursor })}>
            Previous
          </PageButton>
          <PageButton disabled={!hasNextPage} onClick={() => go({ first: PAGE_SIZE, after: endCursor })}>
            Next
          </PageButton>
          <PageButton disabled={!hasNextPage} onClick={() => go({ last: PAGE_SIZE })}>
            Last
          </PageButton>
        </nav>
      </div>
      <ArticleList articles={articles.nodes} />
    </>
  );
}
