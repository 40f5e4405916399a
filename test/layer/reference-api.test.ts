import { describe, expect, it } from 'vitest';
import { createBlogLayer } from '../../src/resolvers/layer.js';
import { createBlogSchema } from '../../src/resolvers/schema.js';
import { blogScript, createDatabase } from '../support/database.js';
import { clientOf, globalId } from '../support/graphql.js';
import { refusal } from '../support/walk.js';

const database = await createDatabase(blogScript(200));
const { rows } = database;
const layer = createBlogLayer(database.db);
const run = clientOf(
  database,
  layer,
  createBlogSchema(layer, (_, work) => work(database.db)),
);

describe.each([
  ['NEWEST', 'published_at desc, id desc'],
  ['TOP_RATED', 'rating desc nulls last, id'],
  ['RATING_DESC', 'rating desc, id'],
  ['AUTHOR_NAME', '(select name from authors where id = author_id), id'],
])('a walk by %s', (order, written) => {
  const page = `articles(first: $first, after: $after, last: $last, before: $before, orderBy: ${order}) {
    nodes { databaseId } pageInfo { hasNextPage hasPreviousPage startCursor endCursor } }`;
  const header = 'query ($first: Int, $after: String, $last: Int, $before: String)';

  it.each([
    ['at the root', `${header} { ${page} }`, 'true'],
    [
      'under a parent',
      `${header} { node(id: "${globalId('Author:3')}") { ... on Author { ${page} } } }`,
      'author_id = 3',
    ],
  ])('gives every row once, %s', async (_, query, where) => {
    const expected = (await rows(`select id from articles where ${where} order by ${written}`)).map((row) => row.id);
    for (const backward of [false, true]) {
      const seen = [];
      for (let variables = backward ? { last: 7 } : { first: 7 }; variables; ) {
        const data = await run.data(query, { variables, statements: 1 });
        const { nodes, pageInfo } = (data.node ?? data).articles;
        expect(backward ? pageInfo.hasNextPage : pageInfo.hasPreviousPage).toBe(seen.length > 0);
        seen[backward ? 'unshift' : 'push'](...nodes.map((node) => node.databaseId));
        if (backward) variables = pageInfo.hasPreviousPage && { last: 7, before: pageInfo.startCursor };
        else variables = pageInfo.hasNextPage && { first: 7, after: pageInfo.endCursor };
      }
      expect(seen).toEqual(expected);
    }
  });
});

it('reads four levels, with counts at each, in one statement', async () => {
  const data = await run.data(
    `{ authors(first: 1) { totalCount nodes { articles(first: 1) { totalCount nodes { databaseId
       tags(first: 1) { totalCount nodes { databaseId articles(first: 1) { totalCount } } } } } } } }`,
    { statements: 1 },
  );
  const { articles } = data.authors.nodes[0];
  const { tags } = articles.nodes[0];
  const [{ count }] = await rows('select count(*)::int from article_tags where tag_id = $1', [
    tags.nodes[0].databaseId,
  ]);
  expect([data.authors, articles, tags, tags.nodes[0].articles].map((each) => each.totalCount)).toEqual([
    10,
    20,
    3,
    count,
  ]);
});

it('computes only what is selected', async () => {
  const { endCursor } = (await run.data('{ articles { pageInfo { endCursor } } }')).articles.pageInfo;
  const textOf = async (selection) =>
    (await run(`{ articles(after: "${endCursor}") { ${selection} } }`)).statements[0].text;
  const reads = (text) => text.match(/from "articles"/g).length;
  expect(await textOf('nodes { title }')).not.toMatch(/count|"body"|"rating"/);
  expect(await textOf('nodes { excerpt }')).not.toMatch(/"title"/);
  expect(await textOf('totalCount')).not.toMatch(/order by/);
  expect(reads(await textOf('nodes { title } pageInfo { hasNextPage }'))).toBe(1);
  expect(reads(await textOf('nodes { title } pageInfo { hasPreviousPage }'))).toBe(2);
});

it('takes % and _ in a search as ordinary characters', async () => {
  await rows("update articles set title = '100%_Sure\\' where id = 1");
  const count = async (search) =>
    (await run.data('query ($search: String) { articles(search: $search) { totalCount } }', { variables: { search } }))
      .articles.totalCount;
  expect([await count('%'), await count('_sURE\\'), await count('A_ticle'), await count("'")]).toEqual([1, 1, 0, 0]);
  expect((await run('{ articles(search: "\\u0000") { totalCount } }')).errors).toMatchObject([
    refusal('INVALID_VALUE'),
  ]);
});

describe('node and nodes', () => {
  it('batch per type, and plan their selections', async () => {
    const ids = ['Article:2', 'Author:1', 'Article:999', 'Article:3', 'Article:2', 'Tag:99999999999'].map(globalId);
    const query =
      'query ($ids: [ID!]!) { nodes(ids: $ids) { __typename id ... on Article { author { databaseId } } } }';
    const article = (index, databaseId) => ({ __typename: 'Article', id: ids[index], author: { databaseId } });
    expect((await run.data(query, { variables: { ids }, statements: 3 })).nodes).toEqual([
      article(0, 9),
      { __typename: 'Author', id: ids[1] },
      null,
      article(3, 8),
      article(0, 9),
      null,
    ]);
  });

  it.each([
    '',
    '1',
    '!!',
    ...['Nope:1', 'Article:x', 'Article:01', 'Article:', 'Article', '__proto__:1'].map(globalId),
  ])('refuse %o, and that id alone', async (id) => {
    const good = globalId('Tag:1');
    const reply = await run('query ($ids: [ID!]!) { nodes(ids: $ids) { id } }', { ids: [id, good] });
    expect(reply.data.nodes).toEqual([null, { id: good }]);
    expect(reply.errors).toMatchObject([{ ...refusal('INVALID_ID'), path: ['nodes', 0] }]);
  });
});

describe('mutations', () => {
  const create = (authorId, selection) =>
    `createArticle(input: { authorId: "${globalId(authorId)}", title: "AAA", body: "b" }) { ${selection} }`;

  it.each(['NEWEST', 'TITLE'])('reply with the edge that the %s list gives', async (order) => {
    const edge = '{ cursor node { id title author { name } } }';
    const data = await run.data(`mutation { ${create('Author:2', `articleEdge(orderBy: ${order}) ${edge}`)} }`, {
      statements: 2,
    });
    const { articleEdge } = data.createArticle;
    expect(
      (await run.data(`{ articles(first: 3, orderBy: ${order}) { edges ${edge} } }`)).articles.edges,
    ).toContainEqual(articleEdge);
  });

  it('read afresh after each write', async () => {
    const field = create('Author:5', '...Count');
    const { a, b } = await run.data(`mutation { a: ${field} b: ${field} }
      fragment Count on CreateArticlePayload { articleEdge { node { author { articles { totalCount } } } } }`);
    expect([a, b].map((reply) => reply.articleEdge.node.author.articles.totalCount)).toEqual([21, 22]);
  });

  it('refuse another type’s id', async () => {
    const reply = await run(`mutation { ${create('Tag:1', '__typename')} }`);
    expect(reply).toMatchObject({ errors: [refusal('INVALID_ID')], statements: [] });
  });

  it('delete an article with its tags, once', async () => {
    const id = globalId('Article:7');
    const query = `mutation { deleteArticle(input: { id: "${id}" }) { deletedId } }`;
    expect(await run.data(query)).toEqual({ deleteArticle: { deletedId: id } });
    expect(await run.data(`{ node(id: "${id}") { id } }`)).toEqual({ node: null });
    expect((await run(query)).errors).toMatchObject([refusal('NOT_FOUND')]);
  });
});
