import { relations } from 'drizzle-orm';
import { articles, authors } from './tables.js';

export const articlesRelations = relations(articles, ({ one }) => ({
  author: one(authors, { fields: [articles.authorId], references: [authors.id] }),
}));
