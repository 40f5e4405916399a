import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { HOST } from './port.ts';
import type { Server } from './server.ts';

const REPLY_TIMEOUT_MS = 300_000;
const HEAD_END = Buffer.from('\r\n\r\n');
const LAST_CHUNK = Buffer.from('\r\n0\r\n\r\n');
const ERRORS = Buffer.from('"errors":');

export interface Load {
  readonly connections: number;
  readonly seconds: number;
  /** The next request, from `encodeRequest`. */
  next(): Buffer;
}

export interface Run {
  readonly perSecond: number;
  /** In milliseconds, one for each request. */
  readonly latencies: readonly number[];
}

export function encodeRequest({ api, port }: Server, body: object): Buffer {
  const json = JSON.stringify(body);
  const headers = `host: ${HOST}:${port}\r\ncontent-type: application/json\r\ncontent-length: ${Buffer.byteLength(json)}`;
  return Buffer.from(`POST ${api.path} HTTP/1.1\r\n${headers}\r\n\r\n${json}`);
}

/** Goes round the bodies, which are encoded once. */
export function cycle(server: Server, bodies: readonly object[]): () => Buffer {
  const requests = bodies.map((body) => encodeRequest(server, body));
  let sent = 0;
  return () => requests[sent++ % requests.length] as Buffer;
}

/**
 * Keeps one request open on each connection. It shares the cores with what it measures, so it uses bare sockets
 * and parses no JSON. Requests that are open when time runs out are awaited and counted, and so is their time.
 */
export async function applyLoad(server: Server, { connections, seconds, next }: Load): Promise<Run> {
  const sockets = Array.from({ length: connections }, () => connect({ host: HOST, port: server.port, noDelay: true }));
  try {
    await Promise.all(sockets.map((socket) => once(socket, 'connect')));
    const latencies: number[] = [];
    const start = performance.now();
    await Promise.all(sockets.map((socket) => drive(socket, next, start + seconds * 1000, latencies)));
    return { perSecond: (latencies.length * 1000) / (performance.now() - start), latencies };
  } catch (error) {
    throw new Error(`${server.label} failed under load: ${(error as Error).message}`);
  } finally {
    for (const socket of sockets) socket.destroy();
  }
}

function drive(socket: Socket, next: () => Buffer, deadline: number, latencies: number[]): Promise<void> {
  return new Promise((resolve, reject) => {
    let received: Buffer | undefined;
    let sentAt = 0;
    const send = (): void => {
      const request = next();
      received = undefined;
      sentAt = performance.now();
      socket.write(request);
    };
    socket.on('data', (chunk: Buffer) => {
      received = received ? Buffer.concat([received, chunk]) : chunk;
      if (!isWhole(received)) return;
      const now = performance.now();
      if (received.toString('latin1', 9, 12) !== '200' || received.includes(ERRORS))
        return reject(new Error(received.toString('utf8', 0, 1000)));
      latencies.push(now - sentAt);
      if (now < deadline) send();
      else resolve();
    });
    socket.on('error', reject).on('close', () => reject(new Error('it closed the connection')));
    socket.setTimeout(REPLY_TIMEOUT_MS, () => reject(new Error('it stopped answering')));
    send();
  });
}

function isWhole(reply: Buffer): boolean {
  const headEnd = reply.indexOf(HEAD_END);
  if (headEnd < 0) return false;
  const length = /\r\ncontent-length: *(\d+)/i.exec(reply.toString('latin1', 0, headEnd))?.[1];
  // JSON holds no bare line break, so a chunked body cannot contain its own end mark.
  if (length === undefined) return reply.subarray(-LAST_CHUNK.length).equals(LAST_CHUNK);
  return reply.length >= headEnd + HEAD_END.length + Number(length);
}
