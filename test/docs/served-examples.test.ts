import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { MIGRATION } from '../../src/db/migration.js';
import { SAMPLE_DATA } from '../../src/db/sample-data.js';
import { openSocket } from '../engine/live/socket.js';
import { serveScript } from '../engine/support/served.js';
import { eventually, health } from '../server/faults.js';
import { createDatabase } from '../support/database.js';
import { freePort } from '../support/postgres-server.js';
import { runCli, startServer, temporaryFolder } from '../support/server.js';
import { writeFiles } from './examples.js';

// The pages about `edgewise serve`, followed on the sample data. They share one server.
const { server, url, rows } = await serveScript(MIGRATION + SAMPLE_DATA);
const { host } = new URL(server.url);
const project = await createDatabase(MIGRATION + SAMPLE_DATA);

const read = (page) => readFileSync(new URL(`../../docs/${page}`, import.meta.url), 'utf8');
const blocksOf = (page) =>
  Array.from(read(page).matchAll(/^```(\w+)\n(.*?)^```$/gms), ([, language, code]) => ({ language, code }));
const scriptOf = (page) => blocksOf(page).find(({ language }) => language === 'js').code;

async function send(path, body, headers) {
  const request = body && { method: 'POST', body, headers: { 'content-type': 'application/json', ...headers } };
  const response = await fetch(server.url + path, request);
  const reply = await response.json();
  expect([response.status, reply.errors], JSON.stringify(reply)).toEqual([200, undefined]);
  return reply;
}

/** Runs a page's SQL and curl commands, and gives the replies to those. A query has to give the JSON that follows it. */
async function follow(page, edit = (code) => code) {
  const [blocks, replies] = [blocksOf(page), []];
  for (const [at, { language, code }] of blocks.entries()) {
    if (language === 'sql') await rows(code);
    const commands =
      language === 'sh'
        ? edit(code)
            .split(/^curl /m)
            .slice(1)
        : [];
    for (const command of commands) {
      const headers = Object.fromEntries(Array.from(command.matchAll(/-H '(.+?): (.+?)'/g), (each) => each.slice(1)));
      replies.push(await send(/:4000([^\s']*)/.exec(command)[1], /-d '([^']*)'/.exec(command)?.[1], headers));
    }
    if (language !== 'graphql' || blocks[at + 1]?.language !== 'json') continue;
    const { data } = await send('/v1/graphql', JSON.stringify({ query: code }));
    expect(data).toEqual(JSON.parse(blocks[at + 1].code));
  }
  return replies;
}

/** A page's `npx edgewise` commands, each with the variables that stand before it. */
function commandsOf(page) {
  const text = read(page).replaceAll('\\\n', '');
  return Array.from(text.matchAll(/((?:[A-Z_]+=\S+ )*)npx edgewise ([^`\n]+)/g), ([, variables, args]) => ({
    env: Object.fromEntries(Array.from(variables.matchAll(/(\w+)=(\S+)/g), (each) => each.slice(1))),
    args: args.split(' '),
  }));
}

function runScript(code) {
  const child = spawn(process.execPath, ['--input-type=module', '-e', code], { stdio: ['ignore', 'pipe', 'inherit'] });
  onTestFinished(() => child.kill());
  return child;
}

const SUCCESS = { message: 'success' };

test('functions.md', async () => {
  expect(await follow('functions.md')).toEqual([[SUCCESS, SUCCESS]]);
});

test('permissions.md', async () => {
  expect((await follow('permissions.md')).at(-1).data).toEqual({ update_articles: { affected_rows: 75 } });
});

test('rest.md', async () => {
  const [, first, last] = await follow('rest.md');
  expect([first.page, last.page]).toMatchObject([
    { nodes: [{}, {}], pageInfo: { hasNextPage: true } },
    { nodes: [{}, {}], pageInfo: { hasPreviousPage: true } },
  ]);
});

test('actions.md', async () => {
  const port = await freePort();
  const onFreePort = (code) => code.replace('3000', port);
  runScript(onFreePort(scriptOf('actions.md')));
  const ask = () => fetch(`http://127.0.0.1:${port}`, { method: 'POST', body: '{"input":{}}' });
  await eventually(async () => (await ask()).status).toBe(400);
  const [, now, , later] = await follow('actions.md', onFreePort);
  expect(now.data).toEqual({ greet: { text: 'Hello, Ada' } });
  const subscription = blocksOf('actions.md').find(({ language }) => language === 'graphql').code;
  const live = (await openSocket(server)).subscribe(subscription, { id: later.data.greet_later });
  await eventually(live.latest).toMatchObject({ greet_later: { output: now.data.greet, errors: null } });
});

test('subscriptions.md', async () => {
  const [line] = await once(runScript(scriptOf('subscriptions.md').replace('127.0.0.1:4000', host)).stdout, 'data');
  expect(JSON.parse(line).data.articles_connection.nodes).toHaveLength(10);
});

test('metadata.md', async () => {
  expect(await follow('metadata.md')).toEqual([SUCCESS]);
});

test('hasura.md', async () => {
  const folder = temporaryFolder();
  writeFiles(folder, {
    'version.yaml': 'version: 2',
    'tables.yaml': `- table: { schema: public, name: tags }
  select_permissions: [{ role: user, permission: { columns: [id], filter: { id: { _lt: 2 } } } }]`,
  });
  const env = { DATABASE_URL: project.url };
  const [apply, print, serve] = commandsOf('hasura.md');
  expect(await runCli(apply.args.with(-1, folder), env)).toMatchObject({ code: 0 });
  expect((await runCli(print.args, env)).stdout).toContain('type tags {\n  id: Int!\n}');
  const moved = await startServer(serve.args[0], { env: { ...env, ...serve.env } });
  const asUser = (query) => moved.graphql(query, {}, { 'x-hasura-role': 'user' });
  expect(await asUser('{ tags { id } }')).toEqual({ data: { tags: [{ id: 1 }] } });
  const refused = await asUser('{ tags { name } }');
  expect([refused.status, refused.errors[0].extensions.code]).toEqual([200, 'validation-failed']);
});

test('deployment.md', async () => {
  const [{ env, args }] = commandsOf('deployment.md');
  const deployed = await startServer(args[0], { env: { ...env, HOST: '127.0.0.1', DATABASE_URL: url } });
  expect([await health(deployed), (await deployed.graphql('{ __typename }')).status]).toEqual([200, 401]);
});

test('paging.md', async () => {
  const indexes = async () => (await rows(`select from pg_indexes where schemaname = 'public'`)).length;
  const before = await indexes();
  await follow('paging.md');
  expect(await indexes()).toBe(before + 5);
});
