import { readdirSync, readFileSync } from 'node:fs';
import { makeExecutableSchema } from '@graphql-tools/schema';
import { gte } from 'drizzle-orm';
import { format } from 'sql-formatter';
import { beforeEach, describe, expect, it } from 'vitest';
import { MIGRATION } from '../../src/db/migration.js';
import * as tables from '../../src/db/tables.js';
import { generateSchema } from '../../src/engine/index.js';
import { createBlogLayer } from '../../src/resolvers/layer.js';
import { createBlogSchema } from '../../src/resolvers/schema.js';
import { apiOf } from '../layer/api.js';
import { createDatabase } from '../support/database.js';
import { clientOf } from '../support/graphql.js';

// Beside each .graphql file stand the statements that it runs and the data that it gets.
// After a change to the compiler, `npx vitest run test/sql --update` rewrites them for review.

const database = await createDatabase(MIGRATION);
const { db, rows } = database;
const { articles, authors } = tables;

beforeEach(() =>
  rows(`truncate authors, articles, tags, article_tags;
    insert into authors values (1, 'Ash', 'KE'), (2, 'Birch', null), (3, 'Cedar', 'JP');
    insert into articles (id, author_id, title, rating, published_at, body) values
      (1, 1, 'Acorns', 5, '2024-01-01Z', ''), (2, 2, 'Bark', 3, '2024-01-02Z', ''), (3, 1, 'Cones', null, '2024-01-02Z', ''),
      (4, 2, 'Dew', 5, '2024-01-04Z', ''), (5, 1, 'Elms', 3, '2024-01-05Z', ''), (6, 2, 'Ferns', null, '2024-01-06Z', '');
    insert into tags values (1, 'woods'), (2, 'autumn');
    insert into article_tags values (1, 1, '2024-03-01Z'), (1, 2, '2024-03-02Z'), (3, 1, '2024-03-03Z'), (5, 1, '2024-03-04Z')`),
);

const blog = createBlogLayer(db);
const generated = generateSchema({ db, tables, readOnly: false });

const CLIENTS = {
  layer: clientOf(
    database,
    blog,
    createBlogSchema(blog, (_, work) => work(db)),
  ),
  scoped: apiOf(database, {
    types: { Author: authors, Article: { table: articles, scope: () => gte(articles.rating, 3) } },
    typeDefs: `type Query { authors: [Author!]!, ownAuthors: [Author!]!, article(id: Int!): Article }
      type Author { name: String!, articles(limit: Int): [Article!]! } type Article { title: String! }`,
    resolvers: (layer) => ({
      Query: { authors: layer.list(authors), ownAuthors: () => [{ id: 2 }, { id: 1 }], article: layer.one(articles) },
      Author: { articles: layer.list(articles) },
    }),
  }),
  generated: clientOf(database, generated, makeExecutableSchema(generated)),
};

function formatted({ text, values }) {
  const parameters = values.map((value, at) => `-- $${at + 1} = ${JSON.stringify(value)}\n`).join('');
  return `${parameters}${format(text, { language: 'postgresql', expressionWidth: 100 })};\n`;
}

describe.each(Object.keys(CLIENTS))('%s', (folder) => {
  const files = readdirSync(new URL(folder, import.meta.url)).filter((file) => file.endsWith('.graphql'));

  it.each(files.map((file) => `${folder}/${file.replace('.graphql', '')}`))('%s', async (path) => {
    const { data, errors, statements } = await CLIENTS[folder](
      readFileSync(new URL(`${path}.graphql`, import.meta.url), 'utf8'),
    );
    expect(errors).toBeUndefined();
    await expect(statements.map(formatted).join('\n')).toMatchFileSnapshot(`${path}.sql`);
    await expect(`${JSON.stringify(data, null, 2)}\n`).toMatchFileSnapshot(`${path}.json`);
  });
});
