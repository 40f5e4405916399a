import { parseArgs } from 'node:util';
import type { Command } from './commands/command.ts';
import { depth, large } from './commands/depth.ts';
import { live } from './commands/live.ts';
import { memory } from './commands/memory.ts';
import { throughput } from './commands/throughput.ts';
import { CONTESTANTS } from './contestants.ts';
import { openDatabase } from './harness/database.ts';
import { describeEnvironment } from './harness/environment.ts';
import { progress } from './harness/report.ts';
import { type Server, startServer } from './harness/server.ts';
import { WORKLOADS } from './workloads.ts';

const COMMANDS = new Map<string, Command>(Object.entries({ throughput, depth, large, memory, live }));
/** With fewer, the deepest page would not have its cursors. */
const MIN_ARTICLES = 20_000;

const namesOf = (items: readonly { name: string }[]): string => items.map(({ name }) => name).join(', ');

const USAGE = `Usage: npm run bench -- [command] [flags]

Commands:
  throughput             requests a second on each workload (the default)
  depth                  time for a page against its depth, with a chart
  large                  the same on ten million articles
  memory                 memory under ever-changing queries
  live                   statements a tick for 1,000 subscribers

Flags (lists are comma-separated):
  --contestants <names>  ${namesOf(CONTESTANTS)}
  --workloads <names>    for throughput: ${namesOf(WORKLOADS)}
  --rounds <number>      rounds for each contestant
  --seconds <number>     the length of a round
  --articles <number>    the size of the data set
  --chart <file>         for depth and large: where to write the chart

BENCH_DATABASE_URL names a database that test/support/blog.sql has already filled.`;

function pick<T extends { name: string }>(flag: string, given: string | undefined, all: readonly T[]): T[] | undefined {
  return given?.split(',').map((name) => {
    const found = all.find((each) => each.name === name);
    if (!found) throw new Error(`--${flag} has no "${name}". Choose from ${namesOf(all)}.`);
    return found;
  });
}

function numberFrom(flag: string, given: string | undefined, min: number, isWhole = true): number | undefined {
  if (given === undefined) return undefined;
  const value = Number(given);
  if (value >= min && (isWhole ? Number.isInteger(value) : Number.isFinite(value))) return value;
  throw new Error(`--${flag} must be a ${isWhole ? 'whole ' : ''}number from ${min} up, but is "${given}".`);
}

async function main(): Promise<void> {
  const text = { type: 'string' } as const;
  const flags = { contestants: text, workloads: text, rounds: text, seconds: text, articles: text, chart: text };
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: { ...flags, help: { type: 'boolean' } },
  });
  if (values.help) return console.log(USAGE);
  const name = positionals.join(' ') || 'throughput';
  const command = COMMANDS.get(name);
  if (!command) throw new Error(`Unknown command "${name}". See --help.`);

  const { defaults, roles } = command;
  const contestants =
    pick('contestants', values.contestants, CONTESTANTS) ??
    CONTESTANTS.filter(
      ({ role, isOptional, isVariant }) =>
        roles.includes(role) && !isOptional && (!isVariant || command === throughput),
    );
  const options = {
    workloads: pick('workloads', values.workloads, WORKLOADS) ?? WORKLOADS,
    rounds: numberFrom('rounds', values.rounds, 1) ?? defaults.rounds,
    seconds: numberFrom('seconds', values.seconds, 0.01, false) ?? defaults.seconds,
    chart: values.chart ?? defaults.chart,
  };

  const db = await openDatabase(numberFrom('articles', values.articles, MIN_ARTICLES) ?? defaults.articles);
  const servers: Server[] = [];
  try {
    if (contestants.length > 0) progress(`Starting ${namesOf(contestants)}`);
    for (const contestant of contestants) servers.push(await startServer(contestant, db.url));
    const blocks = await command.run({ db, servers, ...options });
    console.log([...blocks, 'Measured on:', describeEnvironment(db)].join('\n\n'));
  } finally {
    await Promise.all(servers.map((server) => server.stop()));
    await db.close();
  }
}

await main().catch((error: Error) => {
  console.error(`bench: ${error.message || error}`);
  process.exitCode = 1;
});
