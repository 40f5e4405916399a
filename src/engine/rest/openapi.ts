import {
  type FieldNode,
  type GraphQLCompositeType,
  type GraphQLSchema,
  type GraphQLType,
  isEnumType,
  isInputObjectType,
  isLeafType,
  isListType,
  isNonNullType,
  isObjectType,
  isRequiredInputField,
  Kind,
  type SelectionSetNode,
  typeFromAST,
} from 'graphql';
import { SCALAR_FORMS } from '../model/scalars.js';
import { type Endpoint, isParameter } from './endpoints.js';

type Schema = Record<string, unknown>;

/** A selection under `@skip` or `@include` may be missing from the reply. */
interface Occurrence<Node> {
  readonly node: Node;
  readonly isAlways: boolean;
}

type Selections = readonly Occurrence<SelectionSetNode>[];

const FORMATS: Readonly<Record<string, string>> = {
  Int: 'int32',
  uuid: 'uuid',
  date: 'date',
  timestamptz: 'date-time',
};

const json = (schema: Schema): Schema => ({ 'application/json': { schema } });
const reference = (name: string): Schema => ({ $ref: `#/components/schemas/${name}` });

function objectOf(members: readonly (readonly [name: string, schema: Schema, isRequired: boolean])[]): Schema {
  const required = members.filter((member) => member[2]).map(([name]) => name);
  return { type: 'object', properties: Object.fromEntries(members), ...(required.length > 0 && { required }) };
}

/** OpenAPI 3.0 for the endpoints, with parameters and replies read from each saved query. */
export function openApiDocument(endpoints: readonly Endpoint[], schema: GraphQLSchema): object {
  // GraphQL names have no dot, so this one is free.
  const error = objectOf(['error', 'code', 'path'].map((name) => [name, { type: 'string' }, true]));
  const components = new Map<string, Schema>([['edgewise.error', error]]);
  const paths: Record<string, Schema> = {};
  // Templates that differ only in their parameters' names are one path to OpenAPI.
  const templates = new Map<string, readonly string[]>();
  for (const endpoint of endpoints) {
    const shape = endpoint.segments.map((segment) => (isParameter(segment) ? ':' : segment)).join('/');
    const segments = templates.get(shape) ?? endpoint.segments;
    templates.set(shape, segments);
    const path = `/api/rest/${segments.map((each) => (isParameter(each) ? `{${each.slice(1)}}` : encodeURIComponent(each))).join('/')}`;
    const writer = new OperationWriter(schema, endpoint, components);
    for (const method of endpoint.methods)
      paths[path] = { ...paths[path], [method.toLowerCase()]: writer.operation(method, segments) };
  }
  return {
    openapi: '3.0.0',
    info: { title: 'Rest Endpoints', version: '' },
    paths,
    security: [{ adminSecret: [] }, { token: [] }, {}],
    components: {
      schemas: Object.fromEntries(components),
      securitySchemes: {
        adminSecret: { type: 'apiKey', in: 'header', name: 'x-hasura-admin-secret' },
        token: { type: 'http', scheme: 'bearer', bearerFormat: 'JWT' },
      },
    },
  };
}

class OperationWriter {
  readonly #schema: GraphQLSchema;
  readonly #endpoint: Endpoint;
  readonly #components: Map<string, Schema>;

  constructor(schema: GraphQLSchema, endpoint: Endpoint, components: Map<string, Schema>) {
    this.#schema = schema;
    this.#endpoint = endpoint;
    this.#components = components;
  }

  operation(method: string, pathSegments: readonly string[]): Schema {
    const { name, comment, source, operation, segments } = this.#endpoint;
    // OpenAPI 3.0 ignores a body on these two.
    const hasBody = method !== 'GET' && method !== 'DELETE';
    const parameters: Schema[] = [];
    const body: [string, Schema, boolean][] = [];
    for (const { variable, type: written, defaultValue } of operation.variableDefinitions ?? []) {
      const type = typeFromAST(this.#schema, written) as GraphQLType;
      const required = isNonNullType(type) && defaultValue === undefined;
      const bare = isNonNullType(type) ? type.ofType : type;
      const inPath = pathSegments[segments.indexOf(`:${variable.name.value}`)]?.slice(1);
      if (inPath) parameters.push({ name: inPath, in: 'path', required: true, schema: this.#bare(bare, []) });
      else if (hasBody) body.push([variable.name.value, this.#typed(type, []), required]);
      else if (isLeafType(bare))
        parameters.push({ name: variable.name.value, in: 'query', required, schema: this.#bare(bare, []) });
    }
    const root = this.#schema.getRootType(operation.operation) as GraphQLCompositeType;
    return {
      summary: name,
      description: `${comment ? `${comment}\n\n` : ''}\`\`\`graphql\n${source}\n\`\`\``,
      parameters,
      ...(body.length > 0 && {
        requestBody: { required: body.some((member) => member[2]), content: json(objectOf(body)) },
      }),
      responses: {
        200: {
          description: "The operation's data.",
          content: json(this.#bare(root, [{ node: operation.selectionSet, isAlways: true }])),
        },
        default: { description: 'An error.', content: json(reference('edgewise.error')) },
      },
    };
  }

  #typed(type: GraphQLType, selections: Selections): Schema {
    const schema = this.#bare(isNonNullType(type) ? type.ofType : type, selections);
    // `nullable` needs a `type` beside it. A schema without one allows null anyway.
    if (isNonNullType(type) || !schema.type) return schema;
    return { ...schema, nullable: true, ...(Array.isArray(schema.enum) && { enum: [...schema.enum, null] }) };
  }

  #bare(type: GraphQLType, selections: Selections): Schema {
    if (isListType(type)) return { type: 'array', items: this.#typed(type.ofType, selections) };
    if (isEnumType(type)) return { type: 'string', enum: type.getValues().map((value) => value.name) };
    if (isLeafType(type)) {
      const form = SCALAR_FORMS.get(type.name);
      return form ? { type: form, format: FORMATS[type.name] } : { description: type.name };
    }
    if (isInputObjectType(type)) {
      if (!this.#components.has(type.name)) {
        this.#components.set(type.name, {});
        const fields = Object.values(type.getFields());
        this.#components.set(
          type.name,
          objectOf(fields.map((field) => [field.name, this.#typed(field.type, []), isRequiredInputField(field)])),
        );
      }
      return reference(type.name);
    }

    const byKey = new Map<string, Occurrence<FieldNode>[]>();
    // If only one selection asks for this object, that selection's fields are present whenever the object is.
    for (const { node, isAlways } of selections) this.#collect(node, isAlways || selections.length === 1, byKey);
    return objectOf(
      Array.from(byKey, ([key, occurrences]) => {
        const name = occurrences[0]?.node.name.value ?? '';
        const field = isObjectType(type) ? type.getFields()[name] : undefined;
        const inner = occurrences.flatMap(({ node: { selectionSet: node }, isAlways }) =>
          node ? { node, isAlways } : [],
        );
        const untyped = name === '__typename' ? { type: 'string' } : {};
        return [key, field ? this.#typed(field.type, inner) : untyped, occurrences.some(({ isAlways }) => isAlways)];
      }),
    );
  }

  #collect({ selections }: SelectionSetNode, isAlways: boolean, byKey: Map<string, Occurrence<FieldNode>[]>): void {
    for (const selection of selections) {
      const always = isAlways && !selection.directives?.length;
      if (selection.kind === Kind.FIELD) {
        const key = (selection.alias ?? selection.name).value;
        byKey.set(key, [...(byKey.get(key) ?? []), { node: selection, isAlways: always }]);
      } else if (selection.kind === Kind.INLINE_FRAGMENT) this.#collect(selection.selectionSet, always, byKey);
      else {
        for (const definition of this.#endpoint.document.definitions) {
          const isNamed =
            definition.kind === Kind.FRAGMENT_DEFINITION && definition.name.value === selection.name.value;
          if (isNamed) this.#collect(definition.selectionSet, always, byKey);
        }
      }
    }
  }
}
