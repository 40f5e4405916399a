import { type ASTNode, type OperationDefinitionNode, valueFromASTUntyped, visit } from 'graphql';
import { InputError } from '../../errors.js';
import { fragmentsOf } from '../../loading/selection.js';
import { jsonSize } from '../../values/size.js';
import type { Operation } from '../operation.js';

type Uses = Map<string, number>;

/** However short it is, an input object becomes a condition or a row of SQL. */
const BYTES_PER_OBJECT = 100;

const repeats = new WeakMap<OperationDefinitionNode, readonly (readonly [string, number])[]>();

/** A variable is sent once, but copied into SQL at every use. The request body limit covers only the first use. */
export function checkRepeatedVariables(request: Operation, maxBytes: number): void {
  const { operation, variables } = request;
  if (!operation.variableDefinitions?.length) return;
  const repeated = repeats.get(operation) ?? [...usesIn(request)].filter(([, count]) => count > 1);
  repeats.set(operation, repeated);
  let total = 0;
  for (const [name, count] of repeated) {
    const fallback = operation.variableDefinitions.find(({ variable }) => variable.name.value === name)?.defaultValue;
    total +=
      (count - 1) *
      jsonSize(variables?.[name] ?? (fallback && valueFromASTUntyped(fallback)), maxBytes, BYTES_PER_OBJECT);
    if (total <= maxBytes) continue;
    const message =
      `$${name} is used ${count} times, and repeated variables are limited to ${maxBytes} bytes. ` +
      'Use it less often, or send less.';
    throw new InputError('ARGUMENTS_TOO_LARGE', message);
  }
}

/** Counts the uses of each variable. Those in a fragment count once per spread. */
function usesIn({ document, operation }: Operation): Uses {
  const fragments = fragmentsOf(document);
  const known = new Map<ASTNode | undefined, Uses>([[undefined, new Map()]]);
  const count = (node: ASTNode | undefined): Uses => {
    const uses: Uses = known.get(node) ?? new Map();
    if (!node || known.has(node)) return uses;
    known.set(node, uses);
    const add = (name: string, times: number): void => void uses.set(name, (uses.get(name) ?? 0) + times);
    visit(node, {
      Variable: ({ name }) => add(name.value, 1),
      FragmentSpread({ name }) {
        for (const [variable, times] of count(fragments[name.value]?.selectionSet)) add(variable, times);
      },
    });
    return uses;
  };
  return count(operation.selectionSet);
}
