import { once } from 'node:events';
import { type AddressInfo, connect, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Client, createClient } from 'graphql-ws';
import WebSocket from 'ws';
import { CONTESTANTS, type Contestant } from '../contestants.ts';
import { HOST } from '../harness/port.ts';
import { count, figure, megabytes, progress, table } from '../harness/report.ts';
import { type Server, startServer } from '../harness/server.ts';
import type { Command } from './command.ts';

/** Sent as a parameter, so it tells the query's statements from the server's others. */
const MARK = 'a title that no article has';
const QUERY = `subscription ($mark: String!) {
  articles_connection(first: 20, order_by: [{ published_at: desc }], where: { title: { _neq: $mark } }) {
    edges { cursor node { id title published_at } } pageInfo { hasNextPage endCursor }
  }
}`;
const CASES = [
  { subscribers: 1, queries: 1 },
  { subscribers: 1000, queries: 1 },
  { subscribers: 1000, queries: 50 },
  { subscribers: 1000, queries: 1000 },
];
const HEAD = ['Subscribers', 'Distinct queries', 'Statements', 'Statements a tick', 'CPU a tick, ms', 'Resident, MB'];

export const live: Command = {
  // It starts its own server, behind a relay.
  roles: [],
  defaults: { rounds: 1, seconds: 10 },
  async run({ db, seconds }) {
    const relay = await startCountingRelay(db.url);
    const server = await startServer(CONTESTANTS.find(({ name }) => name === 'generated') as Contestant, relay.url);
    const rows: string[][] = [];
    try {
      for (const { subscribers, queries } of CASES) {
        progress(`${count(subscribers)} subscribers of ${queries} queries`);
        const clients: Client[] = [];
        while (clients.length < subscribers) clients.push(await subscribe(server, clients.length % queries));
        const [before, { cpuMs }] = [relay.marks(), await server.usage()];
        await sleep(seconds * 1000);
        const [statements, after] = [relay.marks() - before, await server.usage()];
        await Promise.all(clients.map((client) => client.dispose()));
        if (relay.marks() === 0) throw new Error('No statement was seen. Is the connection to the database encrypted?');
        const perTick = [statements, after.cpuMs - cpuMs].map((total) => figure(total / seconds));
        rows.push([...[subscribers, queries, statements].map(count), ...perTick, megabytes(after.rss)]);
      }
    } finally {
      await server.stop();
      relay.close();
    }
    return [`Live queries over ${seconds} ticks of a second, with a socket for each subscriber:`, table(HEAD, rows, 0)];
  },
};

/** Resolves at the first result. */
async function subscribe({ port, api }: Server, variant: number): Promise<Client> {
  const client = createClient({ url: `ws://${HOST}:${port}${api.path}`, webSocketImpl: WebSocket, retryAttempts: 0 });
  const { value } = await client.iterate({ query: QUERY, variables: { mark: `${MARK} ${variant}` } }).next();
  if (value.data?.articles_connection.edges.length !== 20) throw new Error(`A subscriber got ${JSON.stringify(value)}`);
  return client;
}

/** Counts between the server and PostgreSQL, so that the figure does not rest on the server's word. */
async function startCountingRelay(databaseUrl: string): Promise<{ url: string; marks(): number; close(): void }> {
  const { hostname, port } = new URL(databaseUrl);
  let marks = 0;
  const relay = createServer({ noDelay: true }, (near) => {
    const far = connect({ host: hostname, port: Number(port || 5432), noDelay: true });
    let unread = Buffer.alloc(0);
    // A message is a type byte and a length, except for the first, which has no type byte.
    let lengthAt = 0;
    near.on('data', (bytes: Buffer) => {
      unread = Buffer.concat([unread, bytes]);
      while (unread.length >= lengthAt + 4) {
        const end = lengthAt + unread.readInt32BE(lengthAt);
        if (unread.length < end) break;
        if (unread.subarray(0, end).includes(MARK)) marks++;
        [unread, lengthAt] = [unread.subarray(end), 1];
      }
    });
    near.on('error', () => far.destroy()).pipe(far);
    far.on('error', () => near.destroy()).pipe(near);
  });
  await once(relay.listen(0, HOST).unref(), 'listening');
  const host = `${HOST}:${(relay.address() as AddressInfo).port}`;
  return { url: Object.assign(new URL(databaseUrl), { host }).href, marks: () => marks, close: () => relay.close() };
}
