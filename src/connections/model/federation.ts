import { type ConstDirectiveNode, type GraphQLObjectType, type GraphQLSchema, valueFromASTUntyped } from 'graphql';

type Annotated = { readonly directives?: readonly ConstDirectiveNode[] | undefined } | null | undefined;

interface LinkDirective {
  readonly url?: string;
  readonly as?: string;
  readonly import?: unknown;
}

/** The arguments of each use of a directive on these nodes. */
function usesOf<Args>(nodes: readonly Annotated[], name: string): Args[] {
  return nodes
    .flatMap((node) => node?.directives ?? [])
    .filter((directive) => directive.name.value === name)
    .map(
      ({ arguments: args = [] }) =>
        Object.fromEntries(args.map((each) => [each.name.value, valueFromASTUntyped(each.value)])) as Args,
    );
}

/** The names that a Federation directive may have: its alias in `@link`, or else its own, with or without a prefix. */
export function federationNames(schema: GraphQLSchema, directive: string): string[] {
  const links = usesOf<LinkDirective>([schema.astNode, ...schema.extensionASTNodes], 'link');
  const link = links.find(({ url }) => /\/federation\/v\d/.test(url ?? ''));
  const imports = [link?.import ?? []].flat() as { name?: string; as?: string }[];
  const renamed = imports.find((each) => each?.name === `@${directive}`)?.as;
  return renamed ? [renamed.slice(1)] : [directive, `${link?.as ?? 'federation'}__${directive}`];
}

/** The field lists of a type's resolvable `@key` directives. */
export function entityKeys(schema: GraphQLSchema, type: GraphQLObjectType): string[][] {
  return federationNames(schema, 'key')
    .flatMap((name) =>
      usesOf<{ fields?: unknown; resolvable?: boolean }>([type.astNode, ...type.extensionASTNodes], name),
    )
    .flatMap(({ fields, resolvable }) =>
      typeof fields === 'string' && resolvable !== false ? [fields.trim().split(/[\s,]+/)] : [],
    );
}

/** The fields that another subgraph owns. `@external` on a type definition or extension covers all its fields. */
export function externalFields(schema: GraphQLSchema, type: GraphQLObjectType): string[] {
  const isExternal = (node: Annotated): boolean =>
    federationNames(schema, 'external').some((name) => usesOf([node], name).length > 0);
  return [type.astNode, ...type.extensionASTNodes].flatMap((node) =>
    (node?.fields ?? []).filter((field) => isExternal(node) || isExternal(field)).map(({ name }) => name.value),
  );
}
