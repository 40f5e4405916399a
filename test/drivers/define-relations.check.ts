import { defineRelations } from 'drizzle-orm';
import { expect, it } from 'vitest';
import { articles, articleTags, authors, tags } from '../../src/db/tables.js';
import { apiOf } from '../layer/api.js';
import { blogScript, createDatabase } from '../support/database.js';

// What only the relations of Drizzle 1.0 can say.

const database = await createDatabase(blogScript(20));
const relations = defineRelations({ articles, articleTags, authors, tags }, (r) => ({
  articles: {
    tags: r.many.tags({
      from: r.articles.id.through(r.articleTags.articleId),
      to: r.tags.id.through(r.articleTags.tagId),
    }),
  },
  tags: { articles: r.many.articles() },
  authors: { best: r.many.articles({ from: r.authors.id, to: r.articles.authorId, where: { rating: 5 } }) },
}));
const api = (typeDefs) =>
  apiOf(database, {
    relations,
    typeDefs: `type Query { article(id: Int!): Article, author(id: Int!): Author } ${typeDefs}`,
    resolvers: (layer) => ({ Query: { article: layer.one(articles), author: layer.one(authors) } }),
  });

it('follows a relation through a bridge, from either side', async () => {
  const run = api(
    'type Article { id: Int!, tags: [Tag!]! } type Tag { id: Int!, articles: [Article!]! } type Author { id: Int! }',
  );
  const { article } = await run.data('{ article(id: 3) { tags { id articles { id } } } }', { statements: 1 });
  expect(article.tags).toEqual(
    await database.rows(`select tag_id as id, (select json_agg(json_build_object('id', article_id) order by article_id)
      from article_tags where tag_id = own.tag_id) as articles from article_tags own where article_id = 3 order by 1`),
  );
});

it('refuses a relation with a filter, rather than show the rows that it leaves out', () => {
  expect(() => api('type Article { id: Int! } type Author { best: [Article!]! }')).toThrow(
    /Author.best: The relation "best" has a "where"/,
  );
});
