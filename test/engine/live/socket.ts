import { once } from 'node:events';
import { onTestFinished } from 'vitest';
import WebSocket from 'ws';
import { eventually } from '../../server/faults.js';

export const socketUrl = (server, path = '/v1/graphql') => server.url.replace('http', 'ws') + path;

/** Speaks the protocol itself, since a client library hides what is sent twice, and connects again. */
export async function openSocket(server, headers, { path, ...options } = {}) {
  const socket = new WebSocket(socketUrl(server, path), 'graphql-transport-ws', options);
  const closed = new Promise((resolve) =>
    socket.on('close', (code, reason) => resolve({ code, reason: String(reason) })),
  );
  const messages = [];
  socket.on('message', (bytes) => messages.push(JSON.parse(bytes)));
  const send = (message) => socket.send(JSON.stringify(message));
  await once(socket, 'open');
  onTestFinished(() => socket.terminate());
  send({ type: 'connection_init', payload: { headers } });
  await Promise.race([once(socket, 'message'), closed]);

  let count = 0;
  function subscribe(query, variables, id = String(++count)) {
    send({ type: 'subscribe', id, payload: { query, variables } });
    const payloads = (type) =>
      messages.filter((each) => each.id === id && each.type === type).map((each) => each.payload);
    return {
      results: () => payloads('next'),
      latest: () => payloads('next').at(-1)?.data,
      /** The first error of the message that ended it. */
      error: () => payloads('error')[0]?.[0],
      errors: () => payloads('error')[0],
      isComplete: () => payloads('complete').length > 0,
      complete: () => send({ type: 'complete', id }),
    };
  }
  return { socket, closed, subscribe };
}

/** A view that counts the statements that read it in a sequence, and always gives the same row. */
export const counter = (name) => `
  create sequence ${name}_reads;
  create view ${name} as select (nextval('${name}_reads') * 0)::int as zero;
  grant select on ${name} to public; grant usage on ${name}_reads to public;`;

export const readsOf = async (rows, name) =>
  (await rows(`select case when is_called then last_value::int else 0 end as count from ${name}_reads`))[0].count;

/** Lets ticks pass by the server's own count: `clock` is a `counter` that only this reads. */
export async function passTicks(server, rows, headers, ticks = 5) {
  const { socket, subscribe } = await openSocket(server, headers);
  const start = await readsOf(rows, 'clock');
  subscribe('subscription { clock { zero } }');
  await eventually(() => readsOf(rows, 'clock')).toBeGreaterThan(start + ticks);
  socket.terminate();
}
