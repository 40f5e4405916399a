import type { IncomingMessage, Server } from 'node:http';
import {
  type DocumentNode,
  type ExecutionArgs,
  type ExecutionResult,
  GraphQLError,
  type GraphQLFormattedError,
  type GraphQLSchema,
  getOperationAST,
  Kind,
  parse,
} from 'graphql';
import { CloseCode } from 'graphql-ws';
import { useServer as serveProtocol } from 'graphql-ws/use/ws';
import { type ServerOptions, WebSocketServer } from 'ws';
import type { Caller } from '../../engine/caller.js';
import type { LiveQueries, Result } from '../../engine/live/live-queries.js';
import { MAX_BODY_BYTES, parseJson } from '../body.js';
import { checkDocument } from '../document-limits.js';
import { inTurnIfLarge } from '../graphql-http.js';
import { HttpError } from '../reply.js';
import type { Authenticate, Headers } from './authentication.js';
import { type Flavour, type Gateway, GRAPHQL_PATHS, type OperationRequest, run } from './gateway.js';

export interface SocketOptions {
  readonly server: Server;
  readonly gateway: Gateway;
  readonly live: LiveQueries;
  readonly authenticate: Authenticate;
  /** Throws an `HttpError` for a request that may not connect. */
  admit(request: IncomingMessage): void;
}

interface Peer {
  readonly flavour: Flavour;
  readonly caller: Caller;
  readonly headers: Headers;
  /** Its live queries. graphql-ws loses track of one whose id is used again too soon. */
  readonly watches: Set<AsyncIterator<Result>>;
}

interface Operation extends Peer {
  readonly request: OperationRequest;
}

const MAX_OPERATIONS = 100;
/** Results wait for the socket to drain. Pongs and refusals do not, so one that only writes is cut off here. */
const MAX_UNREAD_BYTES = 16 * 1024 * 1024;
const MAX_TIMER_MS = 2 ** 31 - 1;
const TRY_AGAIN_LATER = 1013;
const MAX_CLOSE_REASON = 123;

const SOCKET_OPTIONS: ServerOptions & { closeTimeout: number } = {
  noServer: true,
  maxPayload: MAX_BODY_BYTES,
  // A message at a time, so that a completed operation has ended before its id comes again.
  allowSynchronousEvents: false,
  // Polls end when their socket does, and a client need not answer a close.
  closeTimeout: 1000,
};

const flavourOf = (request: IncomingMessage): Flavour | undefined =>
  GRAPHQL_PATHS.get(request.url?.split('?')[0] ?? '');

/** Serves `graphql-transport-ws` on the GraphQL paths. Returns a function that closes every socket. */
export function serveSockets({ server, gateway, live, authenticate, admit }: SocketOptions): () => Promise<void> {
  const sockets = new WebSocketServer(SOCKET_OPTIONS);
  server.on('upgrade', (request, socket, head) => {
    try {
      admit(request);
      if (!flavourOf(request)) throw new HttpError(404, 'NOT_FOUND', 'No socket is served here.');
      sockets.handleUpgrade(request, socket, head, (client) => sockets.emit('connection', client, request));
    } catch (error) {
      const { status, message } = error as HttpError;
      socket
        .on('error', () => {})
        .end(`HTTP/1.1 ${status} Refused\r\nconnection: close\r\n\r\n${message}`, () => socket.destroy());
    }
  });

  const once = ({ flavour, caller, headers, request }: Operation): Promise<Result> =>
    inTurnIfLarge(request.query, async () => run(await gateway.prepare(flavour, caller, headers), request));

  const { dispose } = serveProtocol<Record<string, unknown>, { peer: Peer }>(
    {
      async onConnect({ connectionParams, extra }) {
        const given = Object.entries(connectionParams?.headers ?? {})
          .filter(([, value]) => value !== null)
          .map(([name, value]) => [name.toLowerCase(), typeof value === 'string' ? value : JSON.stringify(value)]);
        const headers: Headers = { ...extra.request.headers, ...Object.fromEntries(given) };
        try {
          const caller = await authenticate(headers);
          extra.peer = { flavour: flavourOf(extra.request) as Flavour, caller, headers, watches: new Set() };
        } catch (error) {
          const { status, message } = error as HttpError;
          const reason = message.replace(/[^ -~]/g, '?').slice(0, MAX_CLOSE_REASON);
          extra.socket.close(status >= 500 ? TRY_AGAIN_LATER : CloseCode.Forbidden, reason);
          return false;
        }
        const { expiresAt } = extra.peer.caller;
        if (expiresAt !== undefined && extra.socket.readyState === extra.socket.OPEN) {
          const expire = (): void => extra.socket.close(CloseCode.Forbidden, 'The token has expired.');
          const timer = setTimeout(expire, Math.min(expiresAt - Date.now(), MAX_TIMER_MS));
          extra.socket.once('close', () => clearTimeout(timer));
        }
        return true;
      },

      onClose({ extra }) {
        for (const watch of extra.peer?.watches ?? []) void watch.return?.();
      },

      // Apollo validates and executes.
      onSubscribe({ extra, subscriptions }, _, { query, variables, operationName }) {
        try {
          if (Object.keys(subscriptions).length > MAX_OPERATIONS || extra.peer?.watches.size === MAX_OPERATIONS) {
            throw new HttpError(
              400,
              'TOO_MANY_OPERATIONS',
              `A socket runs ${MAX_OPERATIONS} operations at a time. Complete one first.`,
            );
          }
          if (Date.now() >= (extra.peer?.caller.expiresAt ?? Number.POSITIVE_INFINITY))
            throw new HttpError(401, 'INVALID_TOKEN', 'The token has expired.');
          checkDocument(query);
          const request = {
            query,
            variables: parseJson(JSON.stringify(variables ?? {})),
            operationName: operationName ?? undefined,
          };
          const contextValue = { ...extra.peer, request } as Operation;
          return {
            schema: undefined as unknown as GraphQLSchema,
            document: kindOnly(query, operationName),
            contextValue,
          };
        } catch (error) {
          return [refusal(error)];
        }
      },
      async execute({ contextValue }: ExecutionArgs) {
        const result = await once(contextValue as Operation).catch((error: unknown) => {
          if (!(error instanceof HttpError)) throw error;
          return { errors: [refusal(error).toJSON()] };
        });
        return forClient([result].values());
      },
      subscribe({ contextValue }: ExecutionArgs) {
        const operation = contextValue as Operation;
        const key = JSON.stringify([operation.flavour, operation.caller.session, operation.request]);
        const watch = live.watch(key, () => once(operation));
        operation.watches.add(watch);
        return forClient(watch, () => operation.watches.delete(watch));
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

/** graphql-ws keeps a document while its operation lasts, and needs it only to tell a subscription from the rest. */
function kindOnly(query: string, operationName: string | null | undefined): DocumentNode {
  const { operation } = getOperationAST(parse(query, { noLocation: true }), operationName) ?? {};
  const selectionSet = { kind: Kind.SELECTION_SET, selections: [] } as const;
  return {
    kind: Kind.DOCUMENT,
    definitions: operation ? [{ kind: Kind.OPERATION_DEFINITION, operation, selectionSet }] : [],
  };
}

function refusal(error: unknown): GraphQLError {
  if (error instanceof HttpError)
    return new GraphQLError(error.message, { extensions: { code: error.code, reason: error.reason } });
  if (error instanceof GraphQLError)
    return new GraphQLError(error.message, { extensions: { code: 'GRAPHQL_PARSE_FAILED' } });
  return new GraphQLError('The variables nest too deep.', {
    extensions: { code: 'BAD_USER_INPUT', reason: 'TOO_DEEP' },
  });
}

/**
 * Hands results to graphql-ws. One with no `data`, as after the metadata has lost a field, ends the operation with an
 * error. Not a generator, whose `return` would wait for the next result before it ended the poll.
 */
function forClient(
  results: AsyncIterator<Result> | Iterator<Result>,
  onEnd?: () => void,
): AsyncGenerator<ExecutionResult> {
  const asError = (error: GraphQLFormattedError): GraphQLError =>
    Object.assign(new GraphQLError(error.message, { extensions: error.extensions }), { toJSON: () => error });
  const iterator = {
    [Symbol.asyncIterator]: () => iterator,
    // graphql-ws looks for this before it ends an iterator that was cancelled early.
    [Symbol.toStringTag]: 'AsyncGenerator',
    async next(): Promise<IteratorResult<ExecutionResult>> {
      const { done, value } = await results.next();
      if (done) return { done, value: undefined };
      const errors = (value as Result).errors?.map(asError);
      if (value.data !== undefined || !errors) return { done: false, value: { ...value, errors } };
      await iterator.return();
      throw errors[0];
    },
    async return(): Promise<IteratorResult<ExecutionResult>> {
      onEnd?.();
      await results.return?.();
      return { done: true, value: undefined };
    },
  };
  return iterator as unknown as AsyncGenerator<ExecutionResult>;
}
