import { eq } from 'drizzle-orm';
import { drizzle } from 'drizzle-orm/node-postgres';
import { integer, pgTable, pgView } from 'drizzle-orm/pg-core';
import { graphql, parse } from 'graphql';
import { expect, inject, it } from 'vitest';
import { articles, articleTags, authors, tags } from '../../src/db/tables.js';
import { createLayer } from '../../src/index.js';
import { connections, schemaOf } from '../support/graphql.js';

// Nothing here gets as far as a statement, so the pool never connects.
const db = drizzle({ connection: inject('databaseUrl') });
const keyless = pgTable('keyless', { n: integer() });
const reviews = pgTable('reviews', {
  id: integer().primaryKey(),
  by: integer().references(() => authors.id),
  of: integer().references(() => authors.id),
});
const ratings = pgView('ratings', { rating: integer() }).existing();

it('reports every mistake at once, each with its type and field', () => {
  const layer = createLayer({
    db,
    types: { Author: authors, Article: { table: articles, scope: () => eq(articles.rating, 1) }, Ghost: tags },
  });
  const typeDefs = [
    `interface Node { id: ID! }
    enum Order { NEW, OLD, TOP }
    type Query {
      keyless: KeylessConnection, ordered(orderBy: Order): ArticleConnection, unpicked: ArticleConnection
      foreign: ArticleConnection, sizes: ArticleConnection, joined: TagConnection, rated: [Article], viewer: Viewer
      notConnection: [Article], notList: Article, notOne: [Article], loose: Loose
    }
    type Viewer { articles: ArticleConnection }
    type Author { reviews: [Review], tags: TagConnection, both: TagConnection, stray: [Article], shout: String }
    type Article { headline: String!, optional: String, tags: TagConnection }
    type Tag { name: String! } type Review { id: Int } type Keyless { n: Int } type Loose implements Node { id: ID! }
    extend type TagEdge { addedBy: String! }`,
    connections('Article', 'Tag', 'Keyless'),
  ];
  const resolvers = {
    Query: {
      missing: layer.list(tags),
      keyless: layer.connection(keyless),
      ordered: layer.connection(articles, { orderBy: { NEW: [articles.id] } }),
      unpicked: layer.connection(articles, { orderBy: { NEW: [articles.id] } }),
      foreign: layer.connection(articles, { orderBy: [tags.name] }),
      sizes: layer.connection(articles, { defaultPageSize: 9, maxPageSize: 3 }),
      joined: layer.connection(tags, { through: articleTags }),
      rated: layer.list(ratings),
      notConnection: layer.connection(articles),
      notList: layer.list(articles),
      notOne: layer.one(articles),
      loose: layer.one(keyless),
    },
    Viewer: { articles: layer.connection(articles) },
    Author: {
      reviews: layer.list(reviews),
      tags: layer.connection(tags),
      both: layer.connection(tags, { on: [[authors.id, tags.id]], through: articleTags }),
      stray: layer.list(articles, { on: [[authors.id, tags.id]] }),
      shout: layer.field([tags.name], () => ''),
    },
    Article: { tags: layer.connection(tags, { through: articleTags }) },
  };
  const expected = [
    /types\.Ghost: .*no such object type/,
    /Query\.missing: .*no such field/,
    /Query\.keyless: .*Pass "key"/,
    /Query\.ordered: .*no order for Order\.OLD, Order\.TOP/,
    /Query\.unpicked: .*no "orderBy" argument/,
    /Query\.foreign: "orderBy" names "tags"\."name"/,
    /Query\.sizes: "defaultPageSize" \(9\)/,
    /Query\.joined: A root field has no parent row/,
    /Query\.rated: Article has a scope/,
    /Query\.notConnection: layer\.connection gives a connection type/,
    /Query\.notList: layer\.list gives a list/,
    /Query\.notOne: layer\.one gives one object/,
    /Viewer\.articles: .*"on: \[\]"/,
    /Author\.reviews: 2 foreign keys fit/,
    /Author\.tags: No foreign key fits/,
    /Author\.both: "on" cannot be used with "through"/,
    /Author\.stray: "on" names "tags"\."id"/,
    /Author\.shout: "layer\.field" names "tags"\."name"/,
    /Article\.headline: .*is not a column of "articles"/,
    /Article\.headline: .*is not a column of "ratings"/,
    /TagEdge\.addedBy: .*is not a column of "article_tags"/,
    /TagEdge\.addedBy: .*no bridge row/,
    /Loose: .*no primary key/,
  ];
  let lines = [];
  try {
    layer.bind({ typeDefs, resolvers });
  } catch (error) {
    lines = error.message.split('\n- ').slice(1);
  }
  expect(expected.filter((pattern) => !lines.some((line) => pattern.test(line)))).toEqual([]);
  expect(lines.filter((line) => !expected.some((pattern) => pattern.test(line)))).toEqual([]);
});

it('takes the SDL and the resolvers in pieces, and leaves them unchanged', () => {
  const layer = createLayer({ db });
  const typeDefs = ['type Query { a: [Tag] } type Tag { name: String! }', parse('extend type Query { b: Tag }')];
  const Query = Object.freeze({ a: layer.list(tags) });
  const bound = layer.bind({ typeDefs, resolvers: [{ Query }, { Query: { b: { resolve: layer.one(tags) } } }] });
  expect(bound.typeDefs).toBe(typeDefs);
  expect(Object.keys(bound.resolvers.Query)).toEqual(['a', 'b']);
});

it('says so when the schema was built without it', async () => {
  const layer = createLayer({ db });
  const schema = schemaOf({ bind: (given) => given }, 'type Query { tag: Tag } type Tag { name: String }', {
    Query: { tag: layer.one(tags) },
  });
  expect((await graphql({ schema, source: '{ tag { name } }' })).errors[0].message).toContain('layer.bind');
});

it.each([
  [{ db: {} }, '"db" must be'],
  [{ db, limits: { depth: -1 } }, '"limits.depth"'],
  [{ db, types: { Tag: 'tags' } }, 'types.Tag'],
  [{ db, types: { Tag: { table: tags, key: [authors.id] } } }, 'types.Tag: "key" names'],
])('refuses a bad option of the layer at once (%#)', (options, message) => {
  expect(() => createLayer(options)).toThrow(message);
});
