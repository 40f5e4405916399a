import { readFileSync } from 'node:fs';
import { makeExecutableSchema } from '@graphql-tools/schema';
import { connectionFromArray, toGlobalId } from 'graphql-relay';

const ORDERS = {
  NEWEST: 'published_at desc, id desc',
  OLDEST: 'published_at, id',
  TITLE: 'title, id',
  TOP_RATED: 'rating desc nulls last, id',
  RATING_DESC: 'rating desc, id',
  AUTHOR_NAME: '(select name from authors where id = author_id), id',
};

/** The reference API the plain way, as an oracle: one query per parent, all rows read, then sliced. No cursors. */
export function plainSchema(rows) {
  async function connection({ first, last, offset }, text, values) {
    const all = await rows(text, values);
    const backward = first == null && last != null;
    const left = backward ? all.slice(0, Math.max(0, all.length - (offset ?? 0))) : all.slice(offset ?? 0);
    const { edges, pageInfo } = connectionFromArray(left, { first: backward ? undefined : (first ?? 20), last });
    if (left.length < all.length) pageInfo[backward ? 'hasNextPage' : 'hasPreviousPage'] = true;
    if (last != null && left.length > last) pageInfo.hasPreviousPage = true;
    const nodes = edges.map((edge) => edge.node);
    return {
      nodes,
      edges: nodes.map((node) => ({ node, taggedAt: node.tagged_at })),
      pageInfo,
      totalCount: all.length,
    };
  }
  const articles = (args, authorId) =>
    connection(
      args,
      `select * from articles where ($1::int is null or author_id = $1) and ($2::int is null or rating >= $2)
       order by ${ORDERS[args.orderBy]}`,
      [authorId, args.minRating],
    );
  const identified = (type) => ({ id: (row) => toGlobalId(type, row.id), databaseId: (row) => row.id });

  return makeExecutableSchema({
    typeDefs: readFileSync('schema.graphql', 'utf8'),
    resolvers: {
      Query: {
        articles: (_, args) => articles(args, null),
        authors: (_, args) => connection(args, 'select * from authors order by id'),
        tags: (_, args) => connection(args, 'select * from tags order by id'),
      },
      Author: { ...identified('Author'), articles: (author, args) => articles(args, author.id) },
      Article: {
        ...identified('Article'),
        excerpt: (article) => article.body.slice(0, 40),
        publishedAt: (article) => article.published_at,
        author: async (article) => (await rows('select * from authors where id = $1', [article.author_id]))[0],
        tags: (article, args) =>
          connection(args, 'select * from tags join article_tags on tag_id = id where article_id = $1 order by id', [
            article.id,
          ]),
      },
      Tag: {
        ...identified('Tag'),
        articles: (tag, args) =>
          connection(
            args,
            'select * from articles join article_tags on article_id = id where tag_id = $1 order by id',
            [tag.id],
          ),
      },
    },
  });
}
