import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { owner, ownFolder, postgresPrograms } from './postgres-programs.js';

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

/** A real PostgreSQL server of its own, on loopback, in a temporary folder: a new one, or a replica of `primary`. */
export async function startPostgres({ primary, env } = {}) {
  const programs = await postgresPrograms();
  const folder = ownFolder();
  const run = async (program, ...args) => {
    const options = { ...owner, cwd: folder, env: { ...process.env, ...env }, stdio: ['ignore', 'ignore', 'pipe'] };
    const child = spawn(join(programs.bin, program), ['-D', folder, ...args], options);
    let complaints = '';
    child.stderr.on('data', (chunk) => (complaints += chunk));
    const [code] = await once(child, 'exit');
    if (code !== 0) throw new Error(`${program} failed: ${complaints}`);
  };
  if (primary) await run('pg_basebackup', '-d', primary.url, '-R', '--checkpoint=fast', '--no-sync');
  else await run('initdb', '-U', 'postgres', '-A', 'trust', '-E', 'UTF8', '--locale=C', '--no-sync');
  const port = await freePort();
  const settings = [
    `port=${port}`,
    "listen_addresses='127.0.0.1'",
    "unix_socket_directories=''",
    'fsync=off',
    'max_connections=200',
  ];
  appendFileSync(join(folder, 'postgresql.conf'), `${settings.join('\n')}\n`);

  const start = () => run('pg_ctl', 'start', '-l', join(folder, 'log'));
  await start();
  return {
    url: `postgres://postgres@127.0.0.1:${port}/postgres`,
    start,
    stop: () => run('pg_ctl', 'stop', '-m', 'fast'),
    /** With no checkpoint and no goodbye. */
    crash: () => run('pg_ctl', 'stop', '-m', 'immediate'),
    async remove() {
      await run('pg_ctl', 'stop', '-m', 'immediate').catch(() => {});
      rmSync(folder, { recursive: true, force: true });
      programs.remove();
    },
  };
}
