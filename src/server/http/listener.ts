import { once } from 'node:events';
import { createServer, IncomingMessage, type Server, ServerResponse, STATUS_CODES } from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { GraphQLError } from 'graphql';
import { translateError } from '../../connections/core.js';
import { type Monitor, RequestState, requestIdFrom } from '../process/request-state.js';
import type { Settings } from '../process/settings.js';
import { StartupError } from '../process/startup-error.js';
import { isStatementFailure } from '../process/statement-failure.js';
import { HttpError, sendGraphqlError, statusOf } from './reply.js';

export interface Exchange {
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
  readonly path: string;
  /** The query string, with its `?`. */
  readonly search: string;
  readonly state: RequestState;
  /** Sends an error in the route's format, if that is not GraphQL's. `refusal` is safe to show to the client. */
  sendError?: (response: ServerResponse, refusal: HttpError) => void;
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

/** Node sends every request with `Upgrade` to the WebSocket handler. This exempts clients that only offer HTTP/2. */
class Incoming extends IncomingMessage {
  #offersUpgrade: boolean | undefined;

  get upgrade(): boolean {
    return (
      this.#offersUpgrade === true && (this.method === 'CONNECT' || /^websocket$/i.test(this.headers.upgrade ?? ''))
    );
  }

  set upgrade(offers: boolean) {
    // The base constructor calls this setter before the private field exists.
    if (#offersUpgrade in this) this.#offersUpgrade = offers;
  }
}

/** Sets the id here, so that the replies which Node writes by itself have one too. */
class Outgoing extends ServerResponse<Incoming> {
  constructor(...args: [request: Incoming]) {
    super(...args);
    this.setHeader('x-request-id', requestIdFrom(args[0].headers['x-request-id']));
  }
}

const UNREADABLE: Readonly<Record<string, number>> = {
  HPE_HEADER_OVERFLOW: 431,
  HPE_CHUNK_EXTENSIONS_OVERFLOW: 413,
  ERR_HTTP_REQUEST_TIMEOUT: 408,
};

/** Answers on a connection that has no `ServerResponse`, and closes it. */
export function refuseConnection(socket: Duplex, status: number, id: string, message = ''): void {
  const head = `HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\nconnection: close\r\nx-request-id: ${id}`;
  socket.on('error', () => {}).end(`${head}\r\n\r\n${message}`, () => socket.destroy());
}

/** Binds the port early in startup, so that a port in use is reported before any slow work or side effects. */
export async function listen(settings: Settings, monitor: Monitor): Promise<Listener> {
  const { host, port, shutdownTimeoutMs, requestTimeoutMs } = settings;
  const { log } = monitor;
  let serve: (handler: Handler) => void = () => {};
  const ready = new Promise<Handler>((resolve) => {
    serve = resolve;
  });
  let handler: Handler = async (exchange) => (await ready)(exchange);
  let isClosing = false;
  // Each socket's open response. A Set of responses would rehash constantly, which delays freeing the old ones.
  const sockets = new Map<Socket, ServerResponse | undefined>();

  const options = {
    IncomingMessage: Incoming,
    ServerResponse: Outgoing as unknown as typeof ServerResponse,
    keepAliveTimeout: 65_000,
    requestTimeout: 120_000,
  };
  const server = createServer(options, (request, response) => {
    const target = request.url ?? '/';
    const cut = target.includes('?') ? target.indexOf('?') : target.length;
    if (isClosing) response.setHeader('connection', 'close');
    const { socket } = request;
    if (sockets.has(socket)) sockets.set(socket, response);
    const state = new RequestState(monitor, response.getHeader('x-request-id') as string);
    const exchange: Exchange = { request, response, state, path: target.slice(0, cut), search: target.slice(cut) };
    response.on('close', () => {
      if (!response.writableEnded) state.abandon();
      state.finish(response.statusCode);
    });
    state.startTimeout(requestTimeoutMs, (error) => state.hasCommitted || fail(exchange, error));
    handler(exchange)
      .catch((error: unknown) => fail(exchange, state.abortBehind(error) ?? error))
      .then(() => sockets.get(socket) === response && sockets.set(socket, undefined));
  });
  server.on('clientError', ({ code = '' }: NodeJS.ErrnoException, socket) => {
    if (!socket.writable || sockets.get(socket as Socket)?.headersSent) socket.destroy();
    else refuseConnection(socket, UNREADABLE[code] ?? 400, requestIdFrom(undefined));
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
  // These errors are temporary, such as running out of file descriptors.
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

function fail({ response, state, sendError = sendGraphqlError }: Exchange, error: unknown): void {
  if (response.writableEnded) return;
  const refusal = refusalFor(error, state);
  if (response.headersSent) response.destroy();
  else sendError(response, refusal);
}

/** Converts a failure to an error that is safe to show to the caller, and logs the original. */
export function refusalFor(error: unknown, state: RequestState): HttpError {
  const safe = isStatementFailure(error) ? translateError(error) : error;
  let refusal = error instanceof HttpError ? error : new HttpError(500, 'INTERNAL', 'Internal server error.');
  if (safe instanceof GraphQLError && safe.extensions.reason && safe.extensions.code !== 'BAD_USER_INPUT') {
    const reason = String(safe.extensions.reason);
    refusal = new HttpError(statusOf(safe), reason, safe.message);
  }
  if (refusal !== error && error !== state.signal.reason) state.log.error({ err: error }, 'A request failed');
  state.countError(refusal.reason);
  return refusal;
}
