import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { owner, ownFolder } from '../support/postgres-programs.js';
import { freePort } from '../support/postgres-server.js';

const PGBOUNCER = process.env.PGBOUNCER_PATH ?? '/usr/sbin/pgbouncer';
if (!existsSync(PGBOUNCER)) throw new Error(`${PGBOUNCER} is missing. Install pgbouncer, or set PGBOUNCER_PATH.`);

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
