import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { StartupError } from '../db/connection.js';
import type { Log } from './log.js';
import { HttpError, sendGraphqlError } from './reply.js';
import type { Settings } from './settings.js';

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

/** Takes the port first, so that a taken one is reported before anything slow or lasting happens. */
export async function listen({ host, port, shutdownTimeoutMs }: Settings, log: Log): Promise<Listener> {
  let serve: (handler: Handler) => void = () => {};
  const ready = new Promise<Handler>((resolve) => {
    serve = resolve;
  });
  let handler: Handler = async (exchange) => (await ready)(exchange);
  let isClosing = false;

  const server = createServer({ keepAliveTimeout: 65_000, requestTimeout: 120_000 }, (request, response) => {
    const target = request.url ?? '/';
    const cut = target.includes('?') ? target.indexOf('?') : target.length;
    if (isClosing) response.setHeader('connection', 'close');
    handler({ request, response, path: target.slice(0, cut), search: target.slice(cut) }).catch((error: unknown) => {
      if (!(error instanceof HttpError)) log.error({ err: error }, 'A request failed');
      if (response.headersSent) response.destroy();
      else
        sendGraphqlError(
          response,
          error instanceof HttpError ? error : new HttpError(500, 'INTERNAL', 'Internal server error.'),
        );
    });
  });
  await once(server.listen(port, host), 'listening').catch((error: NodeJS.ErrnoException) => {
    if (error.code === 'EADDRINUSE')
      throw new StartupError(`Port ${port} on ${host} is taken. Set PORT or --port to a free one.`);
    throw new StartupError(`Cannot listen on port ${port} of ${host} (${error.code}). Check HOST and PORT.`);
  });

  return {
    server,
    url: `http://${host.includes(':') ? `[${host}]` : host}:${(server.address() as AddressInfo).port}`,
    serve(given) {
      handler = given;
      serve(given);
    },
    async close() {
      isClosing = true;
      // A kept-alive connection falls idle when its reply is sent, and Node closes only those idle right now.
      const sweep = setInterval(() => server.closeIdleConnections(), 50);
      const deadline = setTimeout(() => server.closeAllConnections(), shutdownTimeoutMs);
      await new Promise((resolve) => server.close(resolve));
      clearInterval(sweep);
      clearTimeout(deadline);
    },
  };
}
