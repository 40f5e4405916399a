import { Kind, type TypeNode } from 'graphql';
import { InputError } from '../../connections/core.js';
import { SCALAR_FORMS } from '../model/scalars.js';
import { type Endpoint, isParameter } from './endpoints.js';

export interface RestRequest {
  /** Decoded. */
  readonly path: readonly string[];
  /** From the query string and a form body. */
  readonly texts: readonly (readonly [string, string])[];
  readonly json: Readonly<Record<string, unknown>>;
}

const NUMBER = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;

/** A variable that the request does not give is absent, so that its default applies. */
export function variablesFrom(endpoint: Endpoint, { path, texts, json }: RestRequest): Record<string, unknown> {
  const types = new Map(
    endpoint.operation.variableDefinitions?.map(({ variable, type }) => [variable.name.value, type]),
  );
  const variables: Record<string, unknown> = Object.create(null);
  const given = new Set<string>();
  const claim = (name: string): TypeNode => {
    const type = types.get(name);
    if (!type) throw refusal(name, 'is not a variable of this endpoint');
    if (given.has(name)) throw refusal(name, 'is given more than once');
    given.add(name);
    return type;
  };

  const inPath = endpoint.segments.flatMap((segment, at) =>
    isParameter(segment) ? [[segment.slice(1), path[at] as string] as const] : [],
  );
  for (const [name, text] of [...inPath, ...texts]) {
    const value = fromText(name, claim(name), text);
    if (value !== undefined) variables[name] = value;
  }
  for (const [name, value] of Object.entries(json)) {
    claim(name);
    variables[name] = value;
  }
  return variables;
}

function fromText(name: string, declared: TypeNode, text: string): unknown {
  const type = declared.kind === Kind.NON_NULL_TYPE ? declared.type : declared;
  if (type.kind === Kind.LIST_TYPE) throw refusal(name, 'is a list. Send it in a JSON body');
  const form = SCALAR_FORMS.get(type.name.value);
  if (form === 'boolean') {
    // Python and .NET write `True`.
    if (/^(|true|false)$/i.test(text)) return text.toLowerCase() !== 'false';
    throw refusal(name, 'must be true or false');
  }
  if (text === '' && type === declared) return undefined;
  if (form !== 'integer' && form !== 'number') return text;
  if (NUMBER.test(text) && Number.isFinite(Number(text))) return Number(text);
  throw refusal(name, 'must be a number');
}

function refusal(name: string, problem: string): InputError {
  return new InputError('INVALID_VALUE', `The variable "${name}" ${problem}.`, name);
}
