// Installs and builds what the benchmark needs, then hands over to the Node binary that all servers share.
import { execSync, spawnSync } from 'node:child_process';
import { statSync } from 'node:fs';
import { join } from 'node:path';

const bench = import.meta.dirname;
const root = join(bench, '..');

const changedAt = (...path) => statSync(join(...path), { throwIfNoEntry: false })?.mtimeMs ?? 0;
// Standard output is kept for the report.
const run = (command, cwd) => execSync(command, { cwd, stdio: ['ignore', 2, 2] });

if (!process.argv.includes('--help')) {
  if (!changedAt(root, 'node_modules')) run('npm ci', root);
  else run('npm run --silent build', root);
}
if (changedAt(bench, 'package-lock.json') > changedAt(bench, 'node_modules/.package-lock.json')) {
  // PostGraphile warns about the Node that runs npm, which is not the one that it will run on.
  run('npm ci --loglevel=error', bench);
}

const node = join(bench, 'node_modules/node/bin/node');
const { status, error } = spawnSync(node, [join(bench, 'main.ts'), ...process.argv.slice(2)], { stdio: 'inherit' });
if (error) throw error;
process.exitCode = status ?? 1;
