import type { ApolloServerPlugin, GraphQLRequestListener } from '@apollo/server';
import { Kind, TypeInfo, ValidationContext } from 'graphql';
import type { ServeContext } from './context.js';

const listener: GraphQLRequestListener<ServeContext> = {
  async validationDidStart({ schema, document }) {
    const context = new ValidationContext(schema, document, new TypeInfo(schema), () => {});
    for (const operation of document.definitions) {
      if (operation.kind !== Kind.OPERATION_DEFINITION || !operation.variableDefinitions?.length) continue;
      const used = new Set(context.getRecursiveVariableUsages(operation).map(({ node }) => node.name.value));
      Object.assign(operation, {
        variableDefinitions: operation.variableDefinitions.filter(({ variable }) => used.has(variable.name.value)),
      });
    }
  },
};

/** Hasura accepts unused variables. Apollo cannot disable that validation rule, so this removes them beforehand. */
export const unusedVariablesPlugin: ApolloServerPlugin<ServeContext> = { requestDidStart: async () => listener };
