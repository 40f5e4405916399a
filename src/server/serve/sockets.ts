import { createHash } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { type ExecutionArgs, type GraphQLSchema, getOperationAST } from 'graphql';
import { CloseCode } from 'graphql-ws';
import { useServer as serveProtocol } from 'graphql-ws/use/ws';
import { type ServerOptions, WebSocketServer } from 'ws';
import type { ApiKind } from '../../engine/api/api.js';
import type { MetadataService } from '../../engine/api/service.js';
import { MAX_JSON_DEPTH, nestsDeeper } from '../../engine/json/text.js';
import { ByteBudget } from '../../engine/live/byte-budget.js';
import type { LiveQueries, LiveResult } from '../../engine/live/live-queries.js';
import type { ReadBatches } from '../../engine/live/read-batches.js';
import type { Caller } from '../../engine/model/caller.js';
import type { Authenticate, Headers } from '../auth/authentication.js';
import { checkDocument } from '../graphql/document-limits.js';
import { inTurnIfLarge } from '../graphql/requests.js';
import { MAX_BODY_BYTES } from '../http/body.js';
import { refusalFor, refuseConnection } from '../http/listener.js';
import { HttpError, statusOf } from '../http/reply.js';
import type { ServerDependencies } from '../lifecycle.js';
import { RequestState, requestIdFrom } from '../process/request-state.js';
import { databaseIdentity } from './context.js';
import { type Gateway, GRAPHQL_PATHS, type OperationRequest, run } from './gateway.js';
import { allErrors, ExactWebSocket, forClient, kindOnly, refusal, tooDeep } from './socket-protocol.js';

interface SocketOptions {
  readonly dependencies: ServerDependencies;
  readonly gateway: Gateway;
  readonly service: MetadataService;
  readonly live: LiveQueries;
  readonly batches: ReadBatches;
  /** For the operations of all sockets together. */
  readonly memory: ByteBudget;
  readonly authenticate: Authenticate;
  /** Throws an `HttpError` for a request that may not connect. */
  admit(request: IncomingMessage): void;
}

interface SocketClient {
  /** The id of its upgrade request, which its operations share. */
  readonly id: string;
  /** Its running queries and mutations. */
  readonly requests: Set<RequestState>;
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
  /** A hash of the query's text. */
  readonly document: string;
}

const MAX_OPERATIONS = 100;
const MAX_OPERATION_BYTES = 8 * 1024 * 1024;
/** Results wait for the socket to drain, but pongs and errors do not. This disconnects a client that never reads. */
const MAX_UNREAD_BYTES = 16 * 1024 * 1024;
const MAX_TIMER_MS = 2 ** 31 - 1;
const TRY_AGAIN_LATER = 1013;
const MAX_CLOSE_REASON = 123;

const SOCKET_OPTIONS: ServerOptions & { closeTimeout: number } = {
  noServer: true,
  WebSocket: ExactWebSocket,
  maxPayload: MAX_BODY_BYTES,
  // One message per event loop turn, so that a completed operation has ended before its id is reused.
  allowSynchronousEvents: false,
  // Polls end when their socket does, and a client need not answer a close.
  closeTimeout: 1000,
};

const apiKindOf = (request: IncomingMessage): ApiKind | undefined =>
  GRAPHQL_PATHS.get(request.url?.split('?')[0] ?? '');

const idOf = (request: IncomingMessage): string => request.headers['x-request-id'] as string;
const hashOf = (text: string): string => createHash('sha256').update(text).digest('base64');

/** Serves `graphql-transport-ws` on the GraphQL paths. Returns a function that closes every socket. */
export function serveSockets({
  dependencies,
  gateway,
  service,
  live,
  batches,
  memory,
  authenticate,
  admit,
}: SocketOptions): () => Promise<void> {
  const stateFor = (id: string): RequestState => Object.assign(new RequestState(dependencies, id), { route: 'socket' });
  const sockets = new WebSocketServer(SOCKET_OPTIONS);
  sockets.on('headers', (headers, request) => headers.push(`x-request-id: ${idOf(request)}`));
  sockets.on('wsClientError', ({ message }, socket, request) => refuseConnection(socket, 400, idOf(request), message));
  dependencies.listener.server.on('upgrade', (request, socket, head) => {
    request.headers['x-request-id'] = requestIdFrom(request.headers['x-request-id']);
    try {
      admit(request);
      if (!apiKindOf(request)) throw new HttpError(404, 'NOT_FOUND', 'No socket is served here.');
      sockets.handleUpgrade(request, socket, head, (client) => sockets.emit('connection', client, request));
    } catch (error) {
      const state = stateFor(idOf(request));
      const { status, message } = refusalFor(error, state);
      refuseConnection(socket, status, state.id, message);
      state.finish(status);
    }
  });

  const once = (
    { apiKind, caller, headers, request }: SocketOperation,
    state: RequestState,
    batches?: ReadBatches,
  ): Promise<LiveResult> =>
    inTurnIfLarge(request, async () =>
      run(
        await gateway.prepare(apiKind, { caller, headers, request: state, batches }),
        JSON.parse(request) as OperationRequest,
      ),
    ).catch((error: unknown) => ({ errors: [refusal(refusalFor(error, state)).toJSON()] }));

  const { dispose } = serveProtocol<Record<string, unknown>, { client: SocketClient }>(
    {
      async onConnect({ connectionParams, extra }) {
        const given = Object.entries(connectionParams?.headers ?? {})
          .filter(([, value]) => value !== null)
          .map(([name, value]) => [name.toLowerCase(), typeof value === 'string' ? value : JSON.stringify(value)]);
        // A page could otherwise claim another origin, and so act with its visitor's cookies.
        const { origin, host } = extra.request.headers;
        const headers: Headers = { ...extra.request.headers, ...Object.fromEntries(given), origin, host };
        const state = stateFor(idOf(extra.request));
        try {
          const caller = await authenticate({ headers, request: state });
          extra.client = {
            id: state.id,
            requests: new Set(),
            apiKind: apiKindOf(extra.request) as ApiKind,
            caller,
            headers,
            watches: new Set(),
            memory: new ByteBudget(MAX_OPERATION_BYTES, memory),
          };
        } catch (error) {
          const { status, message } = refusalFor(error, state);
          const reason = message.replace(/[^ -~]/g, '?').slice(0, MAX_CLOSE_REASON);
          extra.socket.close(status >= 500 ? TRY_AGAIN_LATER : CloseCode.Forbidden, reason);
          state.finish(status);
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
        for (const request of extra.client?.requests ?? []) request.abandon();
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
          const contextValue = { ...extra.client, request, document: hashOf(query) } as SocketOperation;
          return {
            schema: undefined as unknown as GraphQLSchema,
            document: kindOnly(query, operationName),
            contextValue,
          };
        } catch (error) {
          const [refused, state] = [refusal(error), stateFor(idOf(extra.request))];
          state.countError(String(refused.extensions.reason ?? refused.extensions.code));
          state.finish(error instanceof HttpError ? error.status : 400);
          return [refused];
        }
      },
      onError: (_context, _id, _payload, errors) => (allErrors(errors) ?? errors).map(gateway.finishError),
      onNext: (_context, _id, _payload, _args, result) =>
        result.errors && { ...result, errors: result.errors.map(gateway.finishError) },
      async execute({ contextValue, document }: ExecutionArgs) {
        const operation = contextValue as SocketOperation;
        if (!operation.memory.take(operation.request.length)) return noRoom();
        const state = stateFor(operation.id);
        operation.requests.add(state);
        state.startTimeout(dependencies.settings.requestTimeoutMs);
        const result = once(operation, state).then((reply) => {
          state.finish(statusOverHttp(reply, state));
          operation.requests.delete(state);
          operation.memory.giveBack(operation.request.length);
          return reply;
        });
        // A client may send `complete` for a mutation to ignore its result, but the write must still happen.
        if (getOperationAST(document)?.operation === 'mutation') return forClient([await result].values());
        let isWanted = true;
        const results = (async function* () {
          const reply = await result;
          if (isWanted) yield reply;
        })();
        return forClient(results, () => {
          isWanted = false;
          state.abandon();
        });
      },
      subscribe({ contextValue }: ExecutionArgs) {
        const operation = contextValue as SocketOperation;
        const { apiKind, caller, request, document, watches, memory } = operation;
        if (!memory.take(request.length)) return noRoom();
        const state = stateFor(operation.id);
        state.repeats = true;
        let isAnswered = false;
        const watch = forClient(
          live.watch({
            key: hashOf(JSON.stringify([apiKind, caller.session]) + request),
            cohort: databaseIdentity(caller, service.api),
            document,
            async run() {
              const result = await once(operation, state, batches);
              // Its first result is the reply to the request. The rest are polls.
              if (!isAnswered) state.finish(statusOverHttp(result, state));
              isAnswered = true;
              return result;
            },
            stop: () => state.abandon(),
          }),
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

/** The status that the same reply would have over HTTP. */
function statusOverHttp({ data }: LiveResult, state: RequestState): number {
  if (state.signal.aborted && !state.hasCommitted) return statusOf(state.signal.reason);
  return data === undefined ? 400 : 200;
}

function noRoom(): ReturnType<typeof forClient> {
  const message =
    "The running operations hold too much text: 8 MB on one socket, or the server's share for all. Complete one first.";
  return forClient([{ errors: [refusal(new HttpError(400, 'ARGUMENTS_TOO_LARGE', message)).toJSON()] }].values());
}
