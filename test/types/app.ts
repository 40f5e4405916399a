import type { NodePgDatabase } from 'drizzle-orm/node-postgres';
import { bigint, integer, jsonb, pgEnum, pgTable, primaryKey, text, timestamp, uuid } from 'drizzle-orm/pg-core';

export declare const db: NodePgDatabase;

export interface Context {
  tenantId: number;
}

export const authors = pgTable('authors', {
  id: integer('id').primaryKey(),
  name: text('name').notNull(),
  country: text('country'),
});

export const state = pgEnum('state', ['draft', 'live']);

export const articles = pgTable('articles', {
  id: integer('id').primaryKey(),
  tenantId: integer('tenant_id').notNull(),
  authorId: integer('author_id').notNull(),
  editorId: integer('editor_id'),
  title: text('headline').notNull(),
  body: text('body').notNull(),
  rating: integer('rating'),
  publishedAt: timestamp('published_at').notNull(),
  readCount: bigint({ mode: 'bigint' }).notNull(),
  state: state().notNull(),
  extra: jsonb().$type<{ pinned: boolean }>(),
  words: text().array(),
});

export const tags = pgTable('tags', { id: uuid('id').primaryKey(), name: text('name').notNull() });

export const articleTags = pgTable(
  'article_tags',
  {
    articleId: integer('article_id').notNull(),
    tagId: uuid('tag_id').notNull(),
    taggedAt: timestamp('tagged_at').notNull(),
  },
  (t) => [primaryKey({ columns: [t.articleId, t.tagId] })],
);

export const grid = pgTable('grid', { key0: integer(), key1: integer(), key2: integer() });

export type ArticleRow = typeof articles.$inferSelect;
export type AuthorRow = typeof authors.$inferSelect;
export type TagRow = typeof tags.$inferSelect;
