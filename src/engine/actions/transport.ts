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
/** Many servers close an idle connection after 5 s, which could race with a request, so we close it first. */
const KEPT_ALIVE = { keepAlive: true, timeout: 4000 };
const PLAIN = new http.Agent(KEPT_ALIVE);
const SECURE = new https.Agent(KEPT_ALIVE);

/** Sends a POST, or a GET if there is no body. Redirects are not followed, since they could leak the headers. */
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
  // A reply with no declared length ends when the connection closes, so an aborted one would look complete.
  signal.throwIfAborted();
  return { ...head, bytes: Buffer.concat(chunks) };
}

/** Aborts every call to an action handler or the webhook that this process has in flight. */
export function abortOutgoingRequests(): void {
  for (const agent of [PLAIN, SECURE]) agent.destroy();
}
