import {
  type GraphQLOutputType,
  getNamedType,
  isInputType,
  isIntrospectionType,
  isOutputType,
  typeFromAST,
} from 'graphql';
import type { ActionEntry, Metadata } from '../metadata/document.js';
import { type Inconsistency, InconsistentMetadataError, tryPart } from '../metadata/error.js';
import type { Tracked } from '../model/tracking.js';
import { checkCustomTypes, readType, type TypeLibrary } from './custom-types.js';
import { isSendable, TRANSPORT_HEADERS } from './headers.js';
import { checkRelationships, type TypeRelationship } from './relationships.js';

/** An action that is ready to call. `url` and `headers` may hold secrets: keep them out of logs and errors. */
export interface Action {
  readonly entry: ActionEntry;
  readonly url: URL;
  readonly headers: Readonly<Record<string, string>>;
  readonly timeoutMs: number;
  readonly isAsynchronous: boolean;
  readonly outputType: GraphQLOutputType;
}

export interface Actions {
  readonly library: TypeLibrary;
  readonly relationships: readonly TypeRelationship[];
  readonly actions: ReadonlyMap<string, Action>;
}

interface ActionSettings {
  readonly environment: Readonly<Record<string, string | undefined>>;
  readonly actionTimeoutMs: number;
}

const OWN_SECRETS = /^(DATABASE_(URL|REPLICA_URLS)|PGPASSWORD|EDGEWISE_(ADMIN|JWT|CURSOR)_SECRET)$/;

/** Validates the custom types and the actions, and adds any inconsistencies to `found`. */
export function checkActions(
  metadata: Metadata,
  tracked: Tracked,
  settings: ActionSettings,
  found: Inconsistency[],
): Actions {
  const library = checkCustomTypes(metadata.custom_types, tracked, found);
  const relationships = checkRelationships(library, tracked.tables, found);
  const actions = new Map<string, Action>();
  for (const entry of metadata.actions) {
    const { name, definition } = entry;
    tryPart(found, { type: 'action', name: `action "${name}"`, definition: entry }, () => {
      const isAsynchronous = definition.kind === 'asynchronous';
      if (isAsynchronous && definition.type === 'query')
        throw new InconsistentMetadataError('Only a mutation can be asynchronous.');
      if (tracked.namespace.hasField(name) || actions.has(name))
        throw new InconsistentMetadataError('A root field has this name already.');
      if (isAsynchronous && library.isTaken(name))
        throw new InconsistentMetadataError('Its result type is named after it, but that type name is taken.');
      actions.set(name, {
        entry,
        isAsynchronous,
        outputType: checkTypes(entry, library),
        ...destinationOf(entry, settings),
        timeoutMs: definition.timeout ? Math.ceil(definition.timeout * 1000) : settings.actionTimeoutMs,
      });
    });
  }
  return { library, relationships, actions };
}

function checkTypes({ definition }: ActionEntry, { schema }: TypeLibrary): GraphQLOutputType {
  for (const [at, { name, type }] of definition.arguments.entries()) {
    if (definition.arguments.findIndex((other) => other.name === name) < at)
      throw new InconsistentMetadataError(`The argument "${name}" is listed twice.`);
    if (!isInputType(typeFromAST(schema, readType(type)))) {
      throw new InconsistentMetadataError(
        `The argument "${name}" has the type ${type}, which is not a scalar or custom input type.`,
      );
    }
  }
  const output = typeFromAST(schema, readType(definition.output_type));
  if (
    isOutputType(output) &&
    getNamedType(output) !== schema.getQueryType() &&
    !isIntrospectionType(getNamedType(output))
  )
    return output;
  throw new InconsistentMetadataError(
    `Its output type ${definition.output_type} is not a scalar or custom output type.`,
  );
}

function destinationOf({ definition }: ActionEntry, { environment }: ActionSettings): Pick<Action, 'url' | 'headers'> {
  const variable = (name: string): string => {
    if (OWN_SECRETS.test(name))
      throw new InconsistentMetadataError(`${name} is the server's own secret, and is never sent to a handler.`);
    const value = Object.hasOwn(environment, name) ? environment[name] : undefined;
    if (value === undefined) throw new InconsistentMetadataError(`The environment variable ${name} is not set.`);
    return value;
  };
  const url = definition.handler.replace(/\{\{\s*(.*?)\s*\}\}/g, (_, name: string) => variable(name));
  const parsed = URL.canParse(url) ? new URL(url) : undefined;
  if (!parsed || !/^https?:$/.test(parsed.protocol) || parsed.username || parsed.password) {
    throw new InconsistentMetadataError(
      'Its "handler" must be an http or https URL, with any credentials in "headers".',
    );
  }
  const headers = definition.headers.map((header) => {
    const name = header.name.toLowerCase();
    const value = 'value' in header ? header.value : variable(header.value_from_env);
    if (TRANSPORT_HEADERS.includes(name))
      throw new InconsistentMetadataError(`The header "${header.name}" cannot be set.`);
    if (!isSendable(name, value))
      throw new InconsistentMetadataError(
        `The value of the header "${header.name}" has a character that a header cannot hold.`,
      );
    return [name, value];
  });
  return { url: parsed, headers: Object.fromEntries(headers) };
}
