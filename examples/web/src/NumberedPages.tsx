import { Fragment, useState, useTransition } from 'react';
import { graphql, useLazyLoadQuery } from 'react-relay';
import type { NumberedPagesQuery } from './__generated__/NumberedPagesQuery.graphql';
import { ArticleList } from './ArticleList';
import { type Filter, PAGE_SIZE } from './filter';
import { PageButton } from './PageButton';
import { Empty, Results } from './Results';

const query = graphql`
  query NumberedPagesQuery($first: Int!, $offset: Int!, $orderBy: ArticleOrder!, $search: String!) {
    articles(first: $first, offset: $offset, orderBy: $orderBy, search: $search) {
      totalCount
      nodes { ...ArticleList_articles }
    }
  }
`;

/** Any page by its number. The database reads the rows that it skips, so deep pages cost more. */
export function NumberedPages({ filter }: { readonly filter: Filter }) {
  const [page, setPage] = useState(1);
  const [isPending, startTransition] = useTransition();
  const go = (to: number): void => startTransition(() => setPage(to));

  return (
    <Results isPending={isPending}>
      {(fetchKey) => <Page filter={filter} page={page} fetchKey={fetchKey} go={go} />}
    </Results>
  );
}

interface PageProps {
  readonly filter: Filter;
  readonly page: number;
  readonly fetchKey: number;
  readonly go: (to: number) => void;
}

function Page({ filter, page, fetchKey, go }: PageProps) {
  const offset = (page - 1) * PAGE_SIZE;
  const { articles } = useLazyLoadQuery<NumberedPagesQuery>(
    query,
    { ...filter, first: PAGE_SIZE, offset },
    { fetchKey },
  );
  const { nodes, totalCount } = articles;
  if (totalCount === 0) return <Empty search={filter.search} />;

  const numbers = numbersAround(page, Math.ceil(totalCount / PAGE_SIZE));
  const [from, to, total] = [offset + 1, offset + nodes.length, totalCount].map((n) => n.toLocaleString('en'));
  return (
    <>
      <div className="bar">
        <p role="status">{nodes.length > 0 ? `${from}–${to} of ${total}` : `The list now ends at ${total}`}</p>
        <nav aria-label="Pages">
          {numbers.map((number, index) => (
            <Fragment key={number}>
              {number > (numbers[index - 1] ?? 0) + 1 && <span aria-hidden>…</span>}
              <PageButton
                aria-label={`Page ${number}`}
                aria-current={number === page && 'page'}
                onClick={() => go(number)}
              >
                {number}
              </PageButton>
            </Fragment>
          ))}
        </nav>
      </div>
      <ArticleList articles={nodes} />
    </>
  );
}

/** The first page, the last, and five around the current one. */
function numbersAround(page: number, last: number): number[] {
  const start = Math.max(1, Math.min(page - 2, last - 4));
  const near = Array.from({ length: Math.min(5, last) }, (_, index) => start + index);
  return [...new Set([1, ...near, last])];
}
