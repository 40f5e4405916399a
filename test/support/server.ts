import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, inject } from 'vitest';

const INHERITED_SETTING = /^(DATABASE_|EDGEWISE_|PORT$|HOST$|NODE_ENV$)/;

const running = new Set();
const folders = [];

afterAll(async () => {
  await Promise.all([...running].map((cli) => cli.stop('SIGKILL')));
  for (const folder of folders) rmSync(folder, { recursive: true, force: true });
});

/** A folder that is removed when the test file ends. */
export function temporaryFolder() {
  folders.push(mkdtempSync(join(tmpdir(), 'edgewise-test-')));
  return folders.at(-1);
}

/** Runs a fresh build of the command, with none of this shell's settings. It is ended when the test file ends. */
export function spawnCli(args, env = {}) {
  const inherited = Object.entries(process.env).filter(([name]) => !INHERITED_SETTING.test(name));
  const child = spawn(process.execPath, [inject('commandPath'), ...args], {
    env: { ...Object.fromEntries(inherited), PORT: '0', EDGEWISE_DATA_DIR: temporaryFolder(), ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const text = { stdout: '', stderr: '' };
  for (const stream of ['stdout', 'stderr']) child[stream].setEncoding('utf8').on('data', (s) => (text[stream] += s));
  const cli = {
    process: child,
    /** Everything that it has printed: standard output, then the log. */
    output: () => text.stdout + text.stderr,
    exited: once(child, 'close').then(([code, signal]) => {
      running.delete(cli);
      return { code, signal, ...text };
    }),
    stop(signal = 'SIGTERM') {
      child.kill(signal);
      return cli.exited;
    },
  };
  running.add(cli);
  return cli;
}

/** Runs the command to its end, and gives `{ code, signal, stdout, stderr }`. */
export const runCli = (args, env) => spawnCli(args, env).exited;

/** A real server process on a free loopback port. With no DATABASE_URL in `env` it gets a new embedded database. */
export async function startServer(command, { env = {}, args = [] } = {}) {
  const cli = spawnCli([command, ...args], env);
  const url = await new Promise((resolve, reject) => {
    let greeting = '';
    cli.process.stdout.on('data', (chunk) => {
      greeting += chunk;
      const origin = /(http:\/\/[^/\s]+:\d+)\D/.exec(greeting)?.[1];
      if (origin) resolve(origin);
    });
    cli.exited.then(() => reject(new Error(`edgewise ${command} ended before it served:\n${cli.output()}`)));
  });
  return {
    ...cli,
    url,
    /** The reply's `data` and `errors`, with a `status` that `toEqual` does not see. */
    async graphql(query, variables, headers) {
      const response = await fetch(`${url}/graphql`, {
        method: 'POST',
        headers: { 'content-type': 'application/json', ...headers },
        body: JSON.stringify({ query, variables }),
      });
      return Object.defineProperty(await response.json(), 'status', { value: response.status });
    },
  };
}
