import { createHash } from 'node:crypto';
import type { IncomingMessage, Server } from 'node:http';
import type { ExecutionArgs, GraphQLSchema } from 'graphql';
import { CloseCode } from 'graphql-ws';
import { useServer as serveProtocol } from 'graphql-ws/use/ws';
import { type ServerOptions, WebSocketServer } from 'ws';
import { MAX_JSON_DEPTH, nestsDeeper } from '../../engine/json/text.js';
import { ByteBudget } from '../../engine/live/byte-budget.js';
import type { LiveQueries, LiveResult } from '../../engine/live/live-queries.js';
import type { Caller } from '../../engine/model/caller.js';
import { checkDocument } from '../graphql/document-limits.js';
import { inTurnIfLarge } from '../graphql/requests.js';
import { MAX_BODY_BYTES } from '../http/body.js';
import { HttpError } from '../http/reply.js';
import type { Authenticate, Headers } from './authentication.js';
import { type ApiKind, type Gateway, GRAPHQL_PATHS, type OperationRequest, run } from './gateway.js';
import { allErrors, ExactWebSocket, forClient, kindOnly, refusal, tooDeep } from './socket-protocol.js';

interface SocketOptions {
  readonly server: Server;
  readonly gateway: Gateway;
  readonly live: LiveQueries;
  /** For the operations of all sockets together. */
  readonly memory: ByteBudget;
  readonly authenticate: Authenticate;
  /** Throws an `HttpError` for a request that may not connect. */
  admit(request: IncomingMessage): void;
}

interface SocketClient {
  readonly apiKind: ApiKind;
  readonly caller: Caller;
  readonly headers: Headers;
  /** Its live queries. graphql-ws loses track of one whose id is used again too soon. */
  readonly watches: Set<AsyncIterator<unknown>>;
  readonly memory: ByteBudget;
}

interface SocketOperation extends SocketClient {
  /** An `OperationRequest` as JSON. Parsed, its variables can take twenty times the memory. */
  readonly request: string;
}

const MAX_OPERATIONS = 100;
const MAX_OPERATION_BYTES = 8 * 1024 * 1024;
/** Results wait for the socket to drain. Pongs and refusals do not, so one that only writes is cut off here. */
const MAX_UNREAD_BYTES = 16 * 1024 * 1024;
const MAX_TIMER_MS = 2 ** 31 - 1;
const TRY_AGAIN_LATER = 1013;
const MAX_CLOSE_REASON = 123;

const SOCKET_OPTIONS: ServerOptions & { closeTimeout: number } = {
  noServer: true,
  WebSocket: ExactWebSocket,
  maxPayload: MAX_BODY_BYTES,
  // A message at a time, so that a completed operation has ended before its id comes again.
  allowSynchronousEvents: false,
  // Polls end when their socket does, and a client need not answer a close.
  closeTimeout: 1000,
};

const apiKindOf = (request: IncomingMessage): ApiKind | undefined =>
  GRAPHQL_PATHS.get(request.url?.split('?')[0] ?? '');

/** Serves `graphql-transport-ws` on the GraphQL paths. Returns a function that closes every socket. */
export function serveSockets({
  server,
  gateway,
  live,
  memory,
  authenticate,
  admit,
}: SocketOptions): () => Promise<void> {
  const sockets = new WebSocketServer(SOCKET_OPTIONS);
  server.on('upgrade', (request, socket, head) => {
    try {
      admit(request);
      if (!apiKindOf(request)) throw new HttpError(404, 'NOT_FOUND', 'No socket is served here.');
      sockets.handleUpgrade(request, socket, head, (client) => sockets.emit('connection', client, request));
    } catch (error) {
      const { status, message } = error as HttpError;
      socket
        .on('error', () => {})
        .end(`HTTP/1.1 ${status} Refused\r\nconnection: close\r\n\r\n${message}`, () => socket.destroy());
    }
  });

  const once = ({ apiKind, caller, headers, request }: SocketOperation): Promise<LiveResult> =>
    inTurnIfLarge(request, async () =>
      run(await gateway.prepare(apiKind, caller, headers), JSON.parse(request) as OperationRequest),
    );

  const { dispose } = serveProtocol<Record<string, unknown>, { client: SocketClient }>(
    {
      async onConnect({ connectionParams, extra }) {
        const given = Object.entries(connectionParams?.headers ?? {})
          .filter(([, value]) => value !== null)
          .map(([name, value]) => [name.toLowerCase(), typeof value === 'string' ? value : JSON.stringify(value)]);
        const headers: Headers = { ...extra.request.headers, ...Object.fromEntries(given) };
        try {
          const caller = await authenticate(headers);
          extra.client = {
            apiKind: apiKindOf(extra.request) as ApiKind,
            caller,
            headers,
            watches: new Set(),
            memory: new ByteBudget(MAX_OPERATION_BYTES, memory),
          };
        } catch (error) {
          const { status, message } = error as HttpError;
          const reason = message.replace(/[^ -~]/g, '?').slice(0, MAX_CLOSE_REASON);
          extra.socket.close(status >= 500 ? TRY_AGAIN_LATER : CloseCode.Forbidden, reason);
          return false;
        }
        const { expiresAt } = extra.client.caller;
        if (expiresAt !== undefined && extra.socket.readyState === extra.socket.OPEN) {
          const expire = (): void => extra.socket.close(CloseCode.Forbidden, 'The token has expired.');
          const timer = setTimeout(expire, Math.min(expiresAt - Date.now(), MAX_TIMER_MS));
          extra.socket.once('close', () => clearTimeout(timer));
        }
        return true;
      },

      onClose({ extra }) {
        for (const watch of extra.client?.watches ?? []) void watch.return?.();
      },

      // Apollo validates and executes.
      onSubscribe({ extra, subscriptions }, _, payload) {
        const { query, variables, operationName } = payload;
        // graphql-ws keeps the payload while the operation lasts.
        Object.assign(payload, { query: '', variables: undefined, extensions: undefined });
        try {
          if (Object.keys(subscriptions).length > MAX_OPERATIONS || extra.client?.watches.size === MAX_OPERATIONS) {
            throw new HttpError(
              400,
              'TOO_MANY_OPERATIONS',
              `A socket runs ${MAX_OPERATIONS} operations at a time. Complete one first.`,
            );
          }
          if (Date.now() >= (extra.client?.caller.expiresAt ?? Number.POSITIVE_INFINITY))
            throw new HttpError(401, 'INVALID_TOKEN', 'The token has expired.');
          checkDocument(query);
          const request = JSON.stringify({
            query,
            variables: variables ?? {},
            operationName: operationName ?? undefined,
          });
          if (nestsDeeper(request, MAX_JSON_DEPTH + 1)) throw tooDeep();
          const contextValue = { ...extra.client, request } as SocketOperation;
          return {
            schema: undefined as unknown as GraphQLSchema,
            document: kindOnly(query, operationName),
            contextValue,
          };
        } catch (error) {
          return [refusal(error)];
        }
      },
      onError: (_context, _id, _payload, errors) => allErrors(errors),
      async execute({ contextValue }: ExecutionArgs) {
        const operation = contextValue as SocketOperation;
        if (!operation.memory.take(operation.request.length)) return noRoom();
        const result = await once(operation)
          .catch((error: unknown) => {
            if (!(error instanceof HttpError)) throw error;
            return { errors: [refusal(error).toJSON()] };
          })
          .finally(() => operation.memory.giveBack(operation.request.length));
        return forClient([result].values());
      },
      subscribe({ contextValue }: ExecutionArgs) {
        const operation = contextValue as SocketOperation;
        const { apiKind, caller, request, watches, memory } = operation;
        if (!memory.take(request.length)) return noRoom();
        const key = createHash('sha256')
          .update(JSON.stringify([apiKind, caller.session]))
          .update(request)
          .digest('base64');
        const watch = forClient(
          live.watch(key, () => once(operation)),
          () => {
            if (watches.delete(watch)) memory.giveBack(request.length);
          },
        );
        watches.add(watch);
        return watch;
      },
    },
    sockets,
  );
  sockets.on('connection', (client) => {
    const cutOffIfDeaf = (): void => {
      if (client.bufferedAmount > MAX_UNREAD_BYTES) client.terminate();
    };
    client.on('message', cutOffIfDeaf).on('ping', cutOffIfDeaf);
    // ws closes the socket over a bad or oversized frame. graphql-ws would print it as a fault of the server's.
    client.removeAllListeners('error').on('error', () => {});
  });
  return async () => dispose();
}

function noRoom(): ReturnType<typeof forClient> {
  const message =
    "The running operations hold too much text: 8 MB on one socket, or the server's share for all. Complete one first.";
  return forClient([{ errors: [refusal(new HttpError(400, 'ARGUMENTS_TOO_LARGE', message)).toJSON()] }].values());
}
