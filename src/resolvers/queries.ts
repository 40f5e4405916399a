import { and, gte, ilike, type SQL } from 'drizzle-orm';
import { articles, articleTags, authors, tags } from '../db/tables.js';
import type { BlogLayer } from './layer.js';
import { articleOrders } from './orders.js';

interface ArticleFilter {
  minRating?: number | null;
  search?: string | null;
}

function matching({ minRating, search }: ArticleFilter): SQL | undefined {
  return and(
    minRating == null ? undefined : gte(articles.rating, minRating),
    search ? ilike(articles.title, `%${search.replace(/[\\%_]/g, '\\$&')}%`) : undefined,
  );
}

/** `id`, `node`, `nodes` and the plain columns need no resolvers. */
export function queryResolvers(layer: BlogLayer): object {
  return {
    Query: {
      articles: layer.connection(articles, { orderBy: articleOrders, where: matching }),
      authors: layer.connection(authors),
      tags: layer.connection(tags),
    },
    Author: {
      databaseId: layer.field([authors.id], (author) => author.id),
      articles: layer.connection(articles, { orderBy: articleOrders, where: matching }),
    },
    Article: {
      databaseId: layer.field([articles.id], (article) => article.id),
      excerpt: layer.field([articles.body], (article) => [...article.body.slice(0, 80)].slice(0, 40).join('')),
      author: layer.one(authors),
      tags: layer.connection(tags, { through: articleTags }),
    },
    Tag: {
      databaseId: layer.field([tags.id], (tag) => tag.id),
      articles: layer.connection(articles, { through: articleTags }),
    },
  };
}
