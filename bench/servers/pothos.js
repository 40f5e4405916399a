import { ApolloServer } from '@apollo/server';
import { ApolloServerPluginCacheControlDisabled } from '@apollo/server/plugin/disabled';
import { startStandaloneServer } from '@apollo/server/standalone';
import SchemaBuilder from '@pothos/core';
import DrizzlePlugin from '@pothos/plugin-drizzle';
import RelayPlugin from '@pothos/plugin-relay';
import { defineRelations } from 'drizzle-orm';
import { drizzle } from 'drizzle-orm/node-postgres';
import { getTableConfig, integer, pgTable, primaryKey, text, timestamp } from 'drizzle-orm/pg-core';
import { createPool } from './pool.js';

const authors = pgTable('authors', { id: integer('id').primaryKey(), name: text('name').notNull() });
const tags = pgTable('tags', { id: integer('id').primaryKey(), name: text('name').notNull() });
const articles = pgTable('articles', {
  id: integer('id').primaryKey(),
  authorId: integer('author_id').notNull(),
  title: text('title').notNull(),
  body: text('body').notNull(),
  rating: integer('rating'),
  // The plugin's manual advises text, since a Date would drop the microseconds from cursors.
  publishedAt: timestamp('published_at', { withTimezone: true, mode: 'string' }).notNull(),
});
const articleTags = pgTable(
  'article_tags',
  { articleId: integer('article_id').notNull(), tagId: integer('tag_id').notNull() },
  (t) => [primaryKey({ columns: [t.articleId, t.tagId] })],
);

const relations = defineRelations({ authors, articles, tags, articleTags }, (r) => ({
  authors: { articles: r.many.articles({ from: r.authors.id, to: r.articles.authorId }) },
  articles: {
    tags: r.many.tags({
      from: r.articles.id.through(r.articleTags.articleId),
      to: r.tags.id.through(r.articleTags.tagId),
    }),
  },
}));

const db = drizzle({ client: createPool(), relations, jit: true });
const builder = new SchemaBuilder({
  plugins: [RelayPlugin, DrizzlePlugin],
  drizzle: { client: db, getTableConfig, relations },
  relay: { nodesOnConnection: true },
});

const ORDERS = { NEWEST: { publishedAt: 'desc', id: 'desc' }, RATING_DESC: { rating: 'desc', id: 'asc' } };
const ArticleOrder = builder.enumType('ArticleOrder', { values: Object.keys(ORDERS) });
const orderBy = (t) => t.arg({ type: ArticleOrder, defaultValue: 'NEWEST' });

// An empty `select` makes the plugin read only the columns that a query asks for.
const node = (table, name, fields) =>
  builder.drizzleNode(table, { name, select: {}, id: { column: (row) => row.id }, fields });

node('tags', 'Tag', (t) => ({ name: t.exposeString('name') }));
node('articles', 'Article', (t) => ({
  title: t.exposeString('title'),
  body: t.exposeString('body'),
  rating: t.exposeInt('rating'),
  publishedAt: t.exposeString('publishedAt'),
  tags: t.relatedConnection('tags'),
}));
node('authors', 'Author', (t) => ({
  name: t.exposeString('name'),
  articles: t.relatedConnection('articles', {
    args: { orderBy: orderBy(t) },
    query: (args) => ({ orderBy: ORDERS[args.orderBy] }),
    totalCount: true,
  }),
}));

builder.queryType({
  fields: (t) => ({
    articles: t.drizzleConnection({
      type: 'articles',
      // `offset` is how the harness gets deep cursors. No measured request has it.
      args: { orderBy: orderBy(t), offset: t.arg.int(), authorIds: t.arg.globalIDList() },
      resolve(query, _root, args) {
        const where = args.authorIds ? { authorId: { in: args.authorIds.map(({ id }) => Number(id)) } } : undefined;
        return db.query.articles.findMany({ ...query({ orderBy: ORDERS[args.orderBy], where }), offset: args.offset });
      },
    }),
    authors: t.drizzleConnection({ type: 'authors', resolve: (query) => db.query.authors.findMany(query()) }),
  }),
});

// Edgewise turns the cache-control plugin off, so its peer gets the same gain.
const apollo = new ApolloServer({ schema: builder.toSchema(), plugins: [ApolloServerPluginCacheControlDisabled()] });
await startStandaloneServer(apollo, { listen: { port: Number(process.env.PORT), host: process.env.HOST } });
