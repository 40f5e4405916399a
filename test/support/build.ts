import { mkdir, mkdtemp, readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { build } from 'esbuild';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** Lets the source find the files beside it, such as schema.graphql. */
const keepLocations = {
  name: 'keep-locations',
  setup: (bundler) =>
    bundler.onLoad({ filter: /\.ts$/ }, async ({ path }) => ({
      contents: (await readFile(path, 'utf8')).replaceAll('import.meta.url', JSON.stringify(pathToFileURL(path))),
      loader: 'ts',
    })),
};

/**
 * Bundles the command for this run alone. The tests start it over a hundred times, and finding its modules would take
 * most of each start. `npm run test:package` runs the command as it is published.
 */
export async function buildCommand() {
  const cache = join(ROOT, 'node_modules', '.cache');
  await mkdir(cache, { recursive: true });
  const folder = await mkdtemp(join(cache, 'edgewise-'));
  const rebuild = () =>
    build({
      entryPoints: [join(ROOT, 'src/cli.ts')],
      outdir: folder,
      outExtension: { '.js': '.mjs' },
      bundle: true,
      splitting: true,
      platform: 'node',
      format: 'esm',
      target: `node${process.versions.node}`,
      // It loads WebAssembly from its own folder.
      external: ['@electric-sql/pglite'],
      banner: { js: "const require = process.getBuiltinModule('module').createRequire(import.meta.url);" },
      plugins: [keepLocations],
    });
  await rebuild();
  return { path: join(folder, 'cli.mjs'), rebuild, remove: () => rm(folder, { recursive: true, force: true }) };
}
