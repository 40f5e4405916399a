import { checkedRequests } from '../harness/check.ts';
import { applyLoad, cycle } from '../harness/load.ts';
import { figure, megabytes, progress, table, WRONG_ROWS } from '../harness/report.ts';
import type { Server } from '../harness/server.ts';
import { inTurn, median, percentile } from '../harness/statistics.ts';
import type { Workload } from '../workloads.ts';
import type { Command, Setup } from './command.ts';

interface Round {
  readonly perSecond: number;
  readonly latencies: readonly number[];
  readonly cpuMs: number;
  readonly peakRss: number;
}

/** A server that returned wrong rows has no rounds. */
type Results = ReadonlyMap<Server, readonly Round[]>;

/** On two cores, V8 takes this long to optimize a GraphQL server's code under load. */
const WARM_UP_SECONDS = 8;

export const throughput: Command = {
  roles: ['edgewise', 'peer', 'limit'],
  defaults: { rounds: 5, seconds: 2 },
  async run(setup) {
    const { db, servers, workloads, rounds, seconds } = setup;
    const checked = [];
    for (const workload of workloads) {
      progress(`Checking the rows of ${workload.name}`);
      checked.push({ workload, requests: await checkedRequests(db, servers, workload.task(db.articles)) });
    }
    progress('Warming up');
    for (const [server, bodies] of checked[0]?.requests ?? [])
      await applyLoad(server, { connections: 8, seconds: WARM_UP_SECONDS, next: cycle(server, bodies) });
    const all: [string, Results][] = [];
    for (const { workload, requests } of checked) all.push([workload.name, await measure(setup, workload, requests)]);
    return [
      `Requests a second, the median of the rounds (${rounds} × ${seconds} s):`,
      summaryTable(servers, all),
      ...ratioTable(servers, all),
      "Latency, and the server process's CPU time and peak memory:",
      detailTable(all),
    ];
  },
};

async function measure(
  { rounds, seconds }: Setup,
  { name, connections }: Workload,
  requests: ReadonlyMap<Server, readonly object[]>,
): Promise<Results> {
  const entrants = [...requests].map(([server, bodies]) => ({
    server,
    load: { connections, seconds, next: cycle(server, bodies) },
    results: [] as Round[],
  }));
  progress(`${name}: warming up`);
  for (const { server, load } of entrants) await applyLoad(server, load);
  for (let round = 0; round < rounds; round++) {
    for (const { server, load, results } of inTurn(entrants, round)) {
      const before = await server.usage();
      const run = await applyLoad(server, load);
      const { cpuMs, peakRss } = await server.usage();
      results.push({ ...run, cpuMs: (cpuMs - before.cpuMs) / run.latencies.length, peakRss });
    }
    const rates = entrants.map(({ server, results }) => `${server.name} ${figure(results[round]?.perSecond ?? 0)}`);
    progress(`${name} ${round + 1}/${rounds}: ${rates.join(', ')}`);
  }
  return new Map(entrants.map(({ server, results }) => [server, results]));
}

function rateOf(results: Results, server: Server): number | undefined {
  const rounds = results.get(server);
  return rounds && median(rounds.map((round) => round.perSecond));
}

function summaryTable(servers: readonly Server[], all: readonly [string, Results][]): string {
  const cell = (rate: number | undefined): string => (rate === undefined ? WRONG_ROWS : figure(rate));
  return table(
    ['Workload', ...servers.map((server) => server.label)],
    all.map(([name, results]) => [name, ...servers.map((server) => cell(rateOf(results, server)))]),
  );
}

function ratioTable(servers: readonly Server[], all: readonly [string, Results][]): string[] {
  const ours = servers.filter((server) => server.role === 'edgewise');
  if (ours.length === 0 || ours.length === servers.length) return [];
  const rows = all.map(([name, results]) => {
    const best = (role: Server['role']): number =>
      Math.max(0, ...servers.map((server) => (server.role === role && rateOf(results, server)) || 0));
    const [peer, limit] = [best('peer'), best('limit')];
    const cells = ours.flatMap((server) => {
      const rate = rateOf(results, server) ?? 0;
      return [peer ? `${figure(rate / peer)}×` : '', limit ? `${Math.round((100 * rate) / limit)}%` : ''];
    });
    return [name, ...cells];
  });
  const head = ours.flatMap(({ label }) => [`${label} ÷ best peer`, `${label} ÷ limit`]);
  return ['The same as ratios:', table(['Workload', ...head], rows)];
}

function detailTable(all: readonly [string, Results][]): string {
  const rows = all.flatMap(([name, results]) =>
    [...results].map(([server, rounds]) => {
      const rates = rounds.map((round) => round.perSecond);
      const latencies = rounds.flatMap((round) => round.latencies);
      return [
        name,
        server.label,
        `${figure(Math.min(...rates))} to ${figure(Math.max(...rates))}`,
        figure(percentile(latencies, 50)),
        figure(percentile(latencies, 99)),
        figure(median(rounds.map((round) => round.cpuMs))),
        megabytes(Math.max(...rounds.map((round) => round.peakRss))),
      ];
    }),
  );
  const head = ['Workload', 'Server', 'Range of rounds', 'p50, ms', 'p99, ms', 'CPU a request, ms', 'Peak memory, MB'];
  return table(head, rows, 2);
}
