import { makeExecutableSchema } from '@graphql-tools/schema';
import { count, desc, eq, gte, sql } from 'drizzle-orm';
import { expectTypeOf, it } from 'vitest';
import { createLayer } from '../../src/index.js';
import { type ArticleRow, articles, articleTags, authors, type Context, db, tags } from './app.js';
import type * as Mapped from './generated-mapped.js';
import type * as Plain from './generated-plain.js';

declare const typeDefs: string;

const types = { Article: articles, Author: authors, Tag: tags };
const orderBy = { NEWEST: [desc(articles.publishedAt)], TITLE: [articles.title] };

it('fits Resolvers without mappers', () => {
  const layer = createLayer<Context>({ db, types });
  const resolvers: Plain.Resolvers = {
    Query: {
      articles: layer.connection(articles, {
        orderBy,
        where(args, context) {
          expectTypeOf(args.minRating).toEqualTypeOf<number | null | undefined>();
          expectTypeOf(args.orderBy).toEqualTypeOf<Plain.ArticleOrder>();
          expectTypeOf(context).toEqualTypeOf<Context>();
          return args.minRating == null ? undefined : gte(articles.rating, args.minRating);
        },
      }),
      authors: layer.connection(authors),
      nodes: layer.list(tags),
    },
    Article: {
      author: layer.one(authors),
      tags: layer.connection(tags, { through: articleTags }),
      databaseId: layer.field([articles.id], (row) => row.id),
      excerpt: layer.field([articles.body], async (row) => row.body.slice(0, 40)),
    },
    CreateArticlePayload: { articleEdge: layer.edge(articles, { orderBy }) },
  };
  makeExecutableSchema(layer.bind({ typeDefs, resolvers }));
});

it('fits Resolvers with mappers, beside hand-written resolvers', () => {
  const layer = createLayer<Context, typeof types>({ db, types });
  const resolvers = {
    Query: {
      articles: layer.connection(articles, {
        orderBy: (args) => (args.orderBy === 'TITLE' ? [articles.title] : []),
        where(args, context) {
          expectTypeOf(args.search).toEqualTypeOf<string | null | undefined>();
          return eq(articles.tenantId, context.tenantId);
        },
      }),
      nodes: layer.list(tags),
    },
    Mutation: {
      createArticle: (_, { input }) => layer.keyOf('Author', input.authorId),
    },
    Author: { articles: { resolve: layer.connection(articles, { orderBy }) } },
    Article: {
      author: layer.one(authors),
      tags: layer.connection(tags, { through: articleTags }),
      databaseId: layer.field([articles.id], (row) => row.id),
      excerpt(row) {
        expectTypeOf(row).toEqualTypeOf<ArticleRow>();
        return row.body;
      },
    },
    CreateArticlePayload: { articleEdge: layer.edge(articles, { orderBy }) },
  } satisfies Mapped.Resolvers;
  makeExecutableSchema(layer.bind({ typeDefs, resolvers: [resolvers] }));
});

it("fits computed fields, unions and the parent's columns to Resolvers", () => {
  const layer = createLayer<Context>({ db, types });
  const resolvers: Plain.Resolvers = {
    Query: {
      articles: layer.union([
        layer.connection(articles, {
          where(args) {
            expectTypeOf(args.minRating).toEqualTypeOf<number | null | undefined>();
            return undefined;
          },
        }),
        layer.connection(tags),
      ]),
    },
    Author: {
      articles: layer.connection(articles, {
        where: (args, _context, author: typeof authors) => gte(author.id, args.minRating ?? 0),
      }),
    },
    Article: {
      databaseId: layer.sql(articles.id),
      excerpt: layer.sql((_args, context) => sql`left(${articles.body}, ${context.tenantId})`),
      // @ts-expect-error The field is a string.
      title: layer.sql(count()),
    },
    ArticleConnection: { totalCount: layer.sql(count()) },
  };
  const mapped: Mapped.Resolvers = {
    Article: { rating: layer.sql(articles.rating), author: layer.union([layer.one(authors), layer.one(authors)]) },
  };
  layer.bind({ typeDefs, resolvers: [resolvers, mapped] });
});

it('refuses what the SDL does not have', () => {
  const layer = createLayer<Context>({ db, types });
  const other = createLayer<{ userId: string }>({ db, types });
  const resolvers: Plain.Resolvers = {
    Query: {
      // @ts-expect-error The field has no such argument.
      articles: layer.connection(articles, { where: (args) => gte(articles.rating, args.maxRating) }),
      // @ts-expect-error The layer wants another context.
      authors: other.connection(authors),
    },
    // @ts-expect-error The field is a string.
    Article: { excerpt: layer.field([articles.id], (row) => row.id) },
  };
  layer.bind({ typeDefs, resolvers });
});
