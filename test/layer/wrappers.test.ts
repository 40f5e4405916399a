import { MapperKind, mapSchema } from '@graphql-tools/utils';
import { eq, gte } from 'drizzle-orm';
import { GraphQLError, GraphQLScalarType } from 'graphql';
import { describe, expect, it } from 'vitest';
import { articles, authors } from '../../src/db/tables.js';
import { blogScript, createDatabase } from '../support/database.js';
import { connections, PAGING } from '../support/graphql.js';
import { apiOf } from './api.js';

const database = await createDatabase(`${blogScript(200)}; update articles set rating = id / 10 % 5 + 1`);

/** A scalar's value that keeps its state private, as Temporal's do. */
class Stars {
  #count;
  constructor(count) {
    this.#count = count;
  }
  toString() {
    return String(this.#count);
  }
}

const typeDefs = [
  `scalar Stars
  input Filter { minRating: Int }
  type Query { authors(${PAGING}): AuthorConnection! }
  type Author { id: Int!, articles(${PAGING}, filter: Filter, stars: Stars): ArticleConnection }
  type Article { id: Int!, author: Author! }`,
  connections('Author', 'Article'),
];

function apiWrapped(when, wrapper, options = {}) {
  const wrap = (resolve) => (parent, args, context, info) => wrapper(resolve, parent, args, context, info);
  const wrapField = (field, name) => (name === 'articles' ? { ...field, resolve: wrap(field.resolve) } : field);
  return apiOf(database, {
    ...options,
    types: {
      Author: authors,
      Article: { table: articles, scope: ({ user }) => user?.rating && eq(articles.rating, user.rating) },
    },
    typeDefs,
    resolvers(layer) {
      const resolve = layer.connection(articles, {
        where: ({ filter, stars }) => gte(articles.rating, filter?.minRating ?? Number(stars ?? 0)),
      });
      return {
        Stars: new GraphQLScalarType({ name: 'Stars', parseValue: (count) => new Stars(count) }),
        Query: { authors: layer.connection(authors) },
        Author: { articles: when === 'before bind' ? wrap(resolve) : resolve },
        Article: { author: layer.one(authors) },
      };
    },
    transform(schema) {
      if (when === 'by mapSchema') return mapSchema(schema, { [MapperKind.OBJECT_FIELD]: wrapField });
      const field = schema.getType('Author').getFields().articles;
      if (when === 'in place') field.resolve = wrap(field.resolve);
      return schema;
    },
  });
}

const query = (args = '') =>
  `{ authors { nodes { id articles(first: 2 ${args}) { totalCount nodes { id author { id } } } } } }`;
const pagesOf = (data) => data.authors.nodes.map((author) => author.articles);

async function expectedPages(condition, size = 2) {
  const rows = await database.rows(
    `select id, array(select id from articles where author_id = a.id and ${condition} order by id) ids
    from authors a order by id`,
  );
  return rows.map(({ id: author, ids }) => ({
    totalCount: ids.length,
    nodes: ids.slice(0, size).map((id) => ({ id, author: { id: author } })),
  }));
}

describe.each(['by mapSchema', 'in place', 'before bind'])('a resolver wrapped %s', (when) => {
  // Wrapped before bind, the field looks hand-written, and is loaded in a batch of its own.
  const untouched = when === 'before bind' ? 2 : 1;

  it('runs for each parent, and may copy the arguments', async () => {
    let calls = 0;
    const run = apiWrapped(when, async (resolve, parent, args, ...rest) => {
      calls++;
      return resolve(parent, { ...args, filter: { ...args.filter } }, ...rest);
    });
    const data = await run.data(query('filter: { minRating: 3 }, stars: 1'), { statements: untouched });
    expect(pagesOf(data)).toEqual(await expectedPages('rating >= 3'));
    expect(calls).toBe(10);
  });

  it('guards', async () => {
    const run = apiWrapped(when, (resolve, parent, ...rest) => {
      if (parent.id === 2) throw new GraphQLError('Forbidden');
      return resolve(parent, ...rest);
    });
    const reply = await run(query());
    expect(pagesOf(reply.data)).toEqual((await expectedPages('true')).with(1, null));
    expect(reply.errors).toMatchObject([{ message: 'Forbidden', path: ['authors', 'nodes', 1, 'articles'] }]);
  });

  it.each([
    ['in a copy', 'filter: { minRating: 1 }', (args) => ({ ...args, first: 1, filter: { minRating: 4 } })],
    [
      'in place',
      'filter: { minRating: 1 }',
      (args) => Object.assign(args.filter, { minRating: 4 }) && Object.assign(args, { first: 1 }),
    ],
  ])('narrows the arguments %s', async (_, given, narrow) => {
    const run = apiWrapped(when, (resolve, parent, args, ...rest) => resolve(parent, narrow(args), ...rest));
    expect(pagesOf(await run.data(query(given), { statements: 2 }))).toEqual(await expectedPages('rating >= 4', 1));
  });

  it('narrows a scalar whose state is private', async () => {
    const run = apiWrapped(when, (resolve, parent, args, ...rest) =>
      resolve(parent, { ...args, stars: new Stars(4) }, ...rest),
    );
    expect(pagesOf(await run.data(query('stars: 1'), { statements: 2 }))).toEqual(await expectedPages('rating >= 4'));
  });

  it('narrows differently for different parents, in one batch for each way', async () => {
    const run = apiWrapped(when, (resolve, parent, args, ...rest) =>
      resolve(parent, { ...args, filter: { minRating: 4 + (parent.id % 2) } }, ...rest),
    );
    expect(pagesOf(await run.data(query(), { statements: 3 }))).toEqual(await expectedPages('rating >= 4 + a.id % 2'));
  });

  it('changes the context, in one batch for each context', async () => {
    const run = apiWrapped(when, (resolve, parent, args, context, info) =>
      resolve(parent, args, { ...context, user: { ...context.user, rating: 1 + (parent.id % 2) } }, info),
    );
    const context = { user: { name: 'Ada' }, loop: {} };
    context.loop.back = context.loop;
    const expected = await expectedPages('rating = 1 + a.id % 2');
    const data = await run.data('{ authors { nodes { articles { totalCount } } } }', { context, statements: 3 });
    expect(pagesOf(data)).toEqual(expected.map(({ totalCount }) => ({ totalCount })));
    expect(pagesOf(await run.data(query(), { context }))).toEqual(expected);
  });

  it('keeps apart contexts whose state is private', async () => {
    class User {
      #rating;
      constructor(rating) {
        this.#rating = rating;
      }
      get rating() {
        return this.#rating;
      }
    }
    const run = apiWrapped(when, (resolve, parent, args, _, info) =>
      resolve(parent, args, { user: new User(1 + (parent.id % 2)) }, info),
    );
    expect(pagesOf(await run.data(query()))).toEqual(await expectedPages('rating = 1 + a.id % 2'));
  });

  it.each([false, true])('has its statement shown, also under another context (compiled: %s)', async (compile) => {
    const run = apiWrapped(
      when,
      (resolve, parent, args, context, info) => resolve(parent, args, { ...context }, info),
      {
        showStatements: true,
        compile,
      },
    );
    const { extensions, statements } = await run(query());
    expect(extensions.edgewise.statements.map(({ sql }) => sql)).toEqual(statements.map(({ text }) => text));
  });
});

it('gives a directive’s guard the columns that were not selected', async () => {
  const guard = (field) => {
    if (!field.astNode?.directives?.length) return field;
    return { ...field, resolve: (article) => (article.rating === 1 ? null : article.title) };
  };
  const run = apiOf(database, {
    typeDefs: `directive @unlessPanned on FIELD_DEFINITION
      type Query { articles(limit: Int): [Article!]! }
      type Article { title: String @unlessPanned }`,
    resolvers: (layer) => ({ Query: { articles: layer.list(articles) } }),
    transform: (schema) => mapSchema(schema, { [MapperKind.OBJECT_FIELD]: guard }),
  });
  const expected = await database.rows(
    'select case when rating > 1 then title end title from articles order by id limit 20',
  );
  expect(expected).toContainEqual({ title: null });
  expect((await run.data('{ articles { title } }')).articles).toEqual(expected);
});
