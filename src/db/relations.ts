import * as drizzle from 'drizzle-orm';
import { articles, authors } from './tables.js';

// The demo must run on both Drizzle 0.x and 1.0. Your own app needs only one of these two forms.

const { relations, defineRelations } = { defineRelations: undefined as DefineRelations | undefined, ...drizzle };

type Builder = { one: { authors(join: object): object }; articles: typeof articles; authors: typeof authors };
type DefineRelations = (tables: object, define: (r: Builder) => object) => object;

export const blogRelations: object = defineRelations
  ? defineRelations({ articles, authors }, (r) => ({
      articles: { author: r.one.authors({ from: r.articles.authorId, to: r.authors.id }) },
    }))
  : {
      articles: relations(articles, ({ one }) => ({
        author: one(authors, { fields: [articles.authorId], references: [authors.id] }),
      })),
    };
