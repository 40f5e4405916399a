import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { onTestFinished } from 'vitest';

export const REPOSITORY = fileURLToPath(new URL('../..', import.meta.url));
export const { version } = JSON.parse(readFileSync(join(REPOSITORY, 'package.json'), 'utf8'));

/** A user's shell: none of the project's settings, nor what `npm run` says of this package. */
const INHERITED = /^(DATABASE_|EDGEWISE_|PORT$|HOST$|NODE_ENV$|npm_(package|lifecycle)_|npm_config_local_prefix)/;
const shell = Object.fromEntries(Object.entries(process.env).filter(([name]) => !INHERITED.test(name)));

export async function run(cwd, command, ...args) {
  try {
    return (await promisify(execFile)(command, args, { cwd, env: shell })).stdout;
  } catch (error) {
    throw new Error(`${error.message}\n${error.stdout}`);
  }
}

/** Starts a server through npx, and gives the URL that it prints. It ends with the test. */
export function serve(cwd, env, ...args) {
  const child = spawn('npx', ['--no', '--', ...args], { cwd, env: { ...shell, PORT: '0', ...env }, detached: true });
  const closed = once(child, 'close');
  onTestFinished(async () => {
    // The whole group, since npx stands between.
    if (child.exitCode === null) process.kill(-child.pid, 'SIGTERM');
    await closed;
  });
  return new Promise((resolve, reject) => {
    let output = '';
    child.stderr.on('data', (chunk) => (output += chunk));
    child.stdout.on('data', (chunk) => {
      output += chunk;
      const url = /(http:\S+)\s/.exec(output)?.[1];
      if (url) resolve(url);
    });
    closed.then(() => reject(new Error(`${args.join(' ')} ended before it served:\n${output}`)));
  });
}
