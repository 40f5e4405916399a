import { expect, it } from 'vitest';
import { eventually } from '../../server/faults.js';
import { serveScript } from '../support/served.js';
import { openSocket } from './socket.js';

const { server, run } = await serveScript('create table note (id int primary key); insert into note values (1)');

it.each([
  ['subscription { note { title body } }', /title/],
  ['subscription {\n note { id ', /Syntax/],
  ['subscription ($on: Boolean!) { note @include(if: $on) { id } }', /@include/],
  ['subscription ($on: Boolean!) { ...F } fragment F on subscription_root { note @skip(if: $on) { id } }', /@skip/],
])('tells a socket what it tells HTTP about %s', async (query, cause) => {
  const { errors } = await run(query, { on: true });
  expect(errors[0].message).toMatch(cause);
  const operation = (await openSocket(server)).subscribe(query, { on: true });
  await eventually(operation.errors).toEqual(errors);
});

it('takes a variable switch below the root field', async () => {
  const operation = (await openSocket(server)).subscribe(
    'subscription ($on: Boolean!) { note { id @include(if: $on) } }',
    { on: true },
  );
  await eventually(operation.latest).toEqual({ note: [{ id: 1 }] });
});
