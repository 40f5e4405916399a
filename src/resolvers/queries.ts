import { and, avg, eq, gte, ilike, inArray, lt, type SQL, sql } from 'drizzle-orm';
import { articles, articleTags, authors, grid, tags } from '../db/tables.js';
import type { BlogLayer } from './layer.js';
import { articleOrders } from './orders.js';

interface ArticleFilter {
  minRating?: number | null;
  search?: string | null;
  authorIds?: string[] | null;
}

/** `id`, `node`, `nodes`, the plain columns and `Article.author` need no resolvers. */
export function queryResolvers(layer: BlogLayer): object {
  const matching = ({ minRating, search, authorIds }: ArticleFilter): SQL | undefined =>
    and(
      minRating == null ? undefined : gte(articles.rating, minRating),
      search ? ilike(articles.title, `%${search.replace(/[\\%_]/g, '\\$&')}%`) : undefined,
      authorIds
        ? inArray(
            articles.authorId,
            authorIds.map((id) => layer.keyOf('Author', id).id),
          )
        : undefined,
    );

  return {
    Query: {
      article: layer.one(articles),
      articles: layer.connection(articles, { orderBy: articleOrders, where: matching }),
      authors: layer.connection(authors),
      tags: layer.connection(tags),
      directory: layer.union(
        [layer.connection(authors, { orderBy: [authors.name] }), layer.connection(tags, { orderBy: [tags.name] })],
        { maxCount: 1000 },
      ),
      grid: layer.connection(grid),
    },
    ArticleConnection: {
      averageRating: layer.sql(avg(articles.rating).mapWith(Number)),
    },
    Author: {
      databaseId: layer.field([authors.id], (author) => author.id),
      articles: layer.connection(articles, { orderBy: articleOrders, where: matching }),
    },
    Article: {
      databaseId: layer.field([articles.id], (article) => article.id),
      excerpt: layer.field([articles.body], (article) => [...article.body.slice(0, 80)].slice(0, 40).join('')),
      tagCount: layer.sql(
        sql`select count(*)::int from ${articleTags} where ${eq(articleTags.articleId, articles.id)}`,
      ),
      earlierArticles: layer.connection(articles, {
        on: [[articles.authorId, articles.authorId]],
        where: (_args, _context, article: typeof articles) => lt(articles.publishedAt, article.publishedAt),
        orderBy: articleOrders.NEWEST,
      }),
      tags: layer.connection(tags, { through: articleTags }),
    },
    Tag: {
      databaseId: layer.field([tags.id], (tag) => tag.id),
      articles: layer.connection(articles, { through: articleTags }),
    },
  };
}
