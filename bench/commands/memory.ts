import type { GraphqlNames } from '../harness/apis.ts';
import { applyLoad, encodeRequest } from '../harness/load.ts';
import { count, megabytes, progress, table } from '../harness/report.ts';
import type { Server } from '../harness/server.ts';
import type { Command, Setup } from './command.ts';

export const memory: Command = {
  roles: ['edgewise'],
  defaults: { rounds: 12, seconds: 15 },
  async run(setup) {
    const blocks: string[] = [];
    for (const server of setup.servers) blocks.push(...(await watch(server, setup)));
    return blocks;
  },
};

async function watch(server: Server, { rounds, seconds }: Setup): Promise<string[]> {
  const { names } = server.api;
  if (!names) throw new Error(`${server.label} takes no GraphQL, so its queries cannot change.`);
  let sent = 0;
  const queryFor = changingQueries(names);
  const next = (): Buffer => encodeRequest(server, { query: queryFor(sent++) });
  const rows: string[][] = [];
  let peak = 0;
  for (let round = 0; round <= rounds; round++) {
    if (round > 0) await applyLoad(server, { connections: 8, seconds, next });
    const { rss, peakRss, heapUsed } = await server.usage();
    peak = Math.max(peak, peakRss);
    rows.push([count(round * seconds), count(sent), megabytes(rss), megabytes(peakRss), megabytes(heapUsed)]);
    progress(`${server.name} ${round}/${rounds}: ${count(sent)} queries, ${megabytes(rss)} MB`);
  }
  return [
    `${server.label} peaked at ${megabytes(peak)} MB over ${count(sent)} queries, no two alike:`,
    table(['Seconds', 'Queries', 'Resident, MB', 'Peak since the row above, MB', 'Heap in use, MB'], rows, 0),
  ];
}

/** The aliases are never repeated and the shapes seldom, so a cache without a bound would grow with every query. */
function changingQueries(names: GraphqlNames): (serial: number) => string {
  // Park and Miller's generator: every run sends the same queries.
  let state = 1;
  const upTo = (max: number): number => {
    state = (state * 48_271) % 2_147_483_647;
    return 1 + (state % max);
  };
  const toss = (): boolean => upTo(2) === 1;
  const someOf = (...fields: string[]): string => fields.filter(toss).join(' ');

  function articles(field: string, serial: number, maxSize: number, extra = ''): string {
    const order = toss() ? names.orders.NEWEST : names.orders.RATING_DESC;
    const node = `t${serial}: title ${someOf('id', 'body', 'rating', names.publishedAt, names.tags(upTo(3)))}`;
    const rows = toss() ? `nodes { ${node} }` : `edges { ${someOf('cursor')} node { ${node} } }`;
    const pageInfo = `pageInfo { hasNextPage ${someOf('hasPreviousPage', 'startCursor', 'endCursor')} }`;
    const size = `${toss() ? 'first' : 'last'}: ${upTo(maxSize)}`;
    return `a${serial}: ${field}(${size}, ${order}) { ${rows} ${someOf(pageInfo, extra)} }`;
  }

  return (serial) => {
    if (upTo(4) > 1) return `{ ${articles(names.articles, serial, 50)} }`;
    const nested = articles(names.authorArticles, serial, 5, 'totalCount');
    return `{ ${names.authors}(first: ${upTo(10)}) { nodes { ${someOf('id', 'name')} ${nested} } } }`;
  };
}
