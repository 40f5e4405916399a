import { getIntrospectionQuery } from 'graphql';
import { describe, expect, it } from 'vitest';
import { createBlogLayer } from '../../src/resolvers/layer.js';
import { createBlogSchema } from '../../src/resolvers/schema.js';
import { blogScript, createDatabase } from '../support/database.js';
import { clientOf, globalId } from '../support/graphql.js';
import { refusal } from '../support/walk.js';

const database = await createDatabase(blogScript(10));

function clientWith(options) {
  const layer = createBlogLayer(database.db, options);
  return clientOf(
    database,
    layer,
    createBlogSchema(layer, (_, work) => work(database.db)),
  );
}
const refused = (reason) => ({ errors: [refusal(reason)], status: 400, statements: [] });
const repeat = (count, write) => Array.from({ length: count }, (_, index) => write(index)).join(' ');

/** This many relations below a root field. */
function nested(depth) {
  const step = (level) => (level % 2 ? ['articles(first: 1) { nodes {', '} }'] : ['author {', '}']);
  const closing = repeat(depth, (level) => step(depth - 1 - level)[1]);
  return `{ articles(first: 1) { nodes { ${repeat(depth, (level) => step(level)[0])} id ${closing} } } }`;
}

describe('by default', () => {
  const run = clientWith();

  it('allows 500,000 nodes', async () => {
    const query = (size) =>
      `{ authors(first: 100) { nodes { articles(first: 100) { nodes { tags(first: ${size}) { nodes { id } } } } } } }`;
    await run.data(query(48));
    const reply = await run(query(49));
    expect(reply).toMatchObject(refused('TOO_MANY_NODES'));
    expect(reply.errors[0].message).toContain('500100 nodes, and the limit is 500000');
  });

  it('allows 12 relations below a root field', async () => {
    await run.data(nested(12), { statements: 1 });
    expect(await run(nested(13))).toMatchObject(refused('TOO_DEEP'));
  });

  it('refuses a chain of fragments that is deeper than the stack', async () => {
    const link = (n) => `fragment F${n} on Article { author { articles { nodes { ...F${n + 1} } } } }`;
    const query = `{ articles { nodes { ...F0 } } } ${repeat(700, link)} fragment F700 on Article { id }`;
    expect(await run(query)).toMatchObject(refused('TOO_DEEP'));
  });

  it('allows 100 root fields, also from fragments', async () => {
    const query = (count) => `{ ...F } fragment F on Query { ${repeat(count, (n) => `f${n}: tags { totalCount }`)} }`;
    await run.data(query(100));
    expect(await run(query(101))).toMatchObject(refused('TOO_MANY_ROOT_FIELDS'));
  });

  it('allows introspection', () => run.data(getIntrospectionQuery()));
});

describe('the count of nodes', () => {
  const run = clientWith({ limits: { nodes: 0 }, defaultPageSize: 7 });
  const ids = JSON.stringify(['Author:1', 'Author:2', 'Tag:1'].map(globalId));
  const PER_TYPE =
    '... on Author { articles(first: 4) { totalCount } } ... on Tag { articles(first: 2) { totalCount } }';

  it.each([
    ['the default size', '{ tags { nodes { id } } }', {}, 7],
    ['last', '{ tags(last: 3) { nodes { id } } }', {}, 3],
    ['a null size', '{ tags(first: null, last: 30) { nodes { id } } }', {}, 30],
    ['a size that a wrapper may clamp', '{ tags(first: 101) { nodes { id } } }', {}, 100],
    ['single rows', '{ articles(first: 3) { edges { node { author { id } } } } }', {}, 6],
    ['aliases', '{ a: tags(first: 2) { totalCount } b: tags(first: 3) { totalCount } }', {}, 5],
    ['merged fields once', '{ tags(first: 2) { totalCount } tags(first: 2) { nodes { id } } }', {}, 2],
    ['a variable', 'query ($n: Int = 5) { tags(first: $n) { totalCount } }', { n: 9 }, 9],
    ['a variable’s default', 'query ($n: Int = 5) { tags(first: $n) { totalCount } }', {}, 5],
    ['a null variable', 'query ($n: Int = 5) { tags(first: $n) { totalCount } }', { n: null }, 7],
    ['a missing variable', 'query ($n: Int) { tags(first: $n) { totalCount } }', {}, 7],
    [
      'no skipped field',
      'query ($s: Boolean = true) { tags { totalCount } authors @skip(if: $s) { totalCount } }',
      {},
      7,
    ],
    ['each id at its dearest type', `{ nodes(ids: ${ids}) { ${PER_TYPE} } }`, {}, 15],
    ['ids in a variable', `query ($ids: [ID!]!) { nodes(ids: $ids) { ${PER_TYPE} } }`, { ids: JSON.parse(ids) }, 15],
    ['what is under node', `{ node(id: "x") { ${PER_TYPE} } }`, {}, 4],
    [
      'a mutation’s reply',
      'mutation { createArticle(input: { authorId: "x", title: "", body: "" }) { articleEdge { node { tags { totalCount } } } } }',
      {},
      8,
    ],
  ])('takes in %s', async (_, query, variables, count) => {
    const reply = await run(query, variables);
    expect(reply).toMatchObject(refused('TOO_MANY_NODES'));
    expect(reply.errors[0].message).toContain(`return ${count} nodes`);
  });
});

it('checks a document that passed again under other variables', async () => {
  const run = clientWith({ limits: { nodes: 10 } });
  const query =
    'query ($n: Int, $more: Boolean!) { tags(first: $n) { totalCount } authors @include(if: $more) { totalCount } }';
  await run.data(query, { variables: { n: 10, more: false } });
  expect(await run(query, { n: 11, more: false })).toMatchObject(refused('TOO_MANY_NODES'));
  expect(await run(query, { n: 10, more: true })).toMatchObject(refused('TOO_MANY_NODES'));
  expect(await run(query, { n: 10 })).toMatchObject({
    errors: [{ extensions: { code: 'BAD_USER_INPUT' } }],
    statements: [],
  });
});

it('takes depth and root fields as settings', async () => {
  const run = clientWith({ limits: { depth: 2, rootFields: 1 } });
  await run.data(nested(2));
  expect(await run(nested(3))).toMatchObject(refused('TOO_DEEP'));
  expect(await run('{ tags { totalCount } authors { totalCount } }')).toMatchObject(refused('TOO_MANY_ROOT_FIELDS'));
});

// Walked in full, each of these would take 2^40 steps.
describe('fragments that double at each level', () => {
  const doubling = (twice) =>
    `{ articles(first: 1) { nodes { ...F0 } } } fragment F40 on Article { id }
    ${repeat(40, (n) => `fragment F${n} on Article { ${twice(`...F${n + 1}`)} }`)}`;
  const aliases = (size) => (next) =>
    repeat(2, (n) => `a${n}: author { articles(first: ${size}) { nodes { ${next} } } }`);

  it.each([
    ['TOO_DEEP', 1, {}],
    ['TOO_MANY_NODES', 1, { depth: 100 }],
    ['TOO_MANY_FIELDS', 0, { depth: 100 }],
  ])('are refused as %s', async (reason, size, limits) => {
    expect(await clientWith({ limits })(doubling(aliases(size)))).toMatchObject(refused(reason));
  });

  it('pass where they merge into one field', async () => {
    const query = doubling((next) => `${next} ${next}`);
    expect((await clientWith().data(query, { statements: 1 })).articles.nodes).toHaveLength(1);
  });
});
