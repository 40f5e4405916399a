import { readFileSync } from 'node:fs';
import { makeExecutableSchema } from '@graphql-tools/schema';
import type { GraphQLSchema } from 'graphql';
import { DateTime } from './date-time.js';
import type { BlogLayer } from './layer.js';
import { mutationResolvers, type RunWrite } from './mutations.js';
import { queryResolvers } from './queries.js';

export function createBlogSchema(layer: BlogLayer, write: RunWrite): GraphQLSchema {
  const typeDefs = readFileSync(new URL('../../schema.graphql', import.meta.url), 'utf8');
  const resolvers = [{ DateTime }, queryResolvers(layer), mutationResolvers(layer, write)];
  return makeExecutableSchema(layer.bind({ typeDefs, resolvers }));
}
