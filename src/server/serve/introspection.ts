import { randomUUID } from 'node:crypto';
import type { ApolloServerPlugin, GraphQLRequestListener } from '@apollo/server';
import {
  type DocumentNode,
  type ExecutionArgs,
  executeSync,
  type FormattedExecutionResult,
  type GraphQLSchema,
  type OperationDefinitionNode,
  separateOperations,
  TypeInfo,
  visit,
  visitWithTypeInfo,
} from 'graphql';
import { replyTooLarge } from '../../connections/core.js';
import { runInSlices, type Work } from '../../engine/api/slices.js';
import type { ServeContext } from './context.js';

const TYPES_PER_STEP = 50;

type Data = Record<string, Record<string, unknown>>;

/** Answers `__schema` a few types at a time. For hundreds of tables it takes seconds, and would hold everyone up. */
export function introspectionPlugin(maxBytes: number): ApolloServerPlugin<ServeContext> {
  const listener: GraphQLRequestListener<ServeContext> = {
    async responseForOperation({ schema, document, operation, request, response, contextValue }) {
      if (operation?.operation !== 'query' || !request.query?.includes('__schema')) return null;
      if (!onlyIntrospects(schema, document, operation)) return null;
      const args = { schema, document, operationName: request.operationName, variableValues: request.variables };
      const singleResult = await runInSlices(introspect(args, maxBytes, contextValue));
      return singleResult ? { http: response.http, body: { kind: 'single', singleResult } } : null;
    },
  };
  return { requestDidStart: async () => listener };
}

/** Whether it asks for `__schema`, and for no field of the API itself. */
function onlyIntrospects(schema: GraphQLSchema, document: DocumentNode, { name }: OperationDefinitionNode): boolean {
  const types = new TypeInfo(schema);
  const rootFields: string[] = [];
  const visitor = visitWithTypeInfo(types, {
    Field(field) {
      if (types.getParentType() === schema.getQueryType()) rootFields.push(field.name.value);
    },
  });
  visit(separateOperations(document)[name?.value ?? ''] as DocumentNode, visitor);
  return rootFields.includes('__schema') && rootFields.every((each) => each.startsWith('__'));
}

/** Undefined if the operation has errors, which Apollo then reports. */
function* introspect(
  args: ExecutionArgs,
  maxBytes: number,
  { request: { signal }, attachments }: ServeContext,
): Work<FormattedExecutionResult | undefined> {
  const { schema } = args;
  const types = Object.values(schema.getTypeMap());
  // `__Schema.types` lists what `getTypeMap` gives.
  const withTypes = (some: typeof types): Data | undefined => {
    const partial: GraphQLSchema = Object.assign(Object.create(schema), {
      getTypeMap: () => some,
      getType: (name: string) => schema.getType(name),
    });
    const { data, errors } = executeSync({ ...args, schema: partial });
    return errors ? undefined : (data as Data);
  };
  const data = withTypes([]);
  if (!data) return undefined;
  const lists = Object.entries(data).flatMap(([root, fields]) =>
    Object.entries(fields ?? {}).flatMap(([key, value]) =>
      Array.isArray(value) && value.length === 0 ? [{ root, key, parts: [] as Buffer[] }] : [],
    ),
  );
  let bytes = 0;
  for (let at = 0; at < types.length && lists.length > 0; at += TYPES_PER_STEP) {
    const part = withTypes(types.slice(at, at + TYPES_PER_STEP));
    for (const list of lists) {
      const text = JSON.stringify(part?.[list.root]?.[list.key]).slice(1, -1);
      if (text !== '') list.parts.push(Buffer.from(list.parts.length > 0 ? `,${text}` : text));
      bytes += text.length;
    }
    if (bytes > maxBytes || signal.aborted)
      return { data: null, errors: [(signal.reason ?? replyTooLarge()).toJSON()] };
    yield;
  }
  for (const { root, key, parts } of lists) {
    const [json, token] = [[Buffer.from('['), ...parts, Buffer.from(']')], randomUUID()];
    attachments?.set(token, json);
    Object.assign(data[root] as object, { [key]: attachments ? token : JSON.parse(json.join('')) });
  }
  return { data };
}
