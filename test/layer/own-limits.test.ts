import { ApolloServer } from '@apollo/server';
import { buildSubgraphSchema } from '@apollo/subgraph';
import { makeExecutableSchema } from '@graphql-tools/schema';
import { graphql, parse, subscribe } from 'graphql';
import { describe, expect, it } from 'vitest';
import { articles, authors } from '../../src/db/tables.js';
import { generateSchema } from '../../src/engine/index.js';
import { compiledExecutor, connectionTypeDefs, createLayer } from '../../src/index.js';
import { blogScript, createDatabase } from '../support/database.js';
import { globalId, PAGING, schemaOf } from '../support/graphql.js';

const { db, record } = await createDatabase(blogScript(60));

const typeDefs = `
  interface Node { id: ID! }
  type Query {
    articles(${PAGING}, titles: [String!]): ArticleConnection!
    featured: Author
    fromRoot: Author
    node(id: ID!): Node
    nodes(ids: [ID!]!): [Node]!
  }
  type Mutation { touch: Author, touchAgain: Author }
  type Subscription { touched: Author }
  type Author implements Node { id: ID!, name: String!, articles(${PAGING}): ArticleConnection! }
  type Article { title: String!, author: Author! }
  ${connectionTypeDefs('Article')}`;

const firstAuthor = async () => (await db.select().from(authors).orderBy(authors.id).limit(1))[0];

const layerWith = (limits) =>
  createLayer({ db, limits, indexAdvice: false, types: { Author: authors, Article: articles } });

const resolversOf = (layer) => ({
  Query: { articles: layer.connection(articles), featured: firstAuthor },
  Mutation: { touch: firstAuthor, touchAgain: { resolve: firstAuthor } },
  Subscription: {
    touched: {
      async *subscribe() {
        yield { touched: await firstAuthor() };
      },
    },
  },
  Author: { articles: layer.connection(articles) },
  Article: { author: layer.one(authors) },
});

function schemaWith(limits) {
  const layer = layerWith(limits);
  return schemaOf(layer, typeDefs, resolversOf(layer));
}

async function outcomeOf(work) {
  const { result, statements } = await record(work);
  const reasons = [...new Set(result.errors?.map((error) => error.extensions?.reason ?? error.message))];
  return { reasons, ranSql: statements.length > 0 };
}

const run = (schema, source, variableValues, contextValue) =>
  outcomeOf(() => graphql({ schema, source, variableValues, contextValue, rootValue: { fromRoot: { id: 1 } } }));

const ANSWERED = { reasons: [], ranSql: true };
const refused = (reason) => ({ reasons: [reason], ranSql: false });
const page = (size) => `articles(first: ${size}) { nodes { title } }`;
const nested = (depth) =>
  depth === 0
    ? 'name'
    : `articles(first: 1) { nodes { ${depth === 1 ? 'title' : `author { ${nested(depth - 2)} }`} } }`;
const id = globalId('Author:1');

describe('on plain graphql-js', () => {
  it.each([
    ['nodes', 10, `{ ${page(10)} }`, `{ ${page(11)} }`, 'TOO_MANY_NODES'],
    ['depth', 2, `{ featured { ${nested(2)} } }`, `{ featured { ${nested(3)} } }`, 'TOO_DEEP'],
    ['rootFields', 1, '{ featured { name } }', `{ featured { name } ${page(1)} }`, 'TOO_MANY_ROOT_FIELDS'],
    ['fields', 3, '{ featured { id name } }', '{ featured { id name again: name } }', 'TOO_MANY_FIELDS'],
  ])('holds limits.%s to the unit, before any SQL', async (name, limit, within, beyond, reason) => {
    const schema = schemaWith({ [name]: limit });
    expect(await run(schema, within)).toEqual(ANSWERED);
    expect(await run(schema, beyond)).toEqual(refused(reason));
  });

  it('holds limits.repeatedBytes', async () => {
    const schema = schemaWith({ repeatedBytes: 500 });
    const field = 'articles(titles: $titles) { totalCount }';
    const source = `query ($titles: [String!]) { a: ${field} b: ${field} }`;
    expect(await run(schema, source, { titles: ['short'] })).toEqual(ANSWERED);
    expect(await run(schema, source, { titles: ['long'.repeat(200)] })).toEqual(refused('ARGUMENTS_TOO_LARGE'));
  });

  it("bounds the statements' results by limits.replyBytes", async () => {
    const schema = schemaWith({ replyBytes: 500 });
    expect(await run(schema, `{ ${page(1)} }`)).toEqual(ANSWERED);
    expect((await run(schema, `{ ${page(60)} }`)).reasons).toEqual(['REPLY_TOO_LARGE']);
  });

  it.each([
    ['a hand-written root field', (inner) => `{ featured { ${inner} } }`],
    ['a root field that the root value answers', (inner) => `{ fromRoot { ${inner} } }`],
    ['a mutation', (inner) => `mutation { touch { ${inner} } }`],
    ['a mutation, for what a later one selects', (inner) => `mutation { touchAgain { name } touch { ${inner} } }`],
    ['node', (inner) => `{ node(id: "${id}") { ... on Author { ${inner} } } }`],
    ['nodes', (inner) => `{ nodes(ids: ["${id}"]) { ... on Author { ${inner} } } }`],
    ['a named fragment', (inner) => `{ featured { ...own } } fragment own on Author { ${inner} }`],
  ])('refuses %s before any SQL', async (_, around) => {
    const schema = schemaWith({ nodes: 10 });
    expect(await run(schema, around(page(5)))).toEqual(ANSWERED);
    expect(await run(schema, around(page(50)))).toEqual(refused('TOO_MANY_NODES'));
  });

  it('refuses a subscription before its hand-written source runs any SQL', async () => {
    const schema = schemaWith({ nodes: 10 });
    const firstEvent = async (size) => {
      const result = await subscribe({ schema, document: parse(`subscription { touched { ${page(size)} } }`) });
      return 'next' in result ? (await result.next()).value : result;
    };
    expect(await outcomeOf(() => firstEvent(5))).toEqual(ANSWERED);
    expect(await outcomeOf(() => firstEvent(50))).toEqual(refused('TOO_MANY_NODES'));
  });

  it('judges each request by its own variables, also where the context is shared', async () => {
    const [schema, context] = [schemaWith({ nodes: 10 }), {}];
    const source = `query ($n: Int = 50, $skip: Boolean = false) { featured { name ... @skip(if: $skip) { ${page('$n')} } } }`;
    expect(await run(schema, source, { n: 5 }, context)).toEqual(ANSWERED);
    expect(await run(schema, source, {}, context)).toEqual(refused('TOO_MANY_NODES'));
    expect(await run(schema, source, { skip: true }, context)).toEqual(ANSWERED);
  });

  it('counts the references of _entities', async () => {
    const layer = layerWith({ nodes: 10 });
    const sdl = `
      type Query { articles(${PAGING}): ArticleConnection! }
      type Author @key(fields: "id") { id: Int!, name: String! }
      type Article @key(fields: "title") { title: String! }
      ${connectionTypeDefs('Article')}`;
    const resolvers = {
      Query: { articles: layer.connection(articles) },
      Article: { __resolveReference: async () => ({ title: (await firstAuthor()).name }) },
    };
    const schema = buildSubgraphSchema(layer.bind({ typeDefs: parse(sdl), resolvers }));
    const source = 'query ($all: [_Any!]!) { _entities(representations: $all) { __typename } }';
    for (const reference of [
      { __typename: 'Author', id: 1 },
      { __typename: 'Article', title: 'a' },
    ]) {
      expect(await run(schema, source, { all: Array(10).fill(reference) })).toEqual(ANSWERED);
      expect(await run(schema, source, { all: Array(11).fill(reference) })).toEqual(refused('TOO_MANY_NODES'));
    }
  });

  it('holds them in the generated API', async () => {
    const { typeDefs, resolvers } = generateSchema({ db, tables: { authors }, limits: { rootFields: 1 } });
    const schema = makeExecutableSchema({ typeDefs, resolvers });
    expect(await run(schema, '{ authors { id } }')).toEqual(ANSWERED);
    expect(await run(schema, '{ a: authors { id } b: authors { id } }')).toEqual(refused('TOO_MANY_ROOT_FIELDS'));
  });

  it.each([[undefined], [{ nodes: 1000 }]])(
    'leaves the default depth to the plugin, with limits: %j',
    async (limits) => {
      expect(await run(schemaWith(limits), `{ featured { ${nested(13)} } }`)).toEqual(ANSWERED);
    },
  );

  it('leaves the default number of fields to the plugin, beside another limit', async () => {
    const fields = Array.from({ length: 2600 }, (_, at) => `f${at}: fromRoot { __typename }`).join(' ');
    const source = `{ ${fields} ${fields.replaceAll(/f(?=\d)/g, 'g')} featured { name } }`;
    expect(await run(schemaWith({ depth: 5 }), source)).toEqual(ANSWERED);
  });
});

describe('on Apollo Server', () => {
  const ask = (server, query) => outcomeOf(async () => (await server.executeOperation({ query })).body.singleResult);

  it.each(['graphql-js', 'compiledExecutor'])('holds them with no plugin, on %s', async (name) => {
    const schema = schemaWith({ nodes: 10 });
    const executor = compiledExecutor(schema);
    const server = new ApolloServer(name === 'graphql-js' ? { schema } : { gateway: executor, plugins: [executor] });
    expect(await ask(server, `{ featured { ${page(5)} } }`)).toEqual(ANSWERED);
    expect(await ask(server, `{ featured { ${page(50)} } }`)).toEqual(refused('TOO_MANY_NODES'));
  });

  it('holds the defaults too with the plugin', async () => {
    const layer = layerWith({ nodes: 1000 });
    const server = new ApolloServer({ schema: schemaOf(layer, typeDefs, resolversOf(layer)), plugins: [layer.plugin] });
    expect(await ask(server, `{ featured { ${nested(13)} } }`)).toEqual(refused('TOO_DEEP'));
  });
});

it('still reads only the selected columns, in one statement', async () => {
  const [schema, source] = [schemaWith({ nodes: 100 }), '{ articles(first: 2) { nodes { author { name } } } }'];
  await graphql({ schema, source });
  const { statements } = await record(() => graphql({ schema, source }));
  expect(statements).toHaveLength(1);
  expect(statements[0].text).not.toMatch(/"body"|"country"/);
});
