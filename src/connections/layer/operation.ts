import type { DocumentNode, GraphQLSchema, OperationDefinitionNode } from 'graphql';
import type { Arguments } from '../model/options.js';

/** A validated request, before it runs. */
export interface Operation {
  readonly schema: GraphQLSchema;
  readonly document: DocumentNode;
  readonly operation: OperationDefinitionNode;
  readonly variables: Arguments | null | undefined;
}
