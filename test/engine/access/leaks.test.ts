import { expect, it } from 'vitest';
import { eventually } from '../../server/faults.js';
import { runCli } from '../../support/server.js';
import { openSocket } from '../live/socket.js';
import { serveScript } from '../support/served.js';

const { server, run, change } = await serveScript(
  `create schema private; create table private.note (id int primary key, secret_text text);
  create table plain (id int); create table event (id int) partition by range (id);
  alter table private.note enable row level security; alter table event enable row level security;
  create view owner_view as table private.note;
  create view invoker_view with (security_invoker = on) as table private.note;
  create view private.hidden as table private.note;
  create view view_of_view with (security_invoker) as table private.hidden;
  create view plain_view as table plain;
  create materialized view snapshot as table invoker_view;
  create table child () inherits (private.note); create table grandchild () inherits (child);
  create table guarded_child () inherits (private.note); alter table guarded_child enable row level security;
  create table parent (id int); create table private.member () inherits (parent); alter table private.member enable row level security;
  create table early partition of event for values from (0) to (9)`,
  { env: { NODE_ENV: 'production' } },
);

const warnings = () =>
  server
    .output()
    .split('\n')
    .filter((line) => line.includes('"level":40'))
    .map((line) => JSON.parse(line).msg);
const warnedOf = () => warnings().map((message) => /^"public"\."(\w+)"/.exec(message)[1]);

it('warns of each served relation that goes round policies, at start-up and at every change', async () => {
  const leaking = ['child', 'grandchild', 'owner_view', 'parent', 'snapshot', 'view_of_view'];
  await eventually(warnedOf).toEqual(leaking);
  expect(warnings()[2]).toMatch(/"private"\."note".*security_invoker/);
  await change('reload_metadata');
  await change('pg_track_table', { table: 'early' });
  await eventually(warnedOf).toEqual([...leaking, ...leaking, ...leaking, 'early']);
});

it.each([
  ['{ owner_view { secret_tex } }'],
  ['{ owner_view(where: { secret_tex: {} }) { id } }'],
  ['query ($where: owner_view_bool_exp) { owner_view(where: $where) { id } }', { where: { secret_tex: {} } }],
  ['query ($on: [owner_view_select_column!]) { owner_view(distinct_on: $on) { id } }', { on: ['secret_tex'] }],
])('suggests no name in production for %s', async (query, variables) => {
  const operation = (await openSocket(server)).subscribe(query, variables);
  await eventually(operation.error).toBeDefined();
  for (const { message } of [operation.error(), ...(await run(query, variables)).errors]) {
    expect(message).toContain('secret_tex');
    expect(message).not.toMatch(/secret_text|Did you mean/);
  }
});

it.each(['admin-secret', 'cursor-secret'])('does not let an empty --%s switch its variable off', async (flag) => {
  const variable = `EDGEWISE_${flag.toUpperCase().replace('-', '_')}`;
  expect(await runCli(['serve', `--${flag}`, ''], { [variable]: 'a-long-enough-secret' })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(variable),
  });
});
