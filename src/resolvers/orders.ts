import { asc, desc, sql } from 'drizzle-orm';
import { articles, authors } from '../db/tables.js';
import type { OrderTerm } from '../index.js';

const authorName = sql`select ${authors.name} from ${authors} where ${authors.id} = ${articles.authorId}`;

/** One order for each value of `ArticleOrder`. The id is appended in the last term's direction, unless it is named. */
export const articleOrders: Record<string, OrderTerm[]> = {
  NEWEST: [desc(articles.publishedAt)],
  OLDEST: [articles.publishedAt],
  TITLE: [articles.title],
  TOP_RATED: [{ by: articles.rating, direction: 'desc', nulls: 'last' }, asc(articles.id)],
  RATING_DESC: [desc(articles.rating), asc(articles.id)],
  AUTHOR_NAME: [{ by: authorName, type: 'text', notNull: true }],
};
