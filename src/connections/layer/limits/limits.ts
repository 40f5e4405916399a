import {
  type FieldNode,
  GraphQLError,
  type GraphQLField,
  type GraphQLNamedType,
  type GraphQLObjectType,
  getNamedType,
  isAbstractType,
  isObjectType,
  type OperationDefinitionNode,
  valueFromASTUntyped,
} from 'graphql';
import { InputError } from '../../errors.js';
import { sizeFromArguments, withoutYieldingDefaults } from '../../fields/connection/page-arguments.js';
import { collectFields } from '../../loading/collect-fields.js';
import { type FieldNodes, fragmentsOf, nameOf, subfields } from '../../loading/selection.js';
import type { Model, PlanContext } from '../../model/model.js';
import type { Arguments } from '../../model/options.js';
import type { Operation } from '../operation.js';
import { checkRepeatedVariables } from './argument-size.js';

type Limits = Model['settings']['limits'];

/** The worst-case cost of a field for one parent. */
interface Cost {
  readonly nodes: number;
  readonly depth: number;
  readonly fields: number;
}

const NOTHING: Cost = { nodes: 0, depth: 0, fields: 0 };
/** Prevents a stack overflow, since fields that read no rows do not count toward `limits.depth`. */
const MAX_LEVELS = 500;
/** Bounds the walk when `limits.fields` is not set but another limit is. */
const MAX_STEPS = 100_000;
const SIZE_ARGUMENTS = new Set(['first', 'last', 'limit', 'ids', 'representations']);

/** Returns a check that throws if an operation is past a limit. It takes a validated document. */
export function limitChecker(model: Model, limits: Limits = model.settings.limits): (operation: Operation) => void {
  const passed = new WeakMap<OperationDefinitionNode, string>();
  return (request) => {
    const { operation } = request;
    checkRepeatedVariables(request, limits.repeatedBytes);
    const variables = sizeVariables(request);
    const signature = operation.variableDefinitions?.length ? JSON.stringify(variables) : '';
    if (passed.get(operation) === signature) return;
    try {
      new OperationCost(model, limits, request, variables).check();
    } catch (error) {
      if (error instanceof InputError || !(error instanceof GraphQLError)) throw error;
      // @skip or @include with no usable value. Execution would find that only after its first statements.
      throw new InputError('INVALID_VALUE', error.message, 'if');
    }
    passed.set(operation, signature);
  };
}

/** Keeps only what affects the cost: numbers, booleans and the lengths of lists. */
function sizeVariables({ operation, variables }: Operation): Arguments {
  const values: Record<string, unknown> = Object.create(null);
  for (const { variable, defaultValue } of operation.variableDefinitions ?? []) {
    const name = variable.name.value;
    const value =
      variables && Object.hasOwn(variables, name) ? variables[name] : defaultValue && valueFromASTUntyped(defaultValue);
    if (typeof value === 'number' || typeof value === 'boolean' || value === null) values[name] = value;
    else if (Array.isArray(value)) values[name] = { length: value.length };
  }
  return values;
}

class OperationCost {
  readonly #model: Model;
  readonly #limits: Limits;
  readonly #info: PlanContext['info'];
  readonly #ids = new Map<FieldNode, number>();
  /** Each set of merged fields is measured once, however often fragments repeat it. */
  readonly #known = new Map<string, Cost>();
  #steps = 0;

  constructor(model: Model, limits: Limits, { schema, document, operation }: Operation, variableValues: Arguments) {
    this.#model = model;
    this.#limits = limits;
    this.#info = { schema, fragments: fragmentsOf(document), operation, variableValues };
  }

  check(): void {
    const { schema, operation } = this.#info;
    const limits = this.#limits;
    const root = schema.getRootType(operation.operation);
    if (!root) return;
    const fields = [...collectFields(this.#info, root, [operation]).values()];
    if (fields.length > limits.rootFields) {
      const message = `The operation has ${fields.length} root fields, and the limit is ${limits.rootFields}. Split it up.`;
      throw new InputError('TOO_MANY_ROOT_FIELDS', message);
    }
    const cost = this.#together(root, fields, 0);
    if (cost.nodes > limits.nodes) {
      const message = `The operation could return ${cost.nodes} nodes, and the limit is ${limits.nodes}. Ask for smaller pages.`;
      throw new InputError('TOO_MANY_NODES', message);
    }
    if (cost.fields > limits.fields) throw tooManyFields(limits.fields);
  }

  #together(type: GraphQLObjectType, fields: readonly FieldNodes[], level: number): Cost {
    let { nodes, depth, fields: count } = NOTHING;
    for (const fieldNodes of fields) {
      const cost = this.#field(type, fieldNodes, level);
      nodes += cost.nodes;
      count += cost.fields;
      depth = Math.max(depth, cost.depth);
    }
    return { nodes, depth, fields: count };
  }

  #field(parent: GraphQLObjectType, fieldNodes: FieldNodes, level: number): Cost {
    const definition = parent.getFields()[nameOf(fieldNodes)];
    if (!definition || !fieldNodes[0]?.selectionSet) return { ...NOTHING, fields: 1 };
    const key = `${parent.name} ${level === 0} ${fieldNodes.map((node) => this.#idOf(node))}`;
    const known = this.#known.get(key);
    if (known) return known;

    const limits = this.#limits;
    // Fragments can merge into exponentially many different sets, so the walk itself has a budget.
    const maxSteps =
      limits === this.#model.settings.limits || Number.isFinite(limits.fields) ? limits.fields : MAX_STEPS;
    if (++this.#steps > maxSteps) throw tooManyFields(maxSteps);
    if (level >= MAX_LEVELS) throw tooDeep(MAX_LEVELS, 'fields');
    const size = this.#size(parent, definition, fieldNodes[0]);
    const inner = this.#inside(getNamedType(definition.type), fieldNodes, level + 1);
    const cost = {
      nodes: size === undefined ? inner.nodes : size * (1 + inner.nodes),
      depth: inner.depth + (size !== undefined && level > 0 ? 1 : 0),
      fields: inner.fields + 1,
    };
    if (cost.depth > limits.depth) throw tooDeep(limits.depth, 'relations');
    this.#known.set(key, cost);
    return cost;
  }

  /** A value has only one type, so an interface costs as much as its most expensive type. */
  #inside(type: GraphQLNamedType, fieldNodes: FieldNodes, level: number): Cost {
    const candidates = isAbstractType(type)
      ? this.#info.schema.getPossibleTypes(type)
      : isObjectType(type)
        ? [type]
        : [];
    const costs = candidates.map((each) => this.#together(each, subfields(this.#info, each, fieldNodes), level));
    const most = (measure: keyof Cost): number => costs.reduce((max, cost) => Math.max(max, cost[measure]), 0);
    return { nodes: most('nodes'), depth: most('depth'), fields: most('fields') };
  }

  /** Undefined for a field that reads no rows, such as `edges`. */
  #size(parent: GraphQLObjectType, definition: GraphQLField<unknown, unknown>, node: FieldNode): number | undefined {
    const sizes: Record<string, unknown> = {};
    for (const { name, defaultValue } of definition.args) {
      if (!SIZE_ARGUMENTS.has(name)) continue;
      const given = node.arguments?.find((argument) => argument.name.value === name);
      const value = given && valueFromASTUntyped(given.value, this.#info.variableValues);
      sizes[name] = value === undefined ? defaultValue : value;
    }
    const args = withoutYieldingDefaults(sizes, definition, node, this.#info.variableValues);
    const binding = this.#model.bindings.get(`${parent.name}.${definition.name}`);
    if (binding?.kind === 'relation') return binding.relation.size(args);
    if (Object.keys(args).length === 0) return undefined;
    // Assume that a hand-written field returns as many rows as its size argument or list of ids says.
    const list = (args.ids ?? args.representations) as { length?: number } | undefined;
    if ('ids' in args || 'representations' in args) return typeof list === 'object' ? (list?.length ?? 1) : 1;
    return sizeFromArguments(args, this.#model.settings.sizes.default, Number.POSITIVE_INFINITY);
  }

  #idOf(node: FieldNode): number {
    if (!this.#ids.has(node)) this.#ids.set(node, this.#ids.size);
    return this.#ids.get(node) as number;
  }
}

function tooDeep(limit: number, unit: string): InputError {
  return new InputError('TOO_DEEP', `The operation nests more than ${limit} ${unit} deep. Flatten it, or split it up.`);
}

function tooManyFields(limit: number): InputError {
  const message = `The operation selects more than ${limit} fields, counting a fragment's at every use. Split it up.`;
  return new InputError('TOO_MANY_FIELDS', message);
}
