import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { mkdir, rename, rm, writeFile } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Db } from '../../db/database.js';
import { MIGRATION } from '../../db/migration.js';
import { SAMPLE_DATA } from '../../db/sample-data.js';
import { StartupError } from '../process/startup-error.js';
import { allowCommit, type DatabaseAccess, type DatabaseConnection, type Requester } from './connection.js';

/** The storage format's version, used in the folder name. v1 is a PGlite 0.6 data directory with MIGRATION's tables. */
const FORMAT = 'v1';

/** Opens the embedded database `name` under `folder`, and creates it with sample data the first time. */
export async function openEmbedded(folder: string, name: string): Promise<DatabaseConnection> {
  const [{ PGlite }, { drizzle }] = await Promise.all([
    import('@electric-sql/pglite'),
    import('drizzle-orm/pglite'),
  ]).catch(() => {
    throw new StartupError(
      'No database is set. Set DATABASE_URL, or install @electric-sql/pglite for an embedded one.',
    );
  });
  const path = resolve(folder, `${name}-${FORMAT}`);
  const unlock = await lock(path);
  try {
    if (!existsSync(path)) {
      // Built in a temporary folder and renamed, so that an interrupted first start leaves no partial database.
      const draft = `${path}.draft`;
      await rm(draft, { recursive: true, force: true });
      const fresh = await PGlite.create(draft);
      await fresh.exec(MIGRATION + SAMPLE_DATA);
      await fresh.close();
      await rename(draft, path);
    }
    const client = await PGlite.create(path);
    await client.exec("set timezone = 'UTC'");
    const db: Db = drizzle({ client });
    const accessFor = (requester?: Requester): DatabaseAccess => ({
      db,
      primary: db,
      transaction: (intent, work) =>
        db.transaction(async (tx) => {
          const result = await work(tx);
          if (intent === 'read') return result;
          // PGlite blocks timers while it works, so give the request's timeout a chance to fire.
          await sleep(0);
          allowCommit(requester);
          return result;
        }),
    });
    return {
      ...accessFor(),
      accessFor,
      findFault: () =>
        client.exec('select 1').then(
          () => undefined,
          () => 'the database does not answer',
        ),
      pools: () => [],
      description: `the embedded database in ${path}`,
      runScript: async (script) => void (await client.exec(script)),
      close: () => client.close().finally(unlock),
    };
  } catch (error) {
    await unlock();
    const cause = String((error as Error).message ?? error).split(/\.\s|\n/, 1)[0];
    throw new StartupError(
      `Cannot open the embedded database in ${path}: ${cause}. Move the folder away to start afresh.`,
    );
  }
}

/** PGlite has no lock of its own, and two processes would corrupt its files. */
async function lock(path: string): Promise<() => Promise<void>> {
  const file = `${path}.lock`;
  try {
    await mkdir(dirname(path), { recursive: true });
    await writeFile(resolve(dirname(path), '.gitignore'), `*-${FORMAT}*\n.gitignore\n`, { flag: 'wx' }).catch(() => {});
    if (!claim(file)) {
      const holder = Number(readFileSync(file, 'utf8'));
      // In a container, a stale lock can hold this process's own PID.
      const isStale = !(holder > 0 && holder !== process.pid && isRunning(holder));
      if (isStale) rmSync(file, { force: true });
      if (!isStale || !claim(file)) {
        throw new Error(`process ${holder} is using it. Stop that one, or set EDGEWISE_DATA_DIR to another folder`);
      }
    }
  } catch (error) {
    throw new StartupError(`Cannot open the embedded database in ${path}: ${(error as Error).message}.`);
  }
  return () => rm(file, { force: true });
}

function claim(file: string): boolean {
  try {
    writeFileSync(file, String(process.pid), { flag: 'wx' });
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EEXIST') return false;
    throw error;
  }
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM';
  }
}
