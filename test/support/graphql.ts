import { ApolloServer } from '@apollo/server';
import { makeExecutableSchema } from '@graphql-tools/schema';
import { expect } from 'vitest';
import { compiledExecutor, connectionTypeDefs } from '../../src/index.js';

export const PAGING = 'first: Int, after: String, last: Int, before: String, offset: Int';

export const connections = (...types) => types.map((type) => connectionTypeDefs(type));

export const globalId = (text) => Buffer.from(text).toString('base64');

export function schemaOf(layer, typeDefs, resolvers) {
  return makeExecutableSchema(layer.bind({ typeDefs, resolvers }));
}

/** Runs operations through Apollo Server, and gives the reply as a client would parse it, with the statements. */
export function clientOf({ record }, layer, schema, { compile = false } = {}) {
  const executor = compiledExecutor(schema);
  const running = compile
    ? { gateway: executor, plugins: [layer.plugin, executor] }
    : { schema, plugins: [layer.plugin] };
  const server = new ApolloServer({ ...running, includeStacktraceInErrorResponses: false });
  const run = async (query, variables, contextValue) => {
    const { result, statements } = await record(() => server.executeOperation({ query, variables }, { contextValue }));
    return { ...JSON.parse(JSON.stringify(result.body.singleResult)), status: result.http.status, statements };
  };
  /** The data of an operation that has to succeed, in this many statements if a number is given. */
  run.data = async (query, { variables, context, statements } = {}) => {
    const reply = await run(query, variables, context);
    expect(reply.errors).toBeUndefined();
    if (statements !== undefined) expect(reply.statements).toHaveLength(statements);
    return reply.data;
  };
  return run;
}
