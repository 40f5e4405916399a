import { eq, sql } from 'drizzle-orm';
import { GraphQLError } from 'graphql';
import type { Db } from '../db/database.js';
import { articles, articleTags } from '../db/tables.js';
import type { BlogLayer } from './layer.js';
import { articleOrders } from './orders.js';

interface CreateArticleInput {
  authorId: string;
  title: string;
  body: string;
  rating?: number | null;
}

/** Runs a request's write on the database that is meant for it. */
export type RunWrite = <T>(context: unknown, work: (db: Db) => Promise<T>) => Promise<T>;

export function mutationResolvers(layer: BlogLayer, write: RunWrite): object {
  return {
    Mutation: {
      async createArticle(_: unknown, { input }: { input: CreateArticleInput }, context: unknown) {
        if (input.rating != null && (input.rating < 1 || input.rating > 5)) {
          throw refusal('INVALID_VALUE', '"rating" must be from 1 to 5, or left out.');
        }
        const author = layer.keyOf('Author', input.authorId);
        const article = { ...input, authorId: author.id, publishedAt: sql`now()` };
        const [key] = await write(context, (db) => db.insert(articles).values(article).returning({ id: articles.id }));
        return key;
      },

      async deleteArticle(_: unknown, { input }: { input: { id: string } }, context: unknown) {
        const { id } = layer.keyOf('Article', input.id);
        const deleted = await write(context, (db) => {
          const untagged = db.$with('untagged').as(db.delete(articleTags).where(eq(articleTags.articleId, id)));
          return db.with(untagged).delete(articles).where(eq(articles.id, id)).returning({ id: articles.id });
        });
        if (deleted.length === 0) throw refusal('NOT_FOUND', 'No article has this "id". It may be deleted already.');
        return { deletedId: input.id };
      },
    },
    CreateArticlePayload: {
      articleEdge: layer.edge(articles, { orderBy: articleOrders }),
    },
  };
}

function refusal(reason: string, message: string): GraphQLError {
  return new GraphQLError(message, { extensions: { code: 'BAD_USER_INPUT', reason } });
}
