import { spawnSync } from 'node:child_process';
import { chmodSync, chownSync, cpSync, existsSync, mkdtempSync, readdirSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';

const DEBIAN = '/usr/lib/postgresql';
const OLDEST_VERSION = 15;
const NOBODY = 65_534;

/** Whom the programs run as. PostgreSQL and PgBouncer refuse to run as root. */
export const owner = process.getuid?.() === 0 ? { uid: NOBODY, gid: NOBODY } : {};

const versionAt = (bin, user = {}) =>
  Number(/\d+/.exec(String(spawnSync(join(bin, 'postgres'), ['--version'], { ...user, cwd: '/' }).stdout))?.[0] ?? 0);

/** A new temporary folder that the programs can use. Root's own TMPDIR may be closed to them. */
export function ownFolder() {
  const isOpen = !owner.uid || spawnSync('test', ['-x', tmpdir()], { ...owner, cwd: '/' }).status === 0;
  const folder = mkdtempSync(join(isOpen ? tmpdir() : '/tmp', 'edgewise-test-'));
  if (owner.uid) chownSync(folder, owner.uid, owner.gid);
  return folder;
}

/** POSTGRES_BIN, else the system's own build. */
function findBin() {
  if (process.env.POSTGRES_BIN) return process.env.POSTGRES_BIN;
  const versions = existsSync(DEBIAN) ? readdirSync(DEBIAN).sort((a, b) => b - a) : [];
  const candidates = [...versions.map((version) => join(DEBIAN, version, 'bin')), ...process.env.PATH.split(delimiter)];
  const hasContrib = (bin) =>
    ['share/extension', 'share/postgresql/extension', `../../../share/postgresql/${versionAt(bin)}/extension`].some(
      (folder) => existsSync(join(dirname(realpathSync(join(bin, 'postgres'))), '..', folder, 'citext.control')),
    );
  const installed = candidates.find((bin) => versionAt(bin) >= OLDEST_VERSION && hasContrib(bin));
  if (installed) return installed;
  throw new Error(
    'PostgreSQL 15 or later is needed, with its contrib modules. Install it, or set POSTGRES_BIN to its folder.',
  );
}

/** The folder of PostgreSQL's programs. One that their user cannot enter, such as root's home, is copied. */
export async function postgresPrograms() {
  const bin = findBin();
  if (versionAt(bin) === 0)
    throw new Error(`${join(bin, 'postgres')} does not run. Set POSTGRES_BIN to a PostgreSQL 15 or later.`);
  if (versionAt(bin, owner) > 0) return { bin, remove() {} };
  const copy = ownFolder();
  cpSync(dirname(bin), copy, { recursive: true, verbatimSymlinks: true });
  // A strict umask has closed the files to others too.
  for (const entry of readdirSync(copy, { recursive: true, withFileTypes: true }))
    if (!entry.isSymbolicLink()) chmodSync(join(entry.parentPath, entry.name), 0o755);
  return { bin: join(copy, 'bin'), remove: () => rmSync(copy, { recursive: true, force: true }) };
}
