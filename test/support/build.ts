import { execFile } from 'node:child_process';
import { copyFile, mkdir, mkdtemp, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** Compiles the command for this run alone: it starts in a third of the time that it takes through tsx. */
export async function buildCommand() {
  const cache = join(ROOT, 'node_modules', '.cache');
  await mkdir(cache, { recursive: true });
  const folder = await mkdtemp(join(cache, 'edgewise-'));
  const tsc = [join(ROOT, 'node_modules/typescript/bin/tsc'), '--noCheck', '--declaration', 'false'];
  const rebuild = () =>
    Promise.all([
      promisify(execFile)(process.execPath, [...tsc, '--outDir', join(folder, 'dist')], { cwd: ROOT }),
      ...['package.json', 'schema.graphql'].map((file) => copyFile(join(ROOT, file), join(folder, file))),
    ]);
  await rebuild();
  return { path: join(folder, 'dist', 'cli.js'), rebuild, remove: () => rm(folder, { recursive: true, force: true }) };
}
