import { graphql, useFragment } from 'react-relay';
import type { ArticleList_articles$key } from './__generated__/ArticleList_articles.graphql';

const dates = new Intl.DateTimeFormat('en', { dateStyle: 'medium' });

export function ArticleList(props: { readonly articles: ArticleList_articles$key }) {
  const articles = useFragment(
    graphql`
      fragment ArticleList_articles on Article @relay(plural: true) {
        id
        title
        rating
        publishedAt
        author { name }
        tags(first: 3) { nodes { id name } }
      }
    `,
    props.articles,
  );

  return (
    <ol className="articles">
      {articles.map(({ id, title, rating, publishedAt, author, tags }) => (
        <li key={id}>
          <h2>{title}</h2>
          <Rating stars={rating} />
          <p>
            {author.name} · <time dateTime={publishedAt}>{dates.format(new Date(publishedAt))}</time>
          </p>
          <ul className="tags" aria-label="Tags">
            {tags.nodes.map((tag) => (
              <li key={tag.id} className="tag">
                {tag.name}
              </li>
            ))}
          </ul>
        </li>
      ))}
    </ol>
  );
}

function Rating({ stars }: { readonly stars: number | null | undefined }) {
  if (stars == null) return <span className="rating">Unrated</span>;
  return (
    <span className="rating" role="img" aria-label={`Rated ${stars} of 5`}>
      <b>{'★'.repeat(stars)}</b>
      {'☆'.repeat(5 - stars)}
    </span>
  );
}
