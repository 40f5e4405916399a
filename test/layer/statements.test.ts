import { describe, expect, it } from 'vitest';
import { createBlogLayer } from '../../src/resolvers/layer.js';
import { createBlogSchema } from '../../src/resolvers/schema.js';
import { blogScript, createDatabase } from '../support/database.js';
import { explain } from '../support/explain.js';
import { clientOf, globalId } from '../support/graphql.js';

// Each author has 100 articles, and each tag 300.
const database = await createDatabase(blogScript(20_000));

function clientWith(options) {
  const layer = createBlogLayer(database.db, { indexAdvice: false, ...options });
  return clientOf(
    database,
    layer,
    createBlogSchema(layer, (_, work) => work(database.db)),
  );
}

describe('a nested page reads about its own rows', () => {
  const run = clientWith();
  const PAGE = '{ edges { cursor node { title } } pageInfo { hasNextPage hasPreviousPage } }';

  async function rowsRead(query) {
    const { errors, statements } = await run(query);
    expect({ errors, count: statements.length }).toEqual({ count: 1 });
    return (await explain(database.pool, statements[0])).rowsRead;
  }

  it.each([
    ['authors', 'orderBy: NEWEST', 1, 1],
    ['authors', 'orderBy: NEWEST', 50, 1],
    ['authors', 'orderBy: OLDEST', 95, 1],
    ['tags', '', 1, 2],
    ['tags', '', 100, 2],
  ])('under %s (%s) from row %i', async (parents, order, row, tables) => {
    const under = (args, selection) => `{ ${parents}(first: 3) { nodes { articles(${order} ${args}) ${selection} } } }`;
    const start = await run.data(under(`first: ${row}`, '{ pageInfo { endCursor } }'));
    const { endCursor } = start[parents].nodes[0].articles.pageInfo;
    for (const args of [`first: 5, after: "${endCursor}"`, `last: 5, before: "${endCursor}"`, 'last: 5']) {
      // For each of three parents: itself, five rows, one to look ahead and one to look behind.
      expect(await rowsRead(under(args, PAGE))).toBeLessThanOrEqual(3 * (1 + 7 * tables));
    }
  });

  it('under a node', async () => {
    const query = `{ node(id: "${globalId('Author:1')}") { ... on Author { articles(last: 5) ${PAGE} } } }`;
    expect(await rowsRead(query)).toBeLessThanOrEqual(8);
  });

  it('and nothing under the row that it looks ahead to', async () => {
    const query = `{ authors(first: 1) { pageInfo { hasNextPage } nodes { articles(first: 5) { nodes { id } } } } }`;
    expect(await rowsRead(query)).toBeLessThanOrEqual(2 + 5);
  });
});

describe('showStatements', () => {
  it('is off by default', async () => {
    expect((await clientWith()('{ tags { totalCount } }')).extensions).toBeUndefined();
  });

  it('returns each statement with its time, and no values', async () => {
    const query = '{ tags { totalCount } articles(first: 1, search: "needle") { nodes { author { name } } } }';
    const { extensions, statements } = await clientWith({ showStatements: true })(query);
    expect(extensions.edgewise.statements).toHaveLength(2);
    for (const { text } of statements) {
      expect(extensions.edgewise.statements).toContainEqual({ sql: text, milliseconds: expect.any(Number) });
    }
    expect(JSON.stringify(extensions)).not.toContain('needle');
  });

  it('keeps concurrent requests apart, also when they share a context', async () => {
    const run = clientWith({ showStatements: true });
    const [tables, context] = [['tags', 'authors', 'articles'], {}];
    const replies = await Promise.all(tables.map((table) => run(`{ ${table} { totalCount } }`, {}, context)));
    expect(replies.map(({ extensions }) => extensions.edgewise.statements)).toMatchObject(
      tables.map((table) => [{ sql: expect.stringContaining(`"${table}"`) }]),
    );
  });
});
