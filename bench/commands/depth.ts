import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Order } from '../harness/apis.ts';
import { drawChart, type Panel } from '../harness/chart.ts';
import { checkedRequests } from '../harness/check.ts';
import { applyLoad, cycle } from '../harness/load.ts';
import { count, figure, progress, table, WRONG_ROWS } from '../harness/report.ts';
import type { Server } from '../harness/server.ts';
import { inTurn, median } from '../harness/statistics.ts';
import type { Command, Setup } from './command.ts';

const PAGE_SIZE = 20;
const WARM_UP_ROUNDS = 10;
const SHARES = [0, 0.01, 0.1, 0.3, 0.45, 0.6, 0.8, 0.99];
const TITLES: Readonly<Record<Order, string>> = {
  NEWEST: 'Newest first',
  RATING_DESC: 'By rating, with ties and NULLs',
};

export const depth: Command = {
  roles: ['edgewise', 'peer', 'offset'],
  defaults: { rounds: 3, seconds: 0.3, chart: 'docs/images/depth.svg' },
  async run(setup) {
    const { db, servers, chart } = setup;
    const depths = SHARES.map((share) => Math.round(share * db.articles));
    await warmUp(setup);
    const panels: Panel[] = [];
    for (const order of Object.keys(TITLES) as Order[]) {
      const times: Map<Server, number>[] = [];
      for (const rows of depths) times.push(await timePage(setup, order, rows));
      const series = servers.map((server) => ({ ...server, times: times.map((each) => each.get(server)) }));
      panels.push({ title: TITLES[order], series });
    }
    if (chart) {
      mkdirSync(dirname(chart), { recursive: true });
      writeFileSync(
        chart,
        drawChart(`Time for a page of ${PAGE_SIZE} among ${count(db.articles)} rows`, depths, panels),
      );
      progress(`Wrote ${chart}`);
    }
    return panels.flatMap(({ title, series }) => [
      `${title}: the median time for a page of ${PAGE_SIZE}, in milliseconds.`,
      table(
        ['Rows before the page', ...series.map(({ label }) => label)],
        depths.map((rows, index) => [count(rows), ...series.map(({ times }) => cell(times[index]))]),
        0,
      ),
    ]);
  },
};

export const large: Command = { ...depth, defaults: { rounds: 3, seconds: 0.3, articles: 10_000_000 } };

function cell(time: number | undefined): string {
  return time === undefined ? WRONG_ROWS : figure(time);
}

/** Otherwise the first depths would be timed on code that V8 has not optimised yet. */
async function warmUp({ db, servers, seconds }: Setup): Promise<void> {
  progress('Warming up');
  for (const [server, bodies] of await checkedRequests(db, servers, { order: 'NEWEST', first: PAGE_SIZE, depth: 1 }))
    await applyLoad(server, { connections: 4, seconds: seconds * WARM_UP_ROUNDS, next: cycle(server, bodies) });
}

async function timePage(setup: Setup, order: Order, rows: number): Promise<Map<Server, number>> {
  const { db, servers, rounds, seconds } = setup;
  const requests = await checkedRequests(db, servers, { order, first: PAGE_SIZE, depth: rows });
  const entrants = [...requests].map(([server, bodies]) => ({
    server,
    next: cycle(server, bodies),
    latencies: [] as (readonly number[])[],
  }));
  for (let round = 0; round < rounds; round++) {
    for (const { server, next, latencies } of inTurn(entrants, round))
      latencies.push((await applyLoad(server, { connections: 1, seconds, next })).latencies);
  }
  const times = new Map(entrants.map(({ server, latencies }) => [server, median(latencies.flat())]));
  progress(`${order} at ${count(rows)}: ${servers.map((each) => `${each.name} ${cell(times.get(each))}`).join(', ')}`);
  return times;
}
