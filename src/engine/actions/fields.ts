import { GraphQLError, type GraphQLResolveInfo, print } from 'graphql';
import type { FieldResolver } from '../../connections/core.js';
import { ADMIN, type RequestContext } from '../model/caller.js';
import type { SchemaDraft } from '../model/draft.js';
import { checkArgument } from './arguments.js';
import { addCustomTypes, fieldsText, namer, typeText } from './custom-types.js';
import type { Action, Actions } from './definitions.js';
import { callHandler, type HandlerRequest } from './handler.js';
import { forwardedHeaders } from './headers.js';
import { enqueue, readResult } from './queue.js';

export function addActions(draft: SchemaDraft, { library, actions }: Actions): void {
  addCustomTypes(draft, library);
  const nameOf = namer(draft, library);
  for (const [name, action] of actions) {
    const { definition, comment: description } = action.entry;
    const args = definition.arguments.length > 0 ? `(${fieldsText(definition.arguments, nameOf)})` : '';
    const output = typeText(definition.output_type, nameOf);

    if (!action.isAsynchronous) {
      const resolve = permitted(action, library, async (input, context, info) => {
        const reply = await callHandler(action, requestFor(action, input, context, info), context.request);
        context.cookies.push(...reply.cookies);
        return reply.output;
      });
      // Not live: a poll would call the handler every second.
      draft[definition.type].push({ name, description, signature: `${args}: ${output}`, resolve, isLive: false });
      continue;
    }

    const id = draft.scalar('uuid');
    const start = permitted(action, library, (input, context, info) =>
      context.asServer('mutation', (db) => enqueue(db, action, requestFor(action, input, context, info))),
    );
    const read = permitted(action, library, (input, context) =>
      context.asServer('query', (db) => readResult(db, name, input.id, context.caller)),
    );
    const result = draft.type('type', name, () => [
      `id: ${id}`,
      `created_at: ${draft.scalar('timestamptz')}`,
      `errors: ${draft.scalar('json')}`,
      `output: ${output.replace(/!$/, '')}`,
    ]);
    draft.mutation.push({ name, description, signature: `${args}: ${id}!`, resolve: start });
    draft.query.push({ name, description, signature: `(id: ${id}!): ${result}`, resolve: read });
  }
}

type Input = Parameters<FieldResolver>[1];

function permitted(
  { entry }: Action,
  { scalars }: Actions['library'],
  resolve: (input: Input, context: RequestContext, info: GraphQLResolveInfo) => Promise<unknown>,
): FieldResolver {
  return (_, input, given, info) => {
    const context = given as RequestContext;
    return context.guarded(info.operation.operation, async () => {
      const { role } = context.caller;
      if (role !== ADMIN && !entry.permissions.some((permission) => permission.role === role)) {
        const extensions = { code: 'FORBIDDEN', reason: 'PERMISSION_DENIED' };
        throw new GraphQLError(`The role "${role}" may not call "${entry.name}".`, { extensions });
      }
      const isCall = info.operation.operation === entry.definition.type;
      for (const { name, type } of isCall ? (info.parentType.getFields()[info.fieldName]?.args ?? []) : [])
        checkArgument(type, input[name], [name], scalars);
      return resolve(input, context, info);
    });
  };
}

function requestFor(
  { entry }: Action,
  input: Input,
  { caller, headers }: RequestContext,
  { operation }: GraphQLResolveInfo,
): HandlerRequest {
  const request_query = operation.loc?.source.body ?? print(operation);
  return {
    body: { action: { name: entry.name }, input, session_variables: caller.session, request_query },
    headers: forwardedHeaders(entry, headers),
  };
}
