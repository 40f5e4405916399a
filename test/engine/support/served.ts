import { expect } from 'vitest';
import { createDatabase } from '../../support/database.js';
import { startServer } from '../../support/server.js';

/** `edgewise serve` on a new database, for one test file. */
export async function serveScript(script, options = {}) {
  const database = await createDatabase(script);
  return { ...database, ...(await serveDatabase(database.url, options)) };
}

export async function serveDatabase(databaseUrl, { args = [], env = {} } = {}) {
  const server = await startServer('serve', {
    args: ['--show-statements', ...args],
    env: { DATABASE_URL: databaseUrl, ...env },
  });
  const post = async (path, body) => {
    const headers = { 'content-type': 'application/json' };
    const response = await fetch(server.url + path, { method: 'POST', headers, body: JSON.stringify(body) });
    return { status: response.status, body: await response.json() };
  };
  const clientAt = (path) => {
    const run = async (query, variables) => (await post(path, { query, variables })).body;
    return {
      run,
      /** The data of a query that has to succeed, with at most one statement per root field. */
      async data(query, variables) {
        const { data, errors, extensions } = await run(query, variables);
        expect(errors, query).toBeUndefined();
        expect(extensions.edgewise.statements.length).toBeLessThanOrEqual(Object.keys(data).length);
        return data;
      },
      /** The first error of a query that has to fail, with its extensions beside the message. */
      async error(query, variables) {
        const { errors } = await run(query, variables);
        expect(errors, query).toBeDefined();
        return { message: errors[0].message, ...errors[0].extensions };
      },
    };
  };
  const call = (type, args = {}, rest = {}) => post('/v1/metadata', { type, args, ...rest });
  return {
    server,
    post,
    ...clientAt('/v1/graphql'),
    relay: clientAt('/v1beta1/relay'),
    call,
    /** The reply to a metadata call that has to succeed. */
    async change(...request) {
      const { status, body } = await call(...request);
      expect(status, JSON.stringify(body)).toBe(200);
      return body;
    },
  };
}

/** Every node of a root connection, in the declared order whichever way the walk went. */
export async function walkConnection({ data }, field, args, selection, { backward = false, size = 7 } = {}) {
  const [paging, info] = backward
    ? [`last: ${size}, before: $cursor`, 'more: hasPreviousPage cursor: startCursor']
    : [`first: ${size}, after: $cursor`, 'more: hasNextPage cursor: endCursor'];
  const query = `query ($cursor: String) { page: ${field}(${paging}, ${args}) { nodes { ${selection} } pageInfo { ${info} } } }`;
  const nodes = [];
  for (let pageInfo = { more: true, cursor: null }; pageInfo.more; ) {
    const { page } = await data(query, { cursor: pageInfo.cursor });
    nodes.splice(backward ? 0 : nodes.length, 0, ...page.nodes);
    if (nodes.length > 1000) throw new Error('The walk does not end.');
    pageInfo = page.pageInfo;
  }
  return nodes;
}
