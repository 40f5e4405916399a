import { describe, expect, test } from 'vitest';
import { createDatabase } from '../support/database.js';
import { ADMIN, action, answer, createRole, fields, serve, startHandler, tokenFor, waitUntil } from './custom-api.js';

const database = await createDatabase('create table notes (id int primary key)');
const { rows } = database;
const member = await createRole(database);
await rows(`grant select, insert on notes to ${member}`);
const handler = await startHandler();
const env = { DATABASE_URL: database.url, API_KEY: 'the-api-key' };
const server = await serve(env);
const { graphql, apply } = server;

const now = { handler: handler.url, arguments: fields({ key: 'String!', text: 'String' }), output_type: 'Report!' };
const later = {
  ...now,
  kind: 'asynchronous',
  forward_client_headers: true,
  headers: [{ name: 'x-api-key', value_from_env: 'API_KEY' }],
};
await apply(
  { type: 'set_custom_types', args: { objects: [{ name: 'Report', fields: fields({ text: 'String!' }) }] } },
  action('check', { ...now, output_type: 'Report' }, [member]),
  action('report', later, [member, 'guest']),
);

const DONE = { text: 'Done' };
const RESULT = '($id: uuid!) { result: report(id: $id) { output { text } errors } }';
const start = async ({ key }, headers, name = 'report') =>
  (await graphql(`mutation { id: ${name}(key: "${key}") }`, {}, headers)).data.id;
const resultOf = async (id, headers) => (await graphql(`query ${RESULT}`, { id }, headers)).data.result;
const runOf = async (id) => (await rows('select * from edgewise.action_runs where id = $1', [id]))[0];
const finished = (id) =>
  waitUntil(async () => {
    expect((await runOf(id)).finished_at).not.toBeNull();
    return resultOf(id);
  });

/** A script that answers once it is told to. */
function held() {
  let release = () => {};
  const released = new Promise((resolve) => {
    release = resolve;
  });
  return { ...handler.on((response) => released.then(() => answer(response, 200, DONE))), release };
}

describe.concurrent('an asynchronous action', () => {
  test('is stored before its id returns, and keeps no secret or credential afterwards', async () => {
    const script = held();
    const headers = await tokenFor(member, '7');
    const id = await start(script, { ...headers, 'idempotency-key': 'forged' });
    expect(await runOf(id)).toMatchObject({ action: 'report', finished_at: null });
    expect(JSON.stringify(await runOf(id))).not.toContain(env.API_KEY);
    expect(await resultOf(id, headers)).toEqual({ output: null, errors: null });

    script.release();
    expect(await finished(id)).toEqual({ output: DONE, errors: null });
    expect(script.calls).toMatchObject([{ headers: { ...headers, 'idempotency-key': id, 'x-api-key': env.API_KEY } }]);
    expect(JSON.stringify(await runOf(id))).not.toContain(headers.authorization);
  });

  test('shows its result to its own caller and to admins alone, by query and by subscription', async () => {
    const script = held();
    const [own, ...others] = await Promise.all([tokenFor(member, '7'), tokenFor(member, '8'), tokenFor('guest', '7')]);
    const id = await start(script, own);
    const sockets = [own, ADMIN, ...others].map((each) => server.subscribe(`subscription ${RESULT}`, { id }, each));
    const seen = () => sockets.map(({ results }) => results.map(({ data }) => data.result));
    await waitUntil(() => expect(seen().flat()).toHaveLength(4));
    script.release();
    const states = [null, DONE].map((output) => ({ output, errors: null }));
    await waitUntil(() => expect(seen()).toEqual([states, states, [null], [null]]));
    await Promise.all(sockets.map(({ close }) => close()));

    const read = await Promise.all([own, ADMIN, ...others].map((each) => resultOf(id, each)));
    expect(read).toEqual([states[1], states[1], null, null]);
    const { errors } = await graphql(`query ${RESULT}`, { id }, await tokenFor('stranger', '7'));
    expect(errors[0].extensions.reason).toBe('PERMISSION_DENIED');
    expect([await resultOf(crypto.randomUUID()), await resultOf('nonsense')]).toEqual([null, null]);
  });

  test('carries any text there and back', async () => {
    const text = 'NUL \0, half \ud800, \\u0000 and 😀';
    const { key } = handler.on((response, _, { input }) => answer(response, 200, { text: input.text }));
    const { data } = await graphql(`mutation ($text: String) { report(key: "${key}", text: $text) }`, { text });
    expect(await finished(data.report)).toEqual({ output: { text }, errors: null });
  });

  test.each([
    ['a 503', (response) => answer(response, 503, {})],
    ['a hang-up', (response) => response.destroy()],
  ])('is tried again under the same key after %s', async (_, fail) => {
    const script = handler.on((response, count) => (count === 1 ? fail(response) : answer(response, 200, DONE)));
    const id = await start(script);
    expect(await finished(id)).toEqual({ output: DONE, errors: null });
    expect(script.calls.map(({ headers }) => headers['idempotency-key'])).toEqual([id, id]);
  });

  test.each([
    [400, { message: 'No', code: 'refused' }, { error: 'No', path: '$', code: 'refused' }],
    [200, { text: 5 }, { code: 'ACTION_FAILED', extensions: { reason: 'HANDLER_REPLY' } }],
  ])('ends at once with a %i of %j', async (status, body, errors) => {
    const script = handler.answering(status, body);
    expect(await finished(await start(script))).toMatchObject({ output: null, errors });
    expect(script.calls).toHaveLength(1);
  });

  test('keeps its key when a configured header has the same name', async () => {
    await apply(action('keyed', { ...later, headers: [{ name: 'Idempotency-Key', value: 'constant' }] }));
    const script = handler.answering(200, DONE);
    const id = await start(script, ADMIN, 'keyed');
    await waitUntil(() => expect(script.calls).toMatchObject([{ headers: { 'idempotency-key': id } }]));
  });

  test.each([
    [undefined, 0],
    [false, 1],
  ])('dropped with clear_data: %s keeps %i results', async (clear_data, count) => {
    const name = `dropped_${count}`;
    await apply(action(name, later));
    await finished(await start(handler.answering(200, DONE), ADMIN, name));
    await apply({ type: 'drop_action', args: { name, clear_data } });
    expect(await rows('select from edgewise.action_runs where action = $1', [name])).toHaveLength(count);
  });

  // Rows like this one wait in users' databases across upgrades. Add a test for a new format, and keep this one.
  test('is delivered from a row of format 1', async () => {
    const { key, calls } = handler.answering(200, DONE);
    const id = '7d1f3c52-9a0e-4b6d-8c21-5e4f6a7b8c9d';
    const session = '{"x-hasura-role": "guest", "x-hasura-user-id": "7"}';
    const body = `{"action": {"name": "report"}, "input": {"key": "${key}"}, "session_variables": ${session}, "request_query": "mutation { report }"}`;
    await rows(
      `insert into edgewise.action_runs (id, action, session, request, timeout, tries, created_at, due_at, finished_at, output, errors)
       values ($1, 'report', $2, $3, '00:00:30', 1, '2025-01-01 00:00+00', '2025-01-01 00:00:01+00', null, null, null)`,
      [id, session, `{"body": ${body}, "headers": {"x-trace": "abc"}}`],
    );
    await finished(id);
    expect(calls).toMatchObject([{ body: JSON.parse(body), headers: { 'x-trace': 'abc', 'idempotency-key': id } }]);
    expect(await resultOf(id, await tokenFor('guest', '7'))).toEqual({ output: DONE, errors: null });
    expect(await runOf(id)).toMatchObject({ tries: 2, due_at: null, request: null, output: DONE, errors: null });
  });
});

describe.concurrent('among table mutations', () => {
  const insert = (alias, id) => `${alias}: insert_notes_one(object: { id: ${id} }) { id }`;
  const stored = async (...ids) => (await rows('select id from notes where id = any($1)', [ids])).map(({ id }) => id);
  const queued = ({ key }) => rows(`select from edgewise.action_runs where request::text like $1`, [`%"${key}"%`]);

  test("actions run in their turn, and a role's writes and runs commit together", async () => {
    const [first, second] = [handler.answering(200, DONE), handler.answering(200, DONE)];
    const operation = `mutation { ${insert('a', 1)} check(key: "${first.key}") { text } report(key: "${second.key}") ${insert('b', 2)} }`;
    const { data } = await graphql(operation, {}, await tokenFor(member, '7'));
    expect(data).toEqual({ a: { id: 1 }, check: DONE, report: expect.any(String), b: { id: 2 } });
    expect(await stored(1, 2)).toEqual([1, 2]);
    expect(await finished(data.report)).toEqual({ output: DONE, errors: null });
  });

  test('a write after a queued run still has no more than the privileges of its role', async () => {
    const script = held();
    const operation = `mutation { ${insert('a', 3)} report(key: "${script.key}") delete_notes_by_pk(id: 3) { id } }`;
    const reply = await graphql(operation, {}, await tokenFor(member, '7'));
    expect(reply).toMatchObject({ data: null, errors: [{ extensions: { reason: 'PERMISSION_DENIED' } }] });
    expect([await stored(3), await queued(script), script.calls]).toEqual([[], [], []]);
  });

  test("a handler's refusal undoes the writes before it, and stops what follows", async () => {
    const [refusing, next] = [handler.answering(400, { message: 'No' }), held()];
    const reply = await graphql(
      `mutation { ${insert('a', 4)} check(key: "${refusing.key}") { text } ${insert('b', 5)} report(key: "${next.key}") }`,
    );
    expect(reply).toMatchObject({ data: null, errors: [{ message: 'No', path: ['check'] }] });
    expect([await stored(4, 5), await queued(next)]).toEqual([[], []]);
  });

  test('a refusal before any write stops what follows, and is reported once', async () => {
    const [refusing, next] = [handler.answering(400, { message: 'No' }), handler.answering(200, DONE)];
    const reply = await graphql(
      `mutation { check(key: "${refusing.key}") { text } ${insert('a', 6)} again: check(key: "${next.key}") { text } }`,
    );
    expect(reply.errors).toMatchObject([{ message: 'No', path: ['check'] }]);
    expect([await stored(6), next.calls]).toEqual([[], []]);
  });

  test('a failed write keeps a later handler from being called', async () => {
    const { key, calls } = handler.answering(200, DONE);
    const reply = await graphql(`mutation { ${insert('a', 7)} ${insert('b', 7)} check(key: "${key}") { text } }`);
    expect(reply).toMatchObject({ data: null, errors: [{ extensions: { reason: 'CONSTRAINT_VIOLATION' } }] });
    expect([await stored(7), calls]).toEqual([[], []]);
  });
});

test('results are deleted after a week, as are runs whose action has been gone that long', async () => {
  const old = await createRuns([
    ['report', null, '8 days'],
    ['gone', '8 days', null],
  ]);
  const recent = await createRuns([
    ['report', null, '6 days'],
    ['gone', '6 days', null],
  ]);
  // A server cleans up as it starts.
  const second = await serve(env);
  const left = async () => (await Promise.all([...old, ...recent].map(runOf))).flatMap((run) => run?.id ?? []);
  await waitUntil(async () => expect(await left()).toEqual(recent));
  await second.stop();
});

async function createRuns(runs) {
  const ids = [];
  for (const values of runs) {
    const [{ id }] = await rows(
      `insert into edgewise.action_runs (id, action, session, timeout, due_at, finished_at)
       values (gen_random_uuid(), $1, '{}', '30 s', now() - $2::interval, now() - $3::interval) returning id`,
      values,
    );
    ids.push(id);
  }
  return ids;
}
