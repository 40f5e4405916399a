import { mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { format } from 'node:util';
import { afterAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { MIGRATION } from '../../src/db/migration.js';
import { SAMPLE_DATA } from '../../src/db/sample-data.js';
import { createDatabase } from '../support/database.js';
import { generateTypes, typeErrors } from '../support/typescript.js';
import { post, stagesOf, writeFiles } from './examples.js';

/** The pages whose code is compiled and run, on the sample data. `examples.ts` says how a page is read. */
const PAGES = [
  'README.md',
  'docs/guide.md',
  'docs/recipes.md',
  'docs/api.md',
  'docs/cursors.md',
  'docs/generated-api.md',
];

/** Where the package's entries are, seen from a stage's folder. */
const ENTRIES = { edgewise: '../../../../src/index.js', 'edgewise/engine': '../../../../src/engine/index.js' };

const root = mkdtempSync(fileURLToPath(new URL('./built-', import.meta.url)));
afterAll(() => rmSync(root, { recursive: true }));

const tsconfig = { extends: '../../../tsconfig.json', compilerOptions: { rootDir: '../../..' }, include: ['.'] };
writeFiles(root, { 'tsconfig.json': JSON.stringify(tsconfig) });

const pages = [];
for (const page of PAGES) {
  const stages = stagesOf(page).map((stage, index) => ({
    ...stage,
    folder: join(root, `${page.replaceAll('/', '-')}-${index}`),
  }));
  for (const { folder, files } of stages) {
    const linked = (code) => code.replace(/(?<=from ')edgewise[^']*/g, (entry) => ENTRIES[entry]);
    writeFiles(folder, Object.fromEntries(Object.entries(files).map(([name, code]) => [name, linked(code)])));
    if (files['codegen.json']) await generateTypes(folder);
  }
  pages.push({ page, stages, database: await createDatabase(MIGRATION + SAMPLE_DATA) });
}

it('compiles every example under strict', async () => {
  expect(await typeErrors(root)).toBe('');
});

describe.each(pages)('$page', ({ stages, database }) => {
  it.each(stages.map((stage) => [stage.section, stage]))('runs from %s', async (_, stage) => {
    const { folder, files, operations, scripts, sql } = stage;
    for (const text of sql) await database.rows(text);
    vi.stubEnv('DATABASE_URL', database.url).stubEnv('PORT', '0');
    const log = vi.spyOn(console, 'log').mockImplementation(() => {});
    onTestFinished(async () => {
      log.mockRestore();
      // The listener is for the reason that `openPool` gives.
      if (files['db.ts']) await (await import(join(folder, 'db.ts'))).db.$client.on('error', () => {}).end();
    });
    const run = async (file) => {
      log.mockClear();
      const exports = await import(join(folder, file));
      return { exports, output: log.mock.calls.map((values) => `${format(...values)}\n`).join('') };
    };

    for (const { file, output } of scripts) expect.soft((await run(file)).output, file).toBe(output);
    if (!files['server.ts'] && operations.length === 0) return;
    const { exports, output } = await run('server.ts');
    onTestFinished(() => exports.server.stop());
    const [url] = /http:\S+/.exec(output);
    expect(await post(url, '{ __typename }')).toEqual({ __typename: 'Query' });
    for (const { query, data } of operations) expect.soft(await post(url, query), query).toEqual(data);
  });
});
