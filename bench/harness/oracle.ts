import type { PageTask } from '../workloads.ts';
import type { Database } from './database.ts';

const ORDER_BY = { NEWEST: 'published_at desc, id desc', RATING_DESC: 'rating desc, id' };
const COLUMNS = 'id, title, published_at as "publishedAt"';

export interface Article {
  readonly id: number;
  readonly title: string;
  readonly publishedAt: Date;
  readonly tags?: readonly string[];
}

export interface Author {
  readonly name: string;
  readonly articles: readonly Article[];
}

/** The right rows, by plain OFFSET: no cursor and no seek. */
export function articlesAt(
  db: Database,
  { order, authors }: PageTask,
  offset: number,
  limit: number,
): Promise<Article[]> {
  const where = authors ? `where author_id in (${authors})` : '';
  return db.select(`select ${COLUMNS} from articles ${where} order by ${ORDER_BY[order]} offset $1 limit $2`, [
    offset,
    limit,
  ]);
}

/** The first 20 authors, with all their articles. */
export async function firstAuthors(db: Database): Promise<Author[]> {
  const authors = await db.select<{ id: number; name: string }>('select id, name from authors order by id limit 20');
  const articles = `
    select ${COLUMNS},
           array(select name from tags join article_tags on tag_id = tags.id
                 where article_id = articles.id order by tags.id limit 3) as tags
    from articles where author_id = $1 order by ${ORDER_BY.NEWEST}`;
  return Promise.all(
    authors.map(async ({ id, name }) => ({ name, articles: await db.select<Article>(articles, [id]) })),
  );
}
