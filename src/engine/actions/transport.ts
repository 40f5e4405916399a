import http, { type IncomingHttpHeaders } from 'node:http';
import https from 'node:https';

// Not fetch, which gives up after five minutes whatever the action's timeout is, and refuses ports such as 6000.

interface RawReply {
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  /** Undefined if it is over the limit. */
  readonly bytes: Buffer | undefined;
}

const MAX_REPLY_BYTES = 10 * 1024 * 1024;
/** An idle connection is closed before the 5 s at which many servers would, perhaps under a request. */
const KEPT_ALIVE = { keepAlive: true, timeout: 4000 };
const PLAIN = new http.Agent(KEPT_ALIVE);
const SECURE = new https.Agent(KEPT_ALIVE);

/** A POST, or without a body a GET. It follows no redirect, which would take the headers to a place that nobody configured. */
export async function send(
  url: URL,
  headers: Readonly<Record<string, string>>,
  body: string | undefined,
  signal: AbortSignal,
): Promise<RawReply> {
  const [{ request }, agent] = url.protocol === 'https:' ? [https, SECURE] : [http, PLAIN];
  const response = await new Promise<http.IncomingMessage>((resolve, reject) => {
    request(url, { method: body === undefined ? 'GET' : 'POST', headers, agent, signal }, resolve)
      .on('error', reject)
      .end(body === undefined ? body : Buffer.from(body));
  });
  const head = { status: response.statusCode as number, headers: response.headers };
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of response) {
    size += chunk.length;
    if (size > MAX_REPLY_BYTES) return { ...head, bytes: undefined };
    chunks.push(chunk);
  }
  // A reply that ends with its connection looks whole when it is cut off.
  signal.throwIfAborted();
  return { ...head, bytes: Buffer.concat(chunks) };
}

/** Fails every call of this process that still waits for its handler. */
export function hangUpOnHandlers(): void {
  for (const agent of [PLAIN, SECURE]) agent.destroy();
}
