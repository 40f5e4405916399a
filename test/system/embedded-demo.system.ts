import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CREATE, created, health, reasonOf } from '../server/faults.js';
import { runCli, startServer, temporaryFolder } from '../support/server.js';

test('the embedded database serves samples, admits one process, and keeps writes across a crash', async () => {
  const folder = temporaryFolder();
  const env = { EDGEWISE_DATA_DIR: folder };
  const first = await startServer('demo', { env });
  expect(await health(first)).toBe(200);

  const suggested = JSON.parse(/-d '(.*)'/.exec(first.output())[1]);
  expect((await first.graphql(suggested.query)).data.articles.nodes).toHaveLength(3);
  expect(await first.graphql(CREATE, { title: 'Kept' })).toEqual(created('Kept'));

  const rival = await runCli(['demo'], env);
  expect(rival.code).toBe(1);
  expect(rival.stderr).toMatch(new RegExp(`^edgewise: .*process ${first.process.pid} is using it.*\n$`));

  await first.stop('SIGKILL');
  const second = await startServer('demo', { env });
  expect(await second.graphql('{ articles(first: 1) { totalCount nodes { title } } }')).toEqual({
    data: { articles: { totalCount: 3001, nodes: [{ title: 'Kept' }] } },
  });
  expect(await second.stop('SIGINT')).toMatchObject({ code: 0 });

  // The stored format: a PGlite of another PostgreSQL version needs another folder name.
  expect(readdirSync(folder).sort()).toEqual(['.gitignore', 'demo-v1']);
  expect(readFileSync(join(folder, 'demo-v1', 'PG_VERSION'), 'utf8').trim()).toBe('19');
});

test('a mutation that outlasts the request timeout on the embedded database writes nothing', async () => {
  const env = { EDGEWISE_DATA_DIR: temporaryFolder() };
  const hasty = await startServer('serve', { env, args: ['--request-timeout-ms=200'] });
  const update = 'update_articles(where: {}, _set: { title: "Late" }) { affected_rows }';
  const reply = await hasty.graphql(`mutation { ${Array.from({ length: 40 }, (_, at) => `u${at}: ${update}`)} }`);
  expect(reasonOf(reply)).toBe('REQUEST_TIMEOUT');
  await hasty.stop();
  const patient = await startServer('serve', { env });
  expect(await patient.graphql('{ articles(where: { title: { _eq: "Late" } }) { id } }')).toEqual({
    data: { articles: [] },
  });
});
