import { GraphQLScalarType } from 'graphql';

// No argument takes one, so it only needs writing.
export const DateTime = new GraphQLScalarType({
  name: 'DateTime',
  description: 'A moment in ISO 8601, in UTC and to the millisecond.',
  serialize: (date) => (date as Date).toISOString(),
});
