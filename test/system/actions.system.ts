import { describe, expect, test } from 'vitest';
import { action, answer, endpoint, fields, serve, startHandler, waitUntil } from '../engine/custom-api.js';
import { createDatabase } from '../support/database.js';
import { temporaryFolder } from '../support/server.js';

const handler = await startHandler();
// A database for each test, since any server on one may deliver its runs.
const [crashing, stopping, shared, failing] = await Promise.all(Array.from({ length: 4 }, () => createDatabase()));

const job = (timeout) =>
  action('job', {
    kind: 'asynchronous',
    handler: handler.url,
    arguments: fields({ key: 'String!' }),
    output_type: 'Int!',
    timeout,
  });
const start = async ({ graphql }, { key }) => (await graphql(`mutation { job(key: "${key}") }`)).data.job;
const finished = ({ graphql }, id) =>
  waitUntil(async () => {
    const { data } = await graphql(`{ job(id: "${id}") { output errors } }`);
    expect(data.job).not.toEqual({ output: null, errors: null });
    return data.job;
  }, 60_000);
const keysOf = ({ calls }) => calls.map(({ headers }) => headers['idempotency-key']);
const silentAtFirst = () => handler.on((response, count) => count > 1 && answer(response, 200, count));

describe.concurrent('the queue of actions', () => {
  test('after kill -9 in mid-delivery, another server delivers within the timeout and 15 s', async () => {
    const env = { DATABASE_URL: crashing.url };
    const [first, script] = [await serve(env), silentAtFirst()];
    await first.apply(job(5));
    const id = await start(first, script);
    await waitUntil(() => expect(script.calls).toHaveLength(1));
    await first.stop('SIGKILL');

    expect(await finished(await serve(env), id)).toEqual({ output: 2, errors: null });
    expect(keysOf(script)).toEqual([id, id]);
    expect(script.calls[1].at - script.calls[0].at).toBeLessThan(20_000);
  });

  test('a shutdown finishes what it can in its time, and hands the rest back', async () => {
    const env = { DATABASE_URL: stopping.url, EDGEWISE_SHUTDOWN_TIMEOUT_MS: '3000' };
    const first = await serve(env);
    await first.apply(job(3600));
    const responses = [];
    const [quick, stuck] = [handler.on((response) => responses.push(response)), silentAtFirst()];
    const ids = [await start(first, quick), await start(first, stuck)];
    await waitUntil(() => expect([...quick.calls, ...stuck.calls]).toHaveLength(2));
    const exited = first.stop();
    await waitUntil(() => expect(fetch(`${first.url}/healthz`)).rejects.toThrow());
    answer(responses[0], 200, 1);
    expect((await exited).code).toBe(0);

    const second = await serve(env);
    expect(await finished(second, ids[0])).toEqual({ output: 1, errors: null });
    expect(await finished(second, ids[1])).toEqual({ output: 2, errors: null });
    expect(quick.calls).toHaveLength(1);
  });

  test('two healthy servers deliver each run once', async () => {
    const servers = await Promise.all(['a', 'b'].map((NAME) => serve({ DATABASE_URL: shared.url, NAME })));
    const [call] = job(60);
    call.args.definition.headers = [{ name: 'x-server', value_from_env: 'NAME' }];
    await servers[0].apply(call);
    // No answers until both servers hold runs, so that they do share the work.
    const waiting = [];
    const script = handler.on((response) => {
      waiting.push(response);
      if (new Set(script.calls.map(({ headers }) => headers['x-server'])).size === 2)
        for (const each of waiting.splice(0)) answer(each, 200, 1);
    });
    const ids = await Promise.all(Array.from({ length: 300 }, () => start(servers[0], script)));
    const unfinished = 'select from edgewise.action_runs where finished_at is null';
    await waitUntil(async () => expect(await shared.rows(unfinished)).toEqual([]), 60_000);
    expect(keysOf(script).sort()).toEqual(ids.sort());
  });

  test('a handler that keeps failing gets five tries, each after a longer wait', async () => {
    const server = await serve({ DATABASE_URL: failing.url });
    await server.apply(job(30));
    const script = handler.answering(500, {});
    const id = await start(server, script);
    expect(await finished(server, id)).toMatchObject({ errors: { extensions: { reason: 'HANDLER_STATUS' } } });
    expect(keysOf(script)).toEqual(Array(5).fill(id));
    for (const [at, wait] of [1000, 2000, 4000, 8000].entries())
      expect(script.calls[at + 1].at - script.calls[at].at).toBeGreaterThanOrEqual(wait);
  });

  test('the embedded database keeps endpoints, actions and runs across a crash, and cleans up', async () => {
    const env = { EDGEWISE_DATA_DIR: temporaryFolder(), EDGEWISE_ACTION_RETENTION_SECONDS: '3' };
    const [first, script] = [await serve(env), silentAtFirst()];
    await first.apply(
      job(5),
      endpoint('start', 'jobs', 'mutation ($key: String!) { job(key: $key) }'),
      endpoint('result', 'jobs/:id', 'query ($id: uuid!) { job(id: $id) { output } }'),
    );
    const id = (await first.rest('jobs', { json: { key: script.key } })).body.job;
    await waitUntil(() => expect(script.calls).toHaveLength(1));
    await first.stop('SIGKILL');

    const { rest } = await serve(env);
    for (const job of [{ output: 2 }, null])
      await waitUntil(async () => expect((await rest(`jobs/${id}`)).body).toEqual({ job }));
  });
});
