import { buildSubgraphSchema } from '@apollo/subgraph';
import { isNotNull } from 'drizzle-orm';
import { parse } from 'graphql';
import { describe, expect, it } from 'vitest';
import { articles, articleTags, authors, tags } from '../../src/db/tables.js';
import { connectionTypeDefs, createLayer } from '../../src/index.js';
import { blogScript, createDatabase } from '../support/database.js';
import { clientOf, globalId, PAGING } from '../support/graphql.js';

const database = await createDatabase(blogScript(60));
const { db, rows } = database;

const LINK = `extend schema @link(
  url: "https://specs.apollo.dev/federation/v2.3", import: ["@key", "@external", "@requires"])`;

function subgraph(sdl, types, resolversOf, link = LINK) {
  const layer = createLayer({ db, types });
  const schema = buildSubgraphSchema(layer.bind({ typeDefs: parse(link + sdl), resolvers: resolversOf(layer) }));
  return clientOf(database, layer, schema);
}

const run = subgraph(
  `interface Node { id: ID! }
   type Query { articles(${PAGING}): ArticleConnection! }
   type Author implements Node @key(fields: "id") { id: ID!, name: String!, articles(${PAGING}): ArticleConnection! }
   type Article @key(fields: "id") {
     id: ID!, title: String!, author: Author!
     currency: String @external
     label: String @requires(fields: "currency")
   }
   type Tag @key(fields: "id") @key(fields: "name") { id: Int!, name: String! }
   type Tagging @key(fields: "articleId tagId") { articleId: Int!, tagId: Int!, tag: Tag! }
   ${connectionTypeDefs('Article')}`,
  {
    Author: authors,
    Article: { table: articles, scope: () => isNotNull(articles.rating) },
    Tag: tags,
    Tagging: articleTags,
  },
  (layer) => ({
    Query: { articles: layer.connection(articles) },
    Author: { articles: layer.connection(articles) },
    Article: {
      author: layer.one(authors),
      label: layer.field([articles.rating], (article) => `${article.rating} ${article.currency}`),
    },
    Tagging: { tag: layer.one(tags) },
  }),
);

const query = (selection) => `query ($all: [_Any!]!) { _entities(representations: $all) { ${selection} } }`;
const entities = async (selection, all, statements) =>
  (await run.data(query(selection), { variables: { all }, statements }))._entities;

it('serves its own connections and its SDL', async () => {
  const data = await run.data('{ _service { sdl } articles(first: 2) { nodes { id } } }', { statements: 1 });
  expect(data.articles.nodes).toEqual(await rows('select id::text from articles order by articles.id limit 2'));
  expect(data._service.sdl).toContain('@key');
});

it('loads references by global id in one statement, with their nested connections, in the order given', async () => {
  const order = [3, 1, 999, 3, 7];
  const all = order.map((id) => ({ __typename: 'Author', id: globalId(`Author:${id}`) }));
  const expected = await rows(`
    select id, name, (select count(rating)::int from articles where author_id = authors.id) from authors`);
  expect(await entities('... on Author { name articles { totalCount } }', all, 1)).toEqual(
    order.map((id) => {
      const author = expected.find((row) => row.id === id);
      return author ? { name: author.name, articles: { totalCount: author.count } } : null;
    }),
  );
});

it('takes one statement for each type and key, of one column or several', async () => {
  const taggings = await rows('select article_id "articleId", tag_id "tagId" from article_tags limit 2');
  const all = [
    { __typename: 'Tag', id: 1 },
    { __typename: 'Tag', name: 'tag-002' },
    { __typename: 'Tag', id: 3 },
    { __typename: 'Tag', name: 'tag-004' },
    ...taggings.map((key) => ({ __typename: 'Tagging', ...key })),
  ];
  expect(await entities('... on Tag { id name } ... on Tagging { tag { id } }', all, 3)).toEqual([
    ...(await rows('select id, name from tags where id <= 4 order by id')),
    ...taggings.map(({ tagId }) => ({ tag: { id: tagId } })),
  ]);
});

it("applies the type's scope", async () => {
  const expected = await rows('select id::text, title, rating from articles order by articles.id limit 10');
  expect(expected.some((row) => row.rating === null)).toBe(true);
  const all = expected.map(({ id }) => ({ __typename: 'Article', id }));
  expect(await entities('... on Article { title }', all, 1)).toEqual(
    expected.map(({ title, rating }) => (rating === null ? null : { title })),
  );
});

it('hands each reference its own required fields, and never lets one replace a column', async () => {
  const [{ rating, title }] = await rows('select rating, title from articles where id = 1');
  const all = ['EUR', 'JPY'].map((currency) => ({ __typename: 'Article', id: '1', currency, title: 'Other' }));
  expect(await entities('... on Article { title label }', all, 1)).toEqual([
    { title, label: `${rating} EUR` },
    { title, label: `${rating} JPY` },
  ]);
});

it('lets a bad reference spoil only its own place', async () => {
  const all = [
    { __typename: 'Author', id: globalId('Article:1') },
    { __typename: 'Tag', id: 'one' },
    { __typename: 'Tag', id: 1 },
  ];
  const { data, errors } = await run(query('... on Author { name } ... on Tag { name }'), { all });
  expect(data._entities).toEqual([null, null, { name: 'tag-001' }]);
  expect(errors).toMatchObject([{ path: ['_entities', 0], extensions: { reason: 'INVALID_ID' } }]);
});

it('counts references against the node limit', async () => {
  const all = Array.from({ length: 100 }, () => ({ __typename: 'Author', id: globalId('Author:1') }));
  const wide = '... on Author { articles(first: 100) { nodes { author { articles(first: 100) { nodes { id } } } } } }';
  const { errors, statements } = await run(query(wide), { all });
  expect(errors).toMatchObject([{ extensions: { reason: 'TOO_MANY_NODES' } }]);
  expect(statements).toEqual([]);
});

it('keeps a hand-written __resolveReference, and asks for one where the key is not made of columns', async () => {
  const sdl = 'type Query { a: Int } type Tag @key(fields: "slug") { slug: String, name: String }';
  expect(() => subgraph(sdl, { Tag: tags }, () => ({}))).toThrow('Write __resolveReference by hand');
  const own = subgraph(sdl, { Tag: tags }, () => ({ Tag: { __resolveReference: ({ slug }) => ({ name: slug }) } }));
  const variables = { all: [{ __typename: 'Tag', slug: 'mine' }] };
  expect(await own.data(query('... on Tag { name }'), { variables })).toEqual({ _entities: [{ name: 'mine' }] });
});

const linkWith = (rest) => `extend schema @link(url: "https://specs.apollo.dev/federation/v2.3" ${rest})`;
const renamed = ['key', 'external', 'requires'].map((name) => `{ name: "@${name}", as: "@my_${name}" }`);

describe.each([
  ['imported', LINK, ''],
  ['imported under other names', linkWith(`import: [${renamed}]`), 'my_'],
  ['not imported', linkWith(''), 'federation__'],
  ['in a namespace of its own', linkWith('as: "fed"'), 'fed__'],
])('with directives that are %s', (_, link, prefix) => {
  const client = () =>
    subgraph(
      `type Query { articles: [Article!]! }
       type Article @${prefix}key(fields: "id") {
         id: ID!, title: String!
         rating: Int @${prefix}external
         stars: String @${prefix}requires(fields: "rating")
         declared: String @${prefix}requires(fields: "rating")
       }
       type Tag @${prefix}key(fields: "name") { id: Int!, name: String! }`,
      { Article: { table: articles, scope: () => isNotNull(articles.rating) }, Tag: tags },
      (layer) => ({
        Query: { articles: layer.list(articles) },
        Article: {
          stars: (article) => `${article.rating} stars`,
          declared: layer.field([articles.rating], (article) => `${article.rating} stars`),
        },
      }),
      link,
    );

  it('loads references under their scope, and reads only the selected columns', async () => {
    const [{ title }] = await rows('select title from articles where id = 1');
    const all = [1, 5].map((id) => ({ __typename: 'Article', id }));
    const { data, statements } = await client()(query('... on Article { title }'), { all });
    expect(data._entities).toEqual([{ title }, null]);
    expect(statements.at(-1).text).not.toContain('"body"');
  });

  it("gives @requires the router's value, though the table has a column of that name", async () => {
    const all = [77, 0, null].map((rating) => ({ __typename: 'Article', id: '1', rating }));
    const { _entities } = await client().data(query('... on Article { stars declared }'), { variables: { all } });
    expect(_entities).toEqual(['77 stars', '0 stars', 'null stars'].map((stars) => ({ stars, declared: stars })));
  });
});
