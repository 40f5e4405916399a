import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { beforeAll, describe, expect, it } from 'vitest';
import { post, stagesOf, writeFiles } from '../docs/examples.js';
import { createDatabase } from '../support/database.js';
import { temporaryFolder } from '../support/server.js';
import { REPOSITORY, run, serve, version } from './projects.js';

const [example] = stagesOf('README.md');

const tarball = join(temporaryFolder(), `edgewise-${version}.tgz`);
beforeAll(() => run(REPOSITORY, 'npm', 'pack', '--pack-destination', join(tarball, '..')));

describe('the tarball', () => {
  it('holds the build and nothing of the sources or tests', async () => {
    const paths = (await run(REPOSITORY, 'tar', '-tzf', tarball)).trim().split('\n');
    const top = new Set(paths.map((path) => path.split('/')[1]));
    expect([...top].sort()).toEqual([
      'CONTRIBUTING.md',
      'LICENSE',
      'README.md',
      'SECURITY.md',
      'dist',
      'docs',
      'package.json',
      'schema.graphql',
    ]);
  });

  it('passes publint', async () => {
    expect(await run(REPOSITORY, 'npx', '--no', '--', 'publint', tarball, '--strict')).toContain('All good');
  });

  it('passes are-the-types-wrong', async () => {
    await expect(run(REPOSITORY, 'npx', '--no', '--', 'attw', tarball)).resolves.toContain('edgewise');
  });
});

// A git URL installs the last commit, without changes that are not committed.
const SOURCES = { 'the tarball': tarball, 'a git URL': `git+${pathToFileURL(REPOSITORY).href.replace(/\/$/, '')}` };

describe.each(Object.entries(SOURCES))('an empty project that installs %s', async (_, source) => {
  const project = temporaryFolder();
  const { url: DATABASE_URL } = await createDatabase();
  const node = (...args) => run(project, process.execPath, ...args);

  beforeAll(async () => {
    const compilerOptions = {
      strict: true,
      module: 'nodenext',
      declaration: true,
      skipLibCheck: true,
      types: ['node'],
    };
    writeFiles(project, {
      ...example.files,
      'package.json': JSON.stringify({ type: 'module' }),
      'tsconfig.json': JSON.stringify({ compilerOptions }),
    });
    const readme = readFileSync(join(REPOSITORY, 'README.md'), 'utf8');
    for (const [, words] of readme.matchAll(/^npm install (.+)$/gm)) {
      const args = words.split(' ').map((word) => (word === `./edgewise-${version}.tgz` ? source : word));
      await run(project, 'npm', 'install', '--no-audit', '--no-fund', ...args);
    }
  });

  it("type-checks the README's example under strict, as ESM and from CommonJS", async () => {
    writeFiles(project, {
      'exported-values.ts': readFileSync(new URL('./exported-values.ts', import.meta.url), 'utf8'),
      'required.cts': `import edgewise = require('edgewise');\nexport const sdl: string = edgewise.connectionTypeDefs('A');`,
    });
    expect(await run(project, 'npx', '--no', '--', 'tsc', '--noEmit')).toBe('');
  });

  it("runs the README's example, on the tables that the command seeds", async () => {
    await serve(project, { DATABASE_URL }, 'edgewise', 'demo', '--seed');
    const url = await serve(project, { DATABASE_URL }, 'tsx', 'server.ts');
    const [{ query, data }] = example.operations;
    expect(await post(url, query)).toEqual(data);
  });

  it('serves the demo with no database', async () => {
    const url = await serve(project, {}, 'edgewise', 'demo');
    const [{ query, data }] = example.operations;
    expect(await post(url, query)).toEqual(data);
    expect(await (await fetch(url, { headers: { accept: 'text/html' } })).text()).toContain('<html');
  });

  it('pages from CommonJS, with the tables of the CommonJS build of Drizzle', async () => {
    const script = `
      const { desc } = require('drizzle-orm');
      const { drizzle } = require('drizzle-orm/pglite');
      const { integer, pgTable } = require('drizzle-orm/pg-core');
      const { paginate } = require('edgewise');
      const numbers = pgTable('numbers', { n: integer().primaryKey() });
      const db = drizzle();
      db.execute('create table numbers as select generate_series(1, 5) n')
        .then(() => paginate(db, numbers, { orderBy: [desc(numbers.n)], last: 2 }))
        .then((page) => console.log(JSON.stringify(page.nodes)))
        .then(() => db.$client.close());`;
    expect(JSON.parse(await node('--input-type=commonjs', '-e', script))).toEqual([{ n: 2 }, { n: 1 }]);
  });

  it('loads no HTTP framework, driver or embedded database on import', async () => {
    writeFiles(project, {
      'hooks.js': `
        import { writeSync } from 'node:fs';
        export const load = (url, context, next) => (writeSync(1, url + '\\n'), next(url, context));`,
    });
    const script = `
      import { createRequire, register } from 'node:module';
      register('./hooks.js', import.meta.url);
      await import('edgewise');
      console.log(Object.keys(createRequire(import.meta.url).cache).join('\\n'));`;
    const loaded = await node('--input-type=module', '-e', script);
    const packages = new Set(loaded.match(/(?<=node_modules\/)(@[^/]+\/)?[^/]+/g));
    expect([...packages]).toEqual(expect.arrayContaining(['edgewise', 'drizzle-orm', 'graphql']));
    const unwanted = /^(@apollo\/|@electric-sql\/|pg$|pg-|postgres$|pino|ws$|graphql-ws$|jose$|express$)/;
    expect([...packages].filter((name) => unwanted.test(name))).toEqual([]);
    expect(loaded).not.toMatch(/^node:(http|net)|edgewise\/dist\/(server|db|engine)\//m);
  });
});
