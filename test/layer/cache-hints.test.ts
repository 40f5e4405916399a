import { ApolloServer } from '@apollo/server';
import { describe, expect, it } from 'vitest';
import { articles, authors, tags } from '../../src/db/tables.js';
import { compiledExecutor, connectionTypeDefs, createLayer } from '../../src/index.js';
import { blogScript, createDatabase } from '../support/database.js';
import { PAGING, schemaOf } from '../support/graphql.js';

const { db } = await createDatabase(blogScript(20));

const typeDefs = `
  enum CacheControlScope { PUBLIC PRIVATE }
  directive @cacheControl(maxAge: Int, scope: CacheControlScope, inheritMaxAge: Boolean)
    on FIELD_DEFINITION | OBJECT | INTERFACE | UNION
  type Query {
    authors: [Author!]! @cacheControl(maxAge: 60)
    tags: [Tag!]!
    articles(${PAGING}): ArticleConnection!
    motto(seconds: Int): String
    restricted: String
  }
  type Author {
    name: String!
    country: String @cacheControl(maxAge: 10, scope: PRIVATE)
    mood: String
    articles: [Article!]! @cacheControl(inheritMaxAge: true)
  }
  type Tag @cacheControl(maxAge: 300) { name: String! }
  type Article { title: String! }
  ${connectionTypeDefs('Article')}`;

/** Gives a function that answers with the data and the Cache-Control header. */
function serverOn(engine) {
  const layer = createLayer({ db, indexAdvice: false });
  const schema = schemaOf(layer, typeDefs, {
    Query: {
      authors: layer.list(authors),
      tags: layer.list(tags),
      articles: layer.connection(articles),
      motto(_, { seconds }, __, info) {
        if (seconds) info.cacheControl.setCacheHint({ maxAge: seconds });
        return 'Onward';
      },
      async restricted(_, __, ___, info) {
        await Promise.resolve();
        info.cacheControl.cacheHint.replace({ maxAge: 7, scope: 'PRIVATE' });
        return 'Mine';
      },
    },
    Author: {
      articles: layer.list(articles),
      mood: layer.field([], (_, __, ___, info) => info.cacheControl.setCacheHint({ maxAge: 5 }) ?? 'Fine'),
    },
  });
  const executor = compiledExecutor(schema);
  const server = new ApolloServer(
    engine === 'compiled'
      ? { gateway: executor, plugins: [layer.plugin, executor] }
      : { schema, plugins: [layer.plugin] },
  );
  return async (query, variables) => {
    const { body, http } = await server.executeOperation({ query, variables });
    expect(body.singleResult.errors).toBeUndefined();
    return { data: JSON.stringify(body.singleResult.data), header: http.headers.get('cache-control') };
  };
}

describe('under compiledExecutor', () => {
  const [plain, compiled] = [serverOn('graphql-js'), serverOn('compiled')];

  it.each([
    ['a field', '{ authors { name } }', 'max-age=60, public'],
    ['a type', '{ tags { name } }', 'max-age=300, public'],
    ['a nested field, which is stricter', '{ authors { country } tags { name } }', 'max-age=10, private'],
    ['a field in a fragment', '{ ...all } fragment all on Query { authors { name } }', 'max-age=60, public'],
    ['a field that inherits', '{ authors { articles { title } } }', 'max-age=60, public'],
    ['a field, and a resolver below it', '{ authors { mood } }', 'max-age=5, public'],
    ['one root field of two', '{ tags { name } articles { totalCount } }', 'no-store'],
    ['nothing', '{ articles { nodes { title } } }', 'no-store'],
  ])('a directive on %s gives the reply and header of graphql-js', async (_, query, header) => {
    const expected = await plain(query);
    expect(expected.header).toBe(header);
    for (let run = 0; run < 3; run++) expect(await compiled(query)).toEqual(expected);
  });

  it.each([
    ['{ motto(seconds: 30) }', 'max-age=30, public'],
    ['{ restricted }', 'max-age=7, private'],
  ])("a resolver's hint in %s holds from the second reply", async (query, header) => {
    const ask = serverOn('compiled');
    const { data } = await plain(query);
    expect(await ask(query)).toEqual({ data, header: 'no-store' });
    expect(await ask(query)).toEqual({ data, header });
    expect(await ask(`query Another ${query}`)).toEqual({ data, header });
  });

  it('a hint that a resolver gives only sometimes is never carried to another reply', async () => {
    const ask = serverOn('compiled');
    const headers = [];
    for (const seconds of [null, null, 30, 20, null, 40])
      headers.push((await ask('query ($seconds: Int) { motto(seconds: $seconds) }', { seconds })).header);
    expect(headers).toEqual([
      'no-store',
      'no-store',
      'no-store',
      'max-age=20, public',
      'no-store',
      'max-age=40, public',
    ]);
  });
});
