// Builds dist/: ES modules and types by tsc, and from those a CommonJS form of each entry point.
import { execSync } from 'node:child_process';
import { cpSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { buildSync } from 'esbuild';

const { dependencies, peerDependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
/** It has no CommonJS form, which Jest needs, so its AES-SIV is copied in. */
const BUNDLED = '@noble/ciphers';

rmSync('dist', { recursive: true, force: true });
execSync('tsc', { stdio: 'inherit' });

// The same declarations, in a folder where they mean Drizzle's CommonJS types.
for (const path of ['index.d.ts', 'connections', 'engine'])
  cpSync(`dist/${path}`, `dist/cjs/${path}`, {
    recursive: true,
    filter: (file) => file.endsWith('.d.ts') || statSync(file).isDirectory(),
  });
writeFileSync('dist/cjs/package.json', '{ "type": "commonjs" }\n');

buildSync({
  entryPoints: ['dist/index.js', 'dist/engine/index.js'],
  outdir: 'dist/cjs',
  bundle: true,
  format: 'cjs',
  platform: 'node',
  target: 'node20',
  external: Object.keys({ ...dependencies, ...peerDependencies }).filter((name) => name !== BUNDLED),
  footer: { js: `/*! ${BUNDLED}\n${readFileSync(`node_modules/${BUNDLED}/LICENSE`, 'utf8')}*/` },
  logLevel: 'warning',
});
