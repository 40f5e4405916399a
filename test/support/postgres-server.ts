import { spawn } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { appendFileSync, chownSync, existsSync, mkdirSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { owner, ownFolder, postgresPrograms } from './postgres-programs.ts';

/** Below the ports that the system hands out, so that no socket takes it while its server is stopped. */
export async function freePort() {
  const port = randomInt(15_000, 32_000);
  const server = createServer().listen(port, '127.0.0.1');
  const isTaken = await once(server, 'listening').then(
    () => false,
    (error) => error.code === 'EADDRINUSE' || Promise.reject(error),
  );
  if (isTaken) return freePort();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

/** A real PostgreSQL server of its own, on loopback, in a temporary folder or in `folder`. With `primary` it is a replica. */
export async function startPostgres({ primary, env, folder = ownFolder(), settings: own = ['fsync=off'] } = {}) {
  const programs = await postgresPrograms();
  mkdirSync(folder, { recursive: true });
  if (owner.uid) chownSync(folder, owner.uid, owner.gid);
  const run = async (program, ...args) => {
    const options = { ...owner, cwd: folder, env: { ...process.env, ...env }, stdio: ['ignore', 'ignore', 'pipe'] };
    const child = spawn(join(programs.bin, program), ['-D', folder, ...args], options);
    let complaints = '';
    child.stderr.on('data', (chunk) => (complaints += chunk));
    const [code] = await once(child, 'exit');
    if (code !== 0) throw new Error(`${program} failed: ${complaints}`);
  };
  if (primary) await run('pg_basebackup', '-d', primary.url, '-R', '--checkpoint=fast', '--no-sync');
  else if (!existsSync(join(folder, 'PG_VERSION')))
    await run('initdb', '-U', 'postgres', '-A', 'trust', '-E', 'UTF8', '--locale=C', '--no-sync');
  const port = await freePort();
  const settings = [
    `port=${port}`,
    "listen_addresses='127.0.0.1'",
    "unix_socket_directories=''",
    'max_connections=200',
    ...own,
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
