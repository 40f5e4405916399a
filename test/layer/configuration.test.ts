import { desc, eq } from 'drizzle-orm';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { articles, articleTags, authors, tags } from '../../src/db/tables.js';
import { generateSchema } from '../../src/engine/index.js';
import { createLayer, paginate } from '../../src/index.js';
import { blogScript, createDatabase } from '../support/database.js';
import { clientOf, connections, globalId, schemaOf } from '../support/graphql.js';
import { ids, refusal } from '../support/walk.js';
import { apiOf } from './api.js';

const database = await createDatabase(blogScript(60));
const { db, rows } = database;

it.each([
  ['type', () => createLayer({ db, type: {} })],
  ['scope', () => createLayer({ db, scope: () => undefined })],
  ['node', () => createLayer({ db, limits: { node: 5 } })],
  ['scoped', () => createLayer({ db, types: { Tag: { table: tags, scoped: () => undefined } } })],
  ['scope', () => createLayer({ db, types: { Tag: { table: tags, scope: null } } })],
  ['filter', () => createLayer({ db }).connection(tags, { filter: () => undefined })],
  ['where', () => createLayer({ db }).one(tags, { where: eq(tags.id, 1) })],
  ['form', () => createLayer({ db }).list(tags, { through: { table: articleTags, form: [] } })],
  ['types', () => generateSchema({ db, tables: { tags }, types: {} })],
  ['readonly', () => generateSchema({ db, tables: { tags }, readonly: true })],
])('refuses a mistake in the option "%s"', (name, configure) => {
  expect(configure).toThrow(`"${name}"`);
});

it('allows extra keys in paginate, and a where that gives null', async () => {
  expect((await paginate(db, authors, { first: 2, search: 'x' })).nodes).toHaveLength(2);
  const run = apiOf(database, {
    typeDefs: 'type Query { authors: [Author!]! } type Author { id: Int }',
    resolvers: (layer) => ({ Query: { authors: layer.list(authors, { where: () => null }) } }),
  });
  expect((await run.data('{ authors { id } }')).authors).toEqual(await rows('select id from authors order by id'));
});

it('shows no row, on any path, under a scope that gives null', async () => {
  const run = apiOf(database, {
    types: { Author: { table: authors, scope: ({ user = null }) => user && eq(authors.id, user) } },
    typeDefs:
      'type Query { authors: [Author!], article: Article } type Author { id: Int } type Article { author: Author }',
    resolvers: (layer) => ({
      Query: { authors: layer.list(authors), article: layer.one(articles) },
      Article: { author: layer.one(authors) },
    }),
  });
  const { data, errors } = await run('{ authors { id } article { author { id } } }');
  expect(data).toEqual({ authors: null, article: { author: null } });
  expect(errors.map(({ message }) => message)).toEqual(
    Array(2).fill(expect.stringContaining('scope of Author gave null')),
  );
});

it('warns once of a short cursor secret, which goes on working', async () => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  onTestFinished(() => warn.mockRestore());
  const { pageInfo } = await paginate(db, authors, { first: 1, secret: 'tiny' });
  expect(ids((await paginate(db, authors, { first: 1, secret: 'tiny', after: pageInfo.endCursor })).nodes)).toEqual([
    2,
  ]);
  expect(warn.mock.calls).toEqual([[expect.stringContaining('cursor secret')]]);
});

it.each([
  [
    'type Query { one: [Tag] } type Tag { name: String, title: String }',
    (layer) => ({ Query: { one: layer.list(articles) } }),
    /Query\.one: "articles" lacks "name"/,
  ],
  [
    'type Query { one(rating: Int): Article } type Article { id: Int } type Tag { id: Int }',
    (layer) => ({ Query: { one: layer.one(articles) } }),
    /Query\.one: No unique key/,
  ],
  [
    'type Query { one(slug: String!): Tag } type Tag { id: Int }',
    (layer) => ({ Query: { one: layer.one(tags) } }),
    /Query\.one: The argument "slug"/,
  ],
  [
    'type Query { one: Tag } type Tag { article(id: Int): Article } type Article { id: Int }',
    (layer) => ({ Tag: { article: layer.one(articles, { through: articleTags }) } }),
    /Tag\.article: Nothing reads the argument "id"/,
  ],
])('does not bind %s', (typeDefs, resolvers, message) => {
  expect(() => apiOf(database, { types: { Tag: tags }, typeDefs, resolvers })).toThrow(message);
});

describe('layer.one at the root', () => {
  const run = apiOf(database, {
    types: { Article: { table: articles, scope: () => eq(articles.authorId, 2) } },
    typeDefs: `interface Node { id: ID! } type Article implements Node { id: ID!, title: String } type Tag { id: Int, name: String }
      type Query { article(id: ID!): Article, tag(id: ID, name: String): Tag }`,
    resolvers: (layer) => ({ Query: { article: layer.one(articles), tag: layer.one(tags) } }),
  });

  it('finds a node by its global id, within its scope', async () => {
    for (const { id, title } of await rows(
      'select id, case author_id when 2 then title end title from articles where id < 15',
    )) {
      const { article } = await run.data(`{ article(id: "${globalId(`Article:${id}`)}") { title } }`, {
        statements: 1,
      });
      expect(article).toEqual(title && { title });
    }
    expect((await run('{ article(id: "3") { title } }')).errors).toMatchObject([refusal('INVALID_ID')]);
  });

  it('finds a row by any unique key among its arguments', async () => {
    const [tag] = await rows('select id, name from tags where id = 3');
    const ways = ['id: 3', `name: "${tag.name}"`, `id: 4, name: "${tag.name}"`, 'id: "three"'];
    const data = await run.data(`{ ${ways.map((args, at) => `t${at}: tag(${args}) { id name }`)} }`);
    expect(Object.values(data)).toEqual([tag, tag, null, null]);
    expect((await run('{ tag { id } }')).errors).toMatchObject([refusal('INVALID_VALUE')]);
  });
});

it("leaves a wrapper's argument alone, and goes by an id that `where` ignores", async () => {
  const run = apiOf(database, {
    typeDefs: 'type Query { first(locale: String): Tag, tag(id: Int): Tag } type Tag { id: Int }',
    resolvers: (layer) => ({ Query: { first: layer.one(tags), tag: layer.one(tags, { where: () => undefined }) } }),
  });
  expect(await run.data('{ first(locale: "de") { id } tag(id: 2) { id } }')).toEqual({
    first: { id: 1 },
    tag: { id: 2 },
  });
});

it('holds each of two schemas to the limits', async () => {
  const layer = createLayer({ db, limits: { nodes: 10 } });
  const clients = ['tags', 'labels'].map((field) => {
    const schema = schemaOf(layer, `type Query { ${field}: [Tag!]! } type Tag { id: Int }`, {
      Query: { [field]: layer.list(tags) },
    });
    return () => clientOf(database, layer, schema)(`{ ${field} { id } }`);
  });
  for (const ask of clients) expect((await ask()).errors).toMatchObject([refusal('TOO_MANY_NODES')]);
});

describe('paging arguments', () => {
  const run = apiOf(database, {
    limits: { nodes: 30 },
    typeDefs: [
      `enum Sort { UP, DOWN } type Article { id: Int }
      type Query { articles(first: Int = 3, last: Int, limit: Int, direction: Sort = UP): ArticleConnection! }`,
      connections('Article'),
    ],
    resolvers: (layer) => ({
      Query: {
        articles: layer.connection(articles, {
          orderBy: ({ direction }) => (direction === 'DOWN' ? [desc(articles.id)] : []),
        }),
      },
    }),
  });

  it.each([
    ['first: $unsent', [1, 2, 3]],
    ['first: $unsent, last: 2', [59, 60]],
    ['first: 3, last: 2, limit: $unsent', [2, 3]],
    ['limit: 4, last: $unsent', [1, 2, 3, 4]],
    ['direction: DOWN, last: $unsent', [60, 59, 58]],
  ])('%s', async (args, expected) => {
    const data = await run.data(`query ($unsent: Int) { articles(${args}) { nodes { id } } }`);
    expect(ids(data.articles.nodes)).toEqual(expected);
  });

  it('count by the size that applies', async () => {
    expect((await run('{ articles(last: 40) { nodes { id } } }')).errors).toMatchObject([refusal('TOO_MANY_NODES')]);
  });
});
