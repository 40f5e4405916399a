import { readFileSync } from 'node:fs';
import { makeExecutableSchema } from '@graphql-tools/schema';
import { GraphQLScalarType, type GraphQLSchema } from 'graphql';
import type { Db } from '../db/connection.js';
import type { BlogLayer } from './layer.js';
import { mutationResolvers } from './mutations.js';
import { queryResolvers } from './queries.js';

// No argument takes one, so it only needs writing.
const DateTime = new GraphQLScalarType({
  name: 'DateTime',
  description: 'A moment in ISO 8601, in UTC and to the millisecond.',
  serialize: (date) => (date as Date).toISOString(),
});

export function createBlogSchema(layer: BlogLayer, db: Db): GraphQLSchema {
  const typeDefs = readFileSync(new URL('../../schema.graphql', import.meta.url), 'utf8');
  const resolvers = [{ DateTime }, queryResolvers(layer), mutationResolvers(layer, db)];
  return makeExecutableSchema(layer.bind({ typeDefs, resolvers }));
}
