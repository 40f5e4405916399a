import { type GraphQLResolveInfo, print } from 'graphql';
import type { FieldResolver } from '../../connections/core.js';
import { ADMIN, permissionDenied, type RequestContext } from '../model/caller.js';
import type { ServedTable } from '../model/tables.js';
import { type Generation, relationshipFields } from '../reads/query-types.js';
import { checkArgument } from './arguments.js';
import { fieldsText, typeText, valuesText } from './custom-types.js';
import type { Action, Actions } from './definitions.js';
import { callHandler, type HandlerRequest } from './handler.js';
import { forwardedHeaders } from './headers.js';
import { enqueue, readResult } from './queue.js';

/** `lineage` is a role and the roles that it inherits from. If given, only their permitted actions are added. */
export function addActions(
  generation: Generation,
  custom: Actions,
  tables: readonly ServedTable[],
  lineage?: ReadonlySet<string>,
): void {
  const { draft } = generation;
  const { library, actions } = custom;
  const nameOf = typeWriter(generation, custom, tables);
  if (!lineage) for (const { name } of Object.values(library.types).flat()) nameOf(name);
  for (const [name, action] of actions) {
    const roles = action.entry.permissions.map(({ role }) => role);
    if (lineage && !roles.some((role) => lineage.has(role))) continue;
    const mayCall = (role: string): boolean => lineage !== undefined || role === ADMIN || roles.includes(role);
    const { definition, comment: description } = action.entry;
    const args = definition.arguments.length > 0 ? `(${fieldsText(definition.arguments, nameOf).join(', ')})` : '';
    const output = typeText(definition.output_type, nameOf);

    if (!action.isAsynchronous) {
      const resolve = permitted(action, library, mayCall, async (input, context, info) => {
        const reply = await callHandler(action, requestFor(action, input, context, info), context.request);
        context.cookies.push(...reply.cookies);
        return reply.output;
      });
      // Not live: a poll would call the handler every second.
      draft[definition.type].push({ name, description, signature: `${args}: ${output}`, resolve, isLive: false });
      continue;
    }

    const id = draft.scalar('uuid');
    const start = permitted(action, library, mayCall, (input, context, info) =>
      context.asServer('mutation', (db) => enqueue(db, action, requestFor(action, input, context, info))),
    );
    const read = permitted(action, library, mayCall, (input, context) =>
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

/** Returns a function that adds a custom type or PostgreSQL scalar to the draft on first use, and returns its name. */
function typeWriter(
  generation: Generation,
  { library: { types, scalars }, relationships }: Actions,
  tables: readonly ServedTable[],
): (name: string) => string {
  const { draft } = generation;
  const relationshipsOf = (typeName: string) =>
    relationships.flatMap((each) => {
      const target =
        each.typeName === typeName && tables.find(({ name, access }) => name === each.target && access.select);
      return target ? relationshipFields(generation, { ...each, target, comment: null }, each.origin) : [];
    });
  const nameOf = (name: string): string => {
    if (scalars.has(name)) return draft.scalar(scalars.get(name) as string);
    const named = <T extends { name: string }>(list: readonly T[]): T | undefined =>
      list.find((type) => type.name === name);
    const [scalar, choice, input, object] = [
      named(types.scalars),
      named(types.enums),
      named(types.input_objects),
      named(types.objects),
    ];
    if (scalar) draft.customScalar(name, 'json', scalar.description);
    if (choice) draft.type('enum', name, () => valuesText(choice), '', choice.description);
    if (input) draft.type('input', name, () => fieldsText(input.fields, nameOf), '', input.description);
    if (object)
      draft.type(
        'type',
        name,
        () => [...fieldsText(object.fields, nameOf), ...relationshipsOf(name)],
        '',
        object.description,
      );
    return name;
  };
  return nameOf;
}

type Input = Parameters<FieldResolver>[1];

function permitted(
  { entry }: Action,
  { scalars }: Actions['library'],
  mayCall: (role: string) => boolean,
  resolve: (input: Input, context: RequestContext, info: GraphQLResolveInfo) => Promise<unknown>,
): FieldResolver {
  return (_, input, given, info) => {
    const context = given as RequestContext;
    return context.guarded(info.operation.operation, async () => {
      const { role } = context.caller;
      if (!mayCall(role)) throw permissionDenied(role, entry.name);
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
