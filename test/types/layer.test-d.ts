import { ApolloServer } from '@apollo/server';
import { buildSubgraphSchema } from '@apollo/subgraph';
import { makeExecutableSchema } from '@graphql-tools/schema';
import { count, desc, eq, gt, gte, relations, sql } from 'drizzle-orm';
import { type DocumentNode, type GraphQLResolveInfo, GraphQLScalarType } from 'graphql';
import { expectTypeOf, it } from 'vitest';
import { connectionTypeDefs, createLayer } from '../../src/index.js';
import { articles, articleTags, authors, type Context, db, tags } from './app.js';

declare const typeDefs: string;
declare const document: DocumentNode;
declare const id: string;

it('takes the layer of the design, whose one type argument is the context', async () => {
  const layer = createLayer<Context>({
    db,
    types: {
      Author: authors,
      Tag: tags,
      Article: { table: articles, scope: (context) => eq(articles.tenantId, context.tenantId) },
    },
  });

  const resolvers = {
    Query: {
      articles: layer.connection(articles, {
        orderBy: { NEWEST: [desc(articles.publishedAt)], TITLE: [articles.title] },
        where: (args, context) => {
          expectTypeOf(context).toEqualTypeOf<Context>();
          return args.minRating == null ? undefined : gte(articles.rating, args.minRating);
        },
      }),
      latest: layer.list(articles, { orderBy: (args) => (args.oldest ? [articles.id] : [desc(articles.id)]) }),
    },
    Author: {
      articles: layer.connection(articles),
      edited: layer.connection(articles, { on: [[authors.id, articles.editorId]], defaultPageSize: 5 }),
    },
    Article: {
      author: layer.one(authors),
      tags: layer.connection(tags, { through: articleTags }),
      labels: layer.list(tags, {
        through: {
          table: articleTags,
          from: [[articles.id, articleTags.articleId]],
          to: [[articleTags.tagId, tags.id]],
        },
      }),
      excerpt: layer.field([articles.body], (row) => row.body.slice(0, 40)),
      year: layer.field([articles.publishedAt], (row) => row.publishedAt.getFullYear()),
    },
    CreateArticlePayload: { articleEdge: layer.edge(articles, { orderBy: [desc(articles.publishedAt)] }) },
  };

  const schema = makeExecutableSchema(layer.bind({ typeDefs, resolvers }));
  new ApolloServer({ schema, plugins: [layer.plugin] });
  await db.delete(articles).where(eq(articles.id, layer.keyOf('Article', id).id));
  createLayer({ db, limits: { nodes: 1000, depth: 4, rootFields: 10 }, defaultPageSize: 10, maxPageSize: 50 });
});

const totals = db
  .select({ writer: articles.authorId, total: count().as('total') })
  .from(articles)
  .as('totals');
const types = {
  Author: authors,
  Tag: tags,
  Tagging: articleTags,
  Total: { table: totals, key: [totals.writer] },
  Article: { table: articles, scope: (context: Context) => eq(articles.tenantId, context.tenantId) },
};
const layer = createLayer<Context, typeof types>({ db, types });

it('infers the context from an annotated scope or db', () => {
  expectTypeOf(createLayer({ db, types })).toEqualTypeOf(layer);
  const picked = createLayer({
    db(_: Context, operation) {
      expectTypeOf(operation).toEqualTypeOf<'query' | 'mutation' | 'subscription'>();
      return db;
    },
    types: { Author: authors, Article: articles },
  });
  expectTypeOf(picked.one(authors)).parameter(2).toEqualTypeOf<Context>();
  expectTypeOf(picked.keyOf('Article', id)).toEqualTypeOf<{ id: number }>();
});

it('gives layer.field the columns that it names, and no others', () => {
  layer.field([articles.title, articles.rating, articles.readCount, articles.state, articles.extra], (row) =>
    expectTypeOf(row).toEqualTypeOf<{
      title: string;
      rating: number | null;
      readCount: bigint;
      state: 'draft' | 'live';
      extra: { pinned: boolean } | null;
    }>(),
  );
  layer.field([tags.id], (row) => expectTypeOf(row).toEqualTypeOf<{ id: string }>());
  layer.field([totals.writer, totals.total], (row) =>
    expectTypeOf(row).toEqualTypeOf<{ writer: number; total: number }>(),
  );
  const resolve = layer.field([articles.body], (row, args: { length: number }, context) => {
    expectTypeOf(context).toEqualTypeOf<Context>();
    return row.body.slice(0, args.length);
  });
  expectTypeOf(resolve).returns.toBeString();
});

it('goes by the name of a column whose table it was not told of', () => {
  createLayer({ db, types: { Tag: tags } }).field([articleTags.taggedAt], (row) =>
    expectTypeOf(row.taggedAt).toEqualTypeOf<Date>(),
  );
  createLayer<Context>({ db, types }).field([articles.rating, articles.readCount], (row) => {
    expectTypeOf(row.rating).toEqualTypeOf<number | null>();
    expectTypeOf(row.readCount).toEqualTypeOf<bigint>();
    expectTypeOf(row).not.toHaveProperty('body');
  });
});

it('types the key in a global id', () => {
  expectTypeOf(layer.keyOf('Article', id)).toEqualTypeOf<{ id: number }>();
  expectTypeOf(layer.keyOf('Tag', id)).toEqualTypeOf<{ id: string }>();
  expectTypeOf(layer.keyOf('Total', id)).toEqualTypeOf<{ writer: number }>();
  expectTypeOf(layer.keyOf('Tagging', id)).toExtend<{ articleId: number; tagId: string }>();
});

it('binds for any schema builder', () => {
  const resolvers = [{ DateTime: new GraphQLScalarType({ name: 'DateTime' }) }, { Query: { a: layer.one(tags) } }];
  makeExecutableSchema(layer.bind({ typeDefs: [typeDefs, document, connectionTypeDefs('Tag')], resolvers }));
  new ApolloServer<Context>({ ...layer.bind({ typeDefs, resolvers }), plugins: [layer.plugin] });
  new ApolloServer(layer.bind({ typeDefs: [document], resolvers }));
  buildSubgraphSchema(layer.bind({ typeDefs: document, resolvers }));
  buildSubgraphSchema([layer.bind({ typeDefs: document, resolvers })]);
  buildSubgraphSchema(layer.bind({ typeDefs: [document, document], resolvers }));
});

it('lets a wrapper call a factory and read its result', async () => {
  const resolve = layer.connection(articles, {
    where: ({ rating }: { rating: number }) => eq(articles.rating, rating),
  });
  expectTypeOf(resolve).parameter(1).toEqualTypeOf<{ rating: number }>();
  expectTypeOf<Awaited<ReturnType<typeof resolve>>['nodes']>().toEqualTypeOf(await db.select().from(articles));
});

it('types a computed field by its SQL, and gives its function the context', () => {
  expectTypeOf(layer.sql(count())).returns.resolves.toBeNumber();
  expectTypeOf(layer.sql(articles.rating)).returns.resolves.toEqualTypeOf<number | null>();
  const scaled = layer.sql((args: { by: number }, context, search: { text: string }) => {
    expectTypeOf(context).toEqualTypeOf<Context>();
    return sql<string>`repeat(${search.text}, ${args.by})`;
  });
  expectTypeOf(scaled).parameter(1).toEqualTypeOf<{ by: number }>();
  expectTypeOf(scaled).returns.resolves.toBeString();
  // @ts-expect-error It gives SQL at once.
  layer.sql(async () => count());
});

it("takes unions, the parent's columns, is, relations and ids", () => {
  const later = layer.connection(articles, {
    where: (_args, _context, parent: typeof articleTags) => gt(articles.publishedAt, parent.taggedAt),
    orderBy: (_args, context) => [sql`${articles.tenantId} = ${context.tenantId}`],
  });
  layer.union([later, layer.connection(tags)], { maxCount: 1000 });
  createLayer({
    db,
    relations: { authors, authorsRelations: relations(authors, ({ many }) => ({ articles: many(articles) })) },
    types: { Draft: { table: articles, is: eq(articles.state, 'draft') } },
    ids: { encode: (type, key) => `${type}_${key.id}`, decode: (id) => (id ? { type: 'Draft', key: { id } } : null) },
  });
  // @ts-expect-error The members have the order.
  layer.union([later], { orderBy: [articles.id] });
  // @ts-expect-error A row's type does not depend on the request.
  createLayer({ db, types: { Draft: { table: articles, is: () => eq(articles.state, 'draft') } } });
});

it('refuses mistakes', () => {
  // @ts-expect-error The layer has no such type.
  layer.keyOf('Book', id);
  // @ts-expect-error A scope gives SQL at once.
  createLayer({ db, types: { Tag: { table: tags, scope: async () => eq(tags.name, 'a') } } });
  // @ts-expect-error The scope wants another context.
  createLayer<{ userId: string }>({ db, types });
  // @ts-expect-error One row has no page size.
  layer.one(authors, { maxPageSize: 1 });
  // @ts-expect-error A join is a list of pairs.
  layer.one(authors, { on: [articles.authorId, authors.id] });
});

it("lets a typed resolver wrap a factory's", () => {
  const layer = createLayer<Context>({ db });
  const page = layer.connection(articles);
  const filtered = layer.list(articles, { where: ({ rating }: { rating: number }) => eq(articles.rating, rating) });
  const others = {
    list: layer.list(articles),
    one: layer.one(authors),
    edge: layer.edge(articles),
    union: layer.union([page, layer.connection(tags)]),
    sql: layer.sql(count()),
    field: layer.field([articles.rating], (row) => row.rating),
  };
  interface Args {
    first?: number | null;
    after?: string | null;
  }
  const wrapper = async (parent: unknown, args: Args, context: Context, info: GraphQLResolveInfo) => {
    for (const resolve of Object.values(others)) resolve(parent, args, context, info);
    // @ts-expect-error Its filter needs a rating.
    filtered(parent, args, context, info);
    // @ts-expect-error The context is still checked.
    page(parent, args, {}, info);
    return (await page(parent, { ...args, first: 5 }, context, info)).nodes;
  };
  expectTypeOf(wrapper).returns.resolves.toEqualTypeOf<(typeof articles.$inferSelect)[]>();
});
