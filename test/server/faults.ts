import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import pg from 'pg';
import { expect, onTestFinished } from 'vitest';

export const TAGS = '{ tags(first: 2) { nodes { name } } }';
export const TWO_TAGS = { data: { tags: { nodes: [{ name: 'tag-001' }, { name: 'tag-002' }] } } };

export const CREATE = `mutation ($title: String!) {
  createArticle(input: { authorId: "${btoa('Author:1')}", title: $title, body: "" }) { articleEdge { node { title } } }
}`;
export const created = (title) => ({ data: { createArticle: { articleEdge: { node: { title } } } } });

export const eventually = (read) => expect.poll(read, { timeout: 30_000, interval: 20 });
export const reasonOf = (reply) => reply.errors?.[0].extensions.reason;
export const health = async (server) => (await fetch(`${server.url}/healthz`)).status;

/** Every line of the log, each of which has to be JSON. */
export const entriesOf = (stderr) => stderr.split('\n').flatMap((line) => (line ? [JSON.parse(line)] : []));

export async function sql(url, text, values) {
  const client = new pg.Client(url).on('error', () => {});
  await client.connect();
  return (await client.query(text, values).finally(() => client.end())).rows;
}

/** Makes every statement on a table slow, for exactly as long as a test wants. */
export async function lockTable(url, table) {
  const client = new pg.Client(url).on('error', () => {});
  await client.connect();
  onTestFinished(() => client.end());
  await client.query(`begin; lock table ${table}`);
  const waiting = `select count(*)::int from pg_locks where relation = '${table}'::regclass and not granted
    and database = (select oid from pg_database where datname = current_database())`;
  return {
    waitedOnBy: (count) => eventually(async () => (await client.query(waiting)).rows[0].count).toBe(count),
    release: () => client.query('rollback'),
    /** Hands the lock to a prepared transaction, which outlives every session. */
    prepare: (name) => client.query(`prepare transaction '${name}'`),
  };
}

/** A loopback relay to a database, which can fall silent, or make new connections late or to another `target`, as a network does. */
export async function startRelay(url) {
  const relay = { target: url, isSilent: false, delayMs: 0 };
  const sockets = [];
  const forward = (from, to) => {
    from.on('data', (bytes) => relay.isSilent || to.write(bytes)).on('end', () => relay.isSilent || to.end());
  };
  const server = createServer({ allowHalfOpen: true, noDelay: true }, (near) => {
    const { hostname, port } = new URL(relay.target);
    const far = connect({ port, host: hostname, noDelay: true });
    sockets.push(...[near, far].map((socket) => socket.on('error', () => {})));
    forward(far, near);
    setTimeout(() => forward(near, far), relay.delayMs);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return Object.assign(relay, {
    url: Object.assign(new URL(url), { host: `127.0.0.1:${server.address().port}` }).href,
  });
}

/** The ids of every article, page by page. `send(query, variables, page)` asks a server. */
export async function walkArticles(send, orderBy, { backward = false, size = 40 } = {}) {
  const query = `query ($cursor: String) {
    articles(${backward ? `last: ${size}, before` : `first: ${size}, after`}: $cursor, orderBy: ${orderBy}) {
      nodes { databaseId }
      pageInfo { ${backward ? 'more: hasPreviousPage cursor: startCursor' : 'more: hasNextPage cursor: endCursor'} }
    }
  }`;
  const ids = [];
  for (let page = 0, cursor = null; page < 500; page++) {
    const { data, errors } = await send(query, { cursor }, page);
    expect(errors).toBeUndefined();
    ids[backward ? 'unshift' : 'push'](...data.articles.nodes.map((node) => node.databaseId));
    if (!data.articles.pageInfo.more) return ids;
    cursor = data.articles.pageInfo.cursor;
  }
  throw new Error('The walk does not end.');
}

export const ORDERS = {
  NEWEST: 'published_at desc, id desc',
  TOP_RATED: 'rating desc nulls last, id',
  TITLE: 'title, id',
};

export const idsInOrder = async (url, orderBy) =>
  (await sql(url, `select id from articles order by ${ORDERS[orderBy]}`)).map((row) => row.id);
