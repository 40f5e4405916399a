import { readFileSync } from 'node:fs';
import { makeExecutableSchema } from '@graphql-tools/schema';
import type { GraphQLSchema } from 'graphql';
import type { Db } from '../db/database.js';
import { DateTime } from './date-time.js';
import type { BlogLayer } from './layer.js';
import { mutationResolvers } from './mutations.js';
import { queryResolvers } from './queries.js';

export function createBlogSchema(layer: BlogLayer, db: Db): GraphQLSchema {
  const typeDefs = readFileSync(new URL('../../schema.graphql', import.meta.url), 'utf8');
  const resolvers = [{ DateTime }, queryResolvers(layer), mutationResolvers(layer, db)];
  return makeExecutableSchema(layer.bind({ typeDefs, resolvers }));
}
