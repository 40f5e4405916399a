import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Contestant } from '../contestants.ts';
import { freePort, HOST } from './port.ts';

const ROOT = join(import.meta.dirname, '../..');
const START_TIMEOUT_MS = 60_000;

/** Sizes are in bytes. The peak is that since the last reading. */
export interface Usage {
  readonly rss: number;
  readonly peakRss: number;
  readonly heapUsed: number;
  readonly cpuMs: number;
}

export interface Server extends Contestant {
  readonly port: number;
  ask<Data>(body: object): Promise<Data>;
  usage(): Promise<Usage>;
  stop(): Promise<void>;
}

export async function startServer(contestant: Contestant, databaseUrl: string): Promise<Server> {
  const { label, api } = contestant;
  const port = await freePort();
  const child = spawn(process.execPath, ['--import', './bench/servers/probe.js', ...contestant.args], {
    cwd: ROOT,
    // Nothing is inherited, so a variable left in the shell cannot change a result.
    env: {
      NODE_ENV: 'production',
      DATABASE_URL: databaseUrl,
      HOST,
      PORT: String(port),
      // Finding a deep cursor by offset can take longer than the default allows.
      EDGEWISE_STATEMENT_TIMEOUT_MS: '300000',
      ...contestant.env,
    },
    stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
  });
  const exited = once(child, 'exit');

  const post = (body: object): Promise<Response> =>
    fetch(`http://${HOST}:${port}${api.path}`, {
      method: 'POST',
      headers: { 'content-type': 'application/json', connection: 'close' },
      body: JSON.stringify(body),
    });

  for (const deadline = Date.now() + START_TIMEOUT_MS; ; await sleep(100)) {
    const reply = await post(api.page({ order: 'NEWEST', first: 1 })).catch(() => undefined);
    await reply?.arrayBuffer();
    if (reply && reply.status !== 503) break;
    if (Date.now() > deadline) child.kill('SIGKILL');
    if (!child.connected) throw new Error(`${label} did not start.`);
  }

  return {
    ...contestant,
    port,
    async ask<Data>(body: object) {
      const { data, errors } = (await (await post(body)).json()) as { data: Data; errors?: unknown };
      if (errors) throw new Error(`${label} answered ${JSON.stringify(body)} with ${JSON.stringify(errors)}`);
      return data;
    },
    async usage() {
      child.send('usage');
      return (await once(child, 'message'))[0];
    },
    async stop() {
      if (child.connected) child.disconnect();
      await exited;
    },
  };
}
