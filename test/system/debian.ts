import { execFile, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, chownSync, existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { freePort } from '../support/postgres-server.js';

const POSTGRES_BIN = process.env.POSTGRES_BIN ?? '/usr/lib/postgresql/15/bin';
const PGBOUNCER = process.env.PGBOUNCER_PATH ?? '/usr/sbin/pgbouncer';

for (const path of [join(POSTGRES_BIN, 'initdb'), PGBOUNCER]) {
  if (!existsSync(path)) {
    throw new Error(`${path} is missing. Install postgresql-15 and pgbouncer, or set POSTGRES_BIN and PGBOUNCER_PATH.`);
  }
}

// Neither program will run as root.
const idOf = (flag) => Number(execFileSync('id', [flag, 'postgres']));
const owner = process.getuid() === 0 ? { uid: idOf('-u'), gid: idOf('-g') } : {};

const run = (program, ...args) => promisify(execFile)(join(POSTGRES_BIN, program), args, { ...owner, cwd: tmpdir() });

function ownFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'edgewise-test-'));
  if (owner.uid) chownSync(folder, owner.uid, owner.gid);
  return folder;
}

/** The system's PostgreSQL on loopback: a new server, or a streaming replica of `primary`. */
export async function startSystemPostgres(primary) {
  const folder = ownFolder();
  if (primary) await run('pg_basebackup', '-D', folder, '-d', primary.url, '-R', '--checkpoint=fast', '--no-sync');
  else await run('initdb', '-D', folder, '-U', 'postgres', '-A', 'trust', '-E', 'UTF8', '--locale=C', '--no-sync');
  const port = await freePort();
  const settings = [`port=${port}`, "listen_addresses='127.0.0.1'", "unix_socket_directories=''", 'fsync=off'];
  appendFileSync(join(folder, 'postgresql.conf'), `${settings.join('\n')}\n`);

  const start = () => run('pg_ctl', 'start', '-D', folder, '-l', join(folder, 'log'));
  const stop = () => run('pg_ctl', 'stop', '-D', folder, '-m', 'immediate');
  await start();
  return {
    url: `postgres://postgres@127.0.0.1:${port}/postgres`,
    start,
    /** As a crash does, with no checkpoint and no goodbye. */
    stop,
    remove: () => stop().finally(() => rmSync(folder, { recursive: true, force: true })),
  };
}

/** PgBouncer in transaction mode, with so few server connections that its clients keep changing places. */
export async function startPgBouncer(databaseUrl) {
  const target = new URL(databaseUrl);
  const folder = ownFolder();
  const port = await freePort();
  const login = `user=${target.username}${target.password && ` password=${target.password}`}`;
  const config = ['[databases]', `* = host=${target.hostname} port=${target.port} ${login}`, '[pgbouncer]'];
  config.push('listen_addr = 127.0.0.1', `listen_port = ${port}`, 'unix_socket_dir =', 'auth_type = any');
  config.push('pool_mode = transaction', 'default_pool_size = 3', 'server_round_robin = 1');
  writeFileSync(join(folder, 'pgbouncer.ini'), `${config.join('\n')}\n`, { mode: 0o644 });

  const child = spawn(PGBOUNCER, [join(folder, 'pgbouncer.ini')], { ...owner, stdio: ['ignore', 'ignore', 'pipe'] });
  const exited = once(child, 'exit');
  await new Promise((resolve, reject) => {
    let log = '';
    child.stderr.on('data', (chunk) => {
      log = log.slice(-2000) + chunk;
      if (log.includes('process up')) resolve();
    });
    exited.then(() => reject(new Error(`PgBouncer did not start:\n${log}`)));
  });
  return {
    url: Object.assign(target, { host: `127.0.0.1:${port}` }).href,
    async remove() {
      child.kill('SIGKILL');
      await exited;
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
