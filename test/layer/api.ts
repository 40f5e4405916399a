import { expect } from 'vitest';
import { createLayer } from '../../src/index.js';
import { clientOf, schemaOf } from '../support/graphql.js';

/** A client of a schema of its own. `transform` changes the built schema, as a directive or middleware does. */
export function apiOf(database, { typeDefs, resolvers, transform = (schema) => schema, compile, ...options }) {
  const layer = createLayer({ db: database.db, ...options });
  const schema = transform(schemaOf(layer, typeDefs, resolvers(layer)));
  return Object.assign(clientOf(database, layer, schema, { compile }), { layer });
}

/**
 * Every edge of one connection, which has to be the same in both directions.
 * `around` puts the field, given its paging arguments and selection, into a query; `find` takes it out of the data.
 */
export async function walkEdges(run, { around, find, edge, size = 2 }) {
  const selection = `{ edges { ${edge} } pageInfo { hasNextPage hasPreviousPage startCursor endCursor } }`;
  const walks = { forward: [], backward: [] };
  for (const backward of [false, true]) {
    for (let cursor = '', hasMore = true; hasMore; ) {
      const args = backward ? `last: ${size}, before: "${cursor}"` : `first: ${size}, after: "${cursor}"`;
      const { edges, pageInfo } = find(await run.data(around(args, selection), { statements: 1 }));
      if (backward) walks.backward.unshift(...edges);
      else walks.forward.push(...edges);
      cursor = backward ? pageInfo.startCursor : pageInfo.endCursor;
      hasMore = backward ? pageInfo.hasPreviousPage : pageInfo.hasNextPage;
    }
  }
  expect(walks.backward).toEqual(walks.forward);
  return walks.forward;
}
