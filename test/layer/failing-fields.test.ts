import { setImmediate as tick } from 'node:timers/promises';
import { ApolloServer } from '@apollo/server';
import { ne } from 'drizzle-orm';
import fc from 'fast-check';
import { expect, it, onTestFinished } from 'vitest';
import { articles, articleTags, authors, tags } from '../../src/db/tables.js';
import { createLayer } from '../../src/index.js';
import { blogScript, createDatabase } from '../support/database.js';
import { connections, schemaOf } from '../support/graphql.js';

const { db, rows } = await createDatabase(`${blogScript(30)}; update articles set rating = nullif(id, 4)`);
const [{ author_id: hidden }] = await rows('select author_id from articles where id = 3');

const layer = createLayer({ db, types: { Author: { table: authors, scope: () => ne(authors.id, hidden) } } });
const lists = () => ({ list: layer.list(articles), page: layer.connection(articles) });
const schema = schemaOf(
  layer,
  [
    `type Query { list: [Article!], page: ArticleConnection, authors: [Author] }
    type Author { id: Int!, list: [Article!]!, page: ArticleConnection! }
    type Article { id: Int!, rating: Int!, author: Author!, tags(first: Int, after: String): TagConnection!, late: Int!, early: Int! }
    type Tag { id: Int! }`,
    connections('Article', 'Tag'),
  ],
  {
    Query: { ...lists(), authors: layer.list(authors) },
    Author: lists(),
    Article: {
      author: layer.one(authors),
      tags: layer.connection(tags, { through: articleTags }),
      late: layer.field([], () => Promise.reject(new Error('Late.'))),
      early: ({ id }) => (id > 1 ? new Error('Early.') : id),
    },
  },
);

// The first three fail at once for some later row, and the others fail later for every row.
const FIELDS = [
  'rating',
  'author { id }',
  'early',
  'late',
  'a: tags(first: 101) { totalCount }',
  'b: tags(after: "?") { totalCount }',
];

it.each([true, false])('leaves no rejection unheard, whichever fields fail (plugin: %s)', async (hasPlugin) => {
  const unheard = [];
  const listen = (reason) => unheard.push(reason);
  process.on('unhandledRejection', listen);
  onTestFinished(() => process.off('unhandledRejection', listen));
  const server = new ApolloServer({ schema, plugins: hasPlugin ? [layer.plugin] : [] });
  const places = ['list { % }', 'page { nodes { % } }', 'page { edges { node { % } } }'];
  const queries = fc.tuple(fc.shuffledSubarray(FIELDS, { minLength: 2 }), fc.constantFrom(...places), fc.boolean());
  const property = fc.asyncProperty(queries, async ([fields, place, isNested]) => {
    const selection = place.replace('%', fields.join(' '));
    const { body } = await server.executeOperation({
      query: isNested ? `{ authors { ${selection} } }` : `{ ${selection} }`,
    });
    expect(body.singleResult.errors).toBeDefined();
    await tick();
    expect(unheard).toEqual([]);
  });
  await fc.assert(property, { seed: 5, numRuns: 60 });
});
