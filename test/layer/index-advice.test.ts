import { asc, desc, eq, sql } from 'drizzle-orm';
import { getTableConfig, index, integer, PgDialect, primaryKey, text } from 'drizzle-orm/pg-core';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { createDatabase } from '../support/database.js';
import { pgSchema } from '../support/drizzle.js';
import { explain } from '../support/explain.js';
import { connections, PAGING } from '../support/graphql.js';
import { apiOf } from './api.js';

const database = await createDatabase(
  `create schema app;
  create table app.boards (id int primary key, name text);
  create table app.posts (id int primary key, board_id int, like_count int not null, score int, title text, slug text not null unique, notes int default 1);
  create table app.stars (board_id int, post_id int, rank int, primary key (board_id, post_id));
  insert into app.boards select i, md5(i::text) from generate_series(1, 4) i;
  insert into app.posts select i, i % 4 + 1, i % 97, nullif(i % 89, 0), md5(i::text), i from generate_series(1, 8000) i;
  insert into app.stars select board_id, id, score from app.posts;
  analyze`,
  { casing: 'snake_case' },
);
const { pool, rows } = database;
afterEach(async () => {
  vi.unstubAllEnvs();
  const added = await rows("select indexname from pg_indexes where schemaname = 'app' and indexname !~ 'key$'");
  for (const { indexname } of added) await rows(`drop index app."${indexname}"`);
});

const app = pgSchema('app');
const boards = app.table('boards', { id: integer().primaryKey(), name: text() });
const postColumns = () => ({
  id: integer().primaryKey(),
  boardId: integer().references(() => boards.id),
  likeCount: integer().notNull(),
  score: integer(),
  title: text(),
  slug: text().notNull().unique(),
  notes: integer(),
});
const posts = app.table('posts', postColumns());
const starColumns = () => ({
  boardId: integer().references(() => boards.id),
  postId: integer().references(() => posts.id),
  rank: integer(),
});
const stars = app.table('stars', starColumns(), (t) => [primaryKey({ columns: [t.boardId, t.postId] })]);

const QUERIES = {
  root: '{ posts(first: 5) { nodes { id } } }',
  nested: '{ board { posts(first: 5) { nodes { id } } } }',
  one: '{ board { top { id } } }',
  edge: '{ reply { edge { cursor } } }',
};

/** Runs a query twice on a new layer, and gives the warnings and the statement. */
async function use(place, options, layerOptions) {
  const warnings = [];
  const run = apiOf(database, {
    indexAdvice: (advice) => warnings.push(advice),
    ...layerOptions,
    typeDefs: [
      `type Query { posts(${PAGING}): PostConnection!, board: Board!, reply: Reply!, boards: [Board!]! }
      type Board { id: Int!, posts(${PAGING}): PostConnection!, top: Post } type Post { id: Int! } type Reply { edge: PostEdge }`,
      connections('Post'),
    ],
    resolvers: (layer) => ({
      Query: {
        posts: layer.connection(posts, place === 'root' ? options : {}),
        board: layer.one(boards, { where: () => eq(boards.id, 2) }),
        boards: layer.list(boards, { orderBy: [boards.name] }),
        reply: () => ({ id: 1, boardId: 2, postId: 1 }),
      },
      Board: { posts: layer.connection(posts, options), top: layer.one(posts, options) },
      Reply: { edge: layer.edge(posts, options) },
    }),
  });
  const query = QUERIES[place] ?? place;
  await run.data(query, { statements: 1 });
  return { warnings, statement: (await run(query)).statements[0] };
}

/** The columns of an index that is declared by this line, as drizzle-kit writes them. */
function columnsOfLine(line, columns) {
  const table = app.table('any', columns, (t) => [new Function('index', 'sql', 't', `return ${line}`)(index, sql, t)]);
  const write = (column) => {
    if (!column.indexConfig) return new PgDialect().sqlToQuery(column).sql;
    const name = column.name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
    return `${name} ${column.indexConfig.order} nulls ${column.indexConfig.nulls}`;
  };
  return getTableConfig(table).indexes[0].config.columns.map(write);
}

const sorts = async (statement) => (await explain(pool, statement)).types.filter((type) => type.includes('Sort'));

it.each([
  ['one column', 'root', { orderBy: [posts.title] }],
  ['a descending column', 'root', { orderBy: [desc(posts.likeCount)] }],
  ['mixed directions', 'root', { orderBy: [desc(posts.score), asc(posts.title)] }],
  ['NULLs last', 'root', { orderBy: [{ by: posts.score, direction: 'desc', nulls: 'last' }] }],
  ['NULLs first', 'root', { orderBy: [{ by: posts.score, nulls: 'first' }] }],
  ['an expression', 'root', { orderBy: [desc(sql`lower(${posts.title})`)] }],
  ['an expression with a backslash', 'root', { orderBy: [sql`regexp_replace(${posts.title}, '\\d', '\`')`] }],
  ['a parent’s rows', 'nested', { orderBy: [desc(posts.score)] }],
  ['a parent’s first row', 'one', { orderBy: [desc(posts.score)] }],
  ['a bridge’s column', 'nested', { through: stars, orderBy: [desc(stars.rank)] }],
])('warns once for %s, with an index that removes the sort', async (_, place, options) => {
  const { warnings, statement } = await use(place, options);
  expect(warnings).toHaveLength(1);
  expect(await sorts(statement)).not.toEqual([]);

  const [, create, line] = warnings[0].split('\n');
  await rows(create);
  expect(await sorts(statement)).toEqual([]);
  expect((await use(place, options)).warnings).toEqual([]);

  const [table, columns] = options.through ? ['stars', starColumns()] : ['posts', postColumns()];
  await rows(`create index by_drizzle on app.${table} (${columnsOfLine(line, columns)})`);
  const added = await rows("select indexdef from pg_indexes where schemaname = 'app' and indexname !~ 'key$'");
  const [first, second] = added.map(({ indexdef }) => indexdef.split(' ON ')[1]);
  expect(second).toBe(first);
});

it('names the trap of .desc() in a Drizzle index', async () => {
  const columns = columnsOfLine("index('trap').on(t.score.desc(), t.id.desc())", postColumns());
  await rows(`create index trap on app.posts (${columns})`);
  const { warnings, statement } = await use('root', { orderBy: [desc(posts.score)] });
  expect(await sorts(statement)).not.toEqual([]);
  expect(warnings).toEqual([expect.stringMatching(/"trap" comes close.*NULLS LAST/)]);
});

it.each([
  ['has the parent’s key last', 'nested', '(score, id, board_id)'],
  ['is partial', 'root', '(score, id) where score > 3'],
  ['mixes directions', 'root', '(score, id desc)'],
  ['mixes directions, NULLs last', 'root', '(score, id desc nulls last)'],
])('warns, and of no trap, where the index %s', async (_, place, definition) => {
  await rows(`create index unfit on app.posts ${definition}`);
  expect((await use(place, { orderBy: [posts.score] })).warnings).toEqual([expect.not.stringContaining('comes close')]);
});

it('warns of an index on the parent’s key alone, which the planner may prefer', async () => {
  await rows('create index whole on app.posts (board_id, score, id); create index short on app.posts (board_id)');
  expect((await use('nested', { orderBy: [posts.score] })).warnings).toEqual([expect.stringContaining('Drop "short"')]);
});

describe('stays quiet', () => {
  it.each([
    ['forward', 'root', '(score, id)', { orderBy: [posts.score] }],
    ['backward', 'root', '(score, id)', { orderBy: [desc(posts.score)] }],
    ['with more columns', 'nested', '(board_id desc, score, id, title)', { orderBy: [posts.score] }],
    ['behind a filter', 'root', '(board_id, score, id)', { orderBy: [posts.score], where: () => eq(posts.boardId, 1) }],
    [
      'with NULLs elsewhere, in a column that has none',
      'root',
      '(like_count desc nulls last, id desc nulls last)',
      { orderBy: [desc(posts.likeCount)] },
    ],
    [
      'for the rows of the filter alone',
      'root',
      '(score, id) where board_id = 1',
      { orderBy: [posts.score], where: () => eq(posts.boardId, 1) },
    ],
    [
      'for a filter on a column whose name begins with "not"',
      'root',
      '(score, id) where notes = 1',
      { orderBy: [posts.score], where: () => eq(posts.notes, 1) },
    ],
    ['as the primary key', 'root', '', { orderBy: [desc(posts.id)] }],
    ['as the bridge’s key', 'nested', '', { through: stars }],
  ])('where an index serves %s', async (_, place, definition, options) => {
    if (definition) await rows(`create index fit on app.posts ${definition}`);
    const { warnings, statement } = await use(place, options);
    expect(warnings).toEqual([]);
    expect(await sorts(statement)).toEqual([]);
  });

  it.each([
    ['for a unique column', 'root', { orderBy: [posts.slug] }],
    ['for a single edge', 'edge', { orderBy: [posts.score] }],
    ['for a single edge through a bridge', 'edge', { through: stars, orderBy: [stars.rank] }],
    ['where only the count is read', '{ posts { totalCount } }', {}],
    ['on a small table', '{ boards { id } }', {}],
  ])('%s', async (_, place, options) => {
    expect((await use(place, options)).warnings).toEqual([]);
  });

  it('in production, where it would otherwise use the console', async () => {
    const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
    for (const environment of ['production', 'development']) {
      vi.stubEnv('NODE_ENV', environment);
      await use('root', { orderBy: [posts.score] }, { indexAdvice: undefined });
      expect(warn).toHaveBeenCalledTimes(environment === 'production' ? 0 : 1);
    }
    warn.mockRestore();
  });
});

it('gives the context only to a function that declares it, since a logger would print it', async () => {
  const calls = [];
  const receivers = [(...given) => calls.push(given), (advice, context) => calls.push([advice, context])];
  for (const indexAdvice of receivers) await use('root', { orderBy: [posts.score] }, { indexAdvice });
  expect(calls).toEqual([[expect.any(String)], [expect.any(String), expect.any(Object)]]);
});
