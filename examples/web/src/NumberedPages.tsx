import { Fragment, useState, useTransition } from 'react';
import { graphql, useLazyLoadQuery } from 'react-relay';
import type { NumberedPagesQuery } from './__generated__/NumberedPagesQuery.graphql';
import { ArticleList } from './ArticleList';
import { type Filter, PAGE_SIZE } from './filter';
import { PageButton } from './PageButton';
import { Empty, Results } from './Results';

const query = graphql`
  query NumberedPagesQuery($first: Int!, $after: String, $orderBy: ArticleOrder!, $search: String!) {
    articles(first: $first, after: $after, orderBy: $orderBy, search: $search) {
      totalCount
      nearbyPages(radius: 4) { distance after }
      nodes { ...ArticleList_articles }
    }
  }
`;

/** A page's number, and the cursor that it comes after. */
interface Link {
  readonly number: number;
  readonly after: string | null | undefined;
}

const FIRST: Link = { number: 1, after: null };

/** Numbered links to the pages around this one. Each is a cursor, so a deep page costs what the first does. */
export function NumberedPages({ filter }: { readonly filter: Filter }) {
  const [page, setPage] = useState(FIRST);
  const [isPending, startTransition] = useTransition();
  const go = (to: Link): void => startTransition(() => setPage(to));

  return (
    <Results isPending={isPending}>
      {(fetchKey) => <Page filter={filter} page={page} fetchKey={fetchKey} go={go} />}
    </Results>
  );
}

interface PageProps {
  readonly filter: Filter;
  readonly page: Link;
  readonly fetchKey: number;
  readonly go: (to: Link) => void;
}

function Page({ filter, page, fetchKey, go }: PageProps) {
  const offset = (page.number - 1) * PAGE_SIZE;
  const { articles } = useLazyLoadQuery<NumberedPagesQuery>(
    query,
    { ...filter, first: PAGE_SIZE, after: page.after },
    { fetchKey },
  );
  const { nodes, totalCount, nearbyPages } = articles;
  if (totalCount === 0) return <Empty search={filter.search} />;

  const nearby = nearbyPages.map(({ distance, after }) => ({ number: page.number + distance, after }));
  const links = linksAround(page, nearby);
  const [from, to, total] = [offset + 1, offset + nodes.length, totalCount].map((n) => n.toLocaleString('en'));
  return (
    <>
      <div className="bar">
        <p role="status">{nodes.length > 0 ? `${from}–${to} of ${total}` : `The list now ends at ${total}`}</p>
        <nav aria-label="Pages">
          {links.map((link, index) => (
            <Fragment key={link.number}>
              {link.number > (links[index - 1]?.number ?? 0) + 1 && <span aria-hidden>…</span>}
              <PageButton
                aria-label={`Page ${link.number}`}
                aria-current={link.number === page.number && 'page'}
                onClick={() => go(link)}
              >
                {link.number}
              </PageButton>
            </Fragment>
          ))}
        </nav>
      </div>
      <ArticleList articles={nodes} />
    </>
  );
}

/** The first page, and the five that are nearest to the current one. */
function linksAround(page: Link, nearby: readonly Link[]): Link[] {
  const distance = (link: Link): number => Math.abs(link.number - page.number);
  const nearest = [page, ...nearby].sort((a, b) => distance(a) - distance(b)).slice(0, 5);
  return [FIRST, ...nearest.filter((link) => link.number > 1).sort((a, b) => a.number - b.number)];
}
