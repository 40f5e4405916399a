import { index, integer, pgTable, primaryKey, text, timestamp, unique } from 'drizzle-orm/pg-core';

export const authors = pgTable('authors', {
  id: integer('id').primaryKey(),
  name: text('name').notNull(),
  country: text('country'),
});

export const articles = pgTable(
  'articles',
  {
    id: integer('id').primaryKey().generatedByDefaultAsIdentity(),
    authorId: integer('author_id')
      .notNull()
      .references(() => authors.id),
    title: text('title').notNull(),
    body: text('body').notNull(),
    rating: integer('rating'),
    publishedAt: timestamp('published_at', { withTimezone: true }).notNull(),
  },
  (t) => [
    index('articles_by_date').on(t.publishedAt, t.id),
    // In an index, Drizzle's .desc() alone means NULLS LAST.
    index('articles_by_rating').on(t.rating.desc().nullsFirst(), t.id),
    index('articles_top_rated').on(t.rating.desc().nullsLast(), t.id),
    index('articles_by_title').on(t.title, t.id),
    index('articles_by_author').on(t.authorId, t.publishedAt, t.id),
  ],
);

export const tags = pgTable('tags', {
  id: integer('id').primaryKey(),
  name: text('name').notNull().unique(),
});

export const articleTags = pgTable(
  'article_tags',
  {
    articleId: integer('article_id')
      .notNull()
      .references(() => articles.id),
    tagId: integer('tag_id')
      .notNull()
      .references(() => tags.id),
    taggedAt: timestamp('tagged_at', { withTimezone: true }).notNull(),
  },
  (t) => [primaryKey({ columns: [t.articleId, t.tagId] }), index('article_tags_by_tag').on(t.tagId, t.articleId)],
);

/** A key of three nullable columns, and no primary key. */
export const grid = pgTable('grid', { key0: integer('key0'), key1: integer('key1'), key2: integer('key2') }, (t) => [
  unique().on(t.key0, t.key1, t.key2),
]);
