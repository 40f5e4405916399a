import { once } from 'node:events';
import { createServer, IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import { GraphQLError } from 'graphql';
import { translateError } from '../../connections/core.js';
import type { Log } from '../process/log.js';
import type { Settings } from '../process/settings.js';
import { StartupError } from '../process/startup-error.js';
import { isStatementFailure } from '../process/statement-failure.js';
import { HttpError, sendGraphqlError } from './reply.js';

export interface Exchange {
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
  readonly path: string;
  /** The query string, with its `?`. */
  readonly search: string;
}

export type Handler = (exchange: Exchange) => Promise<void>;

export interface Listener {
  readonly server: Server;
  readonly url: string;
  /** Requests that came during start-up wait for this. */
  serve(handler: Handler): void;
  /** Takes no new requests, and waits for the open ones until the shutdown timeout. */
  close(): Promise<void>;
}

/** Once sockets are served, Node gives them any request with `Upgrade`, though HTTP/2 clients only offer one. */
class Incoming extends IncomingMessage {
  #offersUpgrade: boolean | undefined;

  get upgrade(): boolean {
    return (
      this.#offersUpgrade === true && (this.method === 'CONNECT' || /^websocket$/i.test(this.headers.upgrade ?? ''))
    );
  }

  set upgrade(offers: boolean) {
    // The base class sets it before this one has its field.
    if (#offersUpgrade in this) this.#offersUpgrade = offers;
  }
}

/** Takes the port first, so that a taken one is reported before anything slow or lasting happens. */
export async function listen({ host, port, shutdownTimeoutMs }: Settings, log: Log): Promise<Listener> {
  let serve: (handler: Handler) => void = () => {};
  const ready = new Promise<Handler>((resolve) => {
    serve = resolve;
  });
  let handler: Handler = async (exchange) => (await ready)(exchange);
  let isClosing = false;
  // Each with its open response. A set of responses would be rehashed all the time, which keeps old ones from being freed.
  const sockets = new Map<Socket, ServerResponse | undefined>();

  const options = { IncomingMessage: Incoming, keepAliveTimeout: 65_000, requestTimeout: 120_000 };
  const server = createServer(options, (request, response) => {
    const target = request.url ?? '/';
    const cut = target.includes('?') ? target.indexOf('?') : target.length;
    if (isClosing) response.setHeader('connection', 'close');
    const { socket } = request;
    if (sockets.has(socket)) sockets.set(socket, response);
    handler({ request, response, path: target.slice(0, cut), search: target.slice(cut) })
      .catch((error: unknown) => {
        if (!(error instanceof HttpError)) log.error({ err: error }, 'A request failed');
        if (response.headersSent) response.destroy();
        else sendGraphqlError(response, refusalFor(error));
      })
      .then(() => sockets.get(socket) === response && sockets.set(socket, undefined));
  });
  server.on('connection', (socket) =>
    sockets.set(
      socket.on('close', () => sockets.delete(socket)),
      undefined,
    ),
  );
  await once(server.listen(port, host), 'listening').catch((error: NodeJS.ErrnoException) => {
    if (error.code === 'EADDRINUSE')
      throw new StartupError(`Port ${port} on ${host} is taken. Set PORT or --port to a free one.`);
    throw new StartupError(`Cannot listen on port ${port} of ${host} (${error.code}). Check HOST and PORT.`);
  });
  // Such as running out of file descriptors while accepting, which passes.
  server.on('error', (err) => log.error({ err }, 'A connection could not be accepted'));

  return {
    server,
    url: `http://${host.includes(':') ? `[${host}]` : host}:${(server.address() as AddressInfo).port}`,
    serve(given) {
      handler = given;
      serve(given);
    },
    async close() {
      isClosing = true;
      for (const response of sockets.values())
        if (response && !response.headersSent) response.setHeader('connection', 'close');
      // Node closes only the connections that are idle right now, and not those that a browser opened in advance.
      const sweep = setInterval(() => {
        server.closeIdleConnections();
        for (const socket of sockets.keys()) if (socket.bytesRead === 0) socket.destroy();
      }, 50);
      const deadline = setTimeout(() => {
        log.warn(
          { requests: [...sockets.values()].filter(Boolean).length },
          'The shutdown timeout cut off what was still open',
        );
        for (const socket of sockets.keys()) socket.destroy();
      }, shutdownTimeoutMs);
      await new Promise((resolve) => server.close(resolve));
      clearInterval(sweep);
      clearTimeout(deadline);
    },
  };
}

function refusalFor(error: unknown): HttpError {
  if (error instanceof HttpError) return error;
  const safe = isStatementFailure(error) ? translateError(error) : error;
  if (!(safe instanceof GraphQLError && safe.extensions.reason && safe.extensions.code !== 'BAD_USER_INPUT'))
    return new HttpError(500, 'INTERNAL', 'Internal server error.');
  const reason = String(safe.extensions.reason);
  return new HttpError({ DATABASE_UNAVAILABLE: 503, PERMISSION_DENIED: 403 }[reason] ?? 500, reason, safe.message);
}
