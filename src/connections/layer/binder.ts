import {
  type GraphQLField,
  type GraphQLObjectType,
  type GraphQLSchema,
  type GraphQLTypeResolver,
  getNamedType,
  isAbstractType,
  isObjectType,
  isType,
} from 'graphql';
import { ConfigurationError } from '../errors.js';
import { resolveComputed } from '../fields/connection/computed.js';
import { idResolver, lookupBy, type NodeType, nodeResolvers, referenceResolver } from '../fields/node.js';
import { relationAt, withJoinOfRelation } from '../fields/relation.js';
import { resolveRelation } from '../loading/load.js';
import type { ResolverMap } from '../model/declaration.js';
import { type Declaration, declarations, type FieldResolver } from '../model/declaration.js';
import { entityKeys, externalFields } from '../model/federation.js';
import type { FieldBinding, LayerSettings, Model, Relation, RowType } from '../model/model.js';
import { implementsNode, returnedTypesOf } from '../model/sdl-shapes.js';
import { trust } from '../model/wrappers.js';
import { bridgeOf } from '../tables/join.js';
import { keyOfTarget, requireKey } from '../tables/order.js';
import { requireField, type Source, sourceOf } from '../tables/source.js';
import { typeResolver } from './abstract-types.js';
import { missingColumns, type TypeUse } from './columns-check.js';
import { impliedRelation } from './implied-relations.js';
import { holdOwnLimits } from './limits/own-limits.js';

interface BindInput {
  readonly layer: object;
  readonly settings: LayerSettings;
  readonly declared: Model['types'];
  readonly schema: GraphQLSchema;
  readonly resolvers: ResolverMap;
}

interface Resolved {
  readonly type: GraphQLObjectType;
  readonly definition: GraphQLField<unknown, unknown>;
  readonly resolve?: object;
  readonly declaration: Declaration | undefined;
}

/** Reads the SDL and the resolvers together, once, and collects every mistake in them. */
export class Binder {
  readonly model: Model;
  readonly resolvers: ResolverMap;
  readonly #input: BindInput;
  readonly #types: Map<string, RowType>;
  readonly #bindings = new Map<string, FieldBinding>();
  readonly #uses: TypeUse[] = [];
  /** The connections and edges that factories return. */
  readonly #pageTypes = new Set<string>();
  readonly #mistakes = new Set<string>();

  constructor(input: BindInput) {
    this.#input = input;
    this.#types = new Map(input.declared);
    const { settings, schema, declared, resolvers } = input;
    this.model = {
      settings,
      schema,
      declared,
      enumValues: (name) => resolvers[name],
      types: this.#types,
      bindings: this.#bindings,
    };
    this.resolvers = Object.fromEntries(
      Object.entries(input.resolvers).map(([name, members]) => [name, isType(members) ? members : bare(members)]),
    );
    Object.setPrototypeOf(this.resolvers, null);

    for (const name of input.declared.keys()) {
      if (!isObjectType(input.schema.getType(name)))
        this.#mistakes.add(`types.${name}: The SDL has no such object type.`);
    }
    const fields = this.#resolvedFields();
    for (const field of fields) this.#attempt(field, () => this.#inferTypes(field));
    fields.push(...this.#impliedFields());
    // Bind computed fields first and edges last, since unions depend on the former and edges depend on unions.
    const turnOf = ({ declaration }: Resolved): number =>
      Number(declaration?.kind === 'edge') - Number(declaration?.kind === 'sql');
    for (const field of fields.toSorted((a, b) => turnOf(a) - turnOf(b)))
      this.#attempt(field, () => this.#bindField(field));
    this.#bindNodes();
    this.#bindAbstractTypes();
    holdOwnLimits(this.model, this.resolvers);
    for (const mistake of missingColumns(this.model, this.#uses)) this.#mistakes.add(mistake);
    if (this.#mistakes.size > 0) {
      const lines = [...this.#mistakes].map((mistake) => `\n- ${mistake}`).join('');
      throw new ConfigurationError(`The layer does not fit the schema:${lines}`);
    }
  }

  /** Also called at run time for a factory's resolver that was wrapped before `bind`, which hid it from the binder. */
  relation(
    declaration: Exclude<Declaration, { kind: 'field' }>,
    parentType: GraphQLObjectType,
    definition: GraphQLField<unknown, unknown>,
  ): Relation {
    if (declaration.kind === 'built')
      return declaration.build(this.model, `${parentType.name}.${definition.name}`, definition);
    return relationAt(this.model, parentType, definition, declaration);
  }

  #resolvedFields(): Resolved[] {
    const { schema, resolvers, layer } = this.#input;
    return Object.entries(resolvers).flatMap(([typeName, members]) => {
      const type = schema.getType(typeName);
      return Object.entries(members ?? {}).flatMap(([name, member]): Resolved[] => {
        const resolve = typeof member === 'function' ? member : (member as { resolve?: object } | null)?.resolve;
        const found = resolve && declarations.get(resolve);
        const declaration = found?.layer === layer ? found : undefined;
        const definition = isObjectType(type) ? type.getFields()[name] : undefined;
        if (isObjectType(type) && definition && resolve) return [{ type, definition, declaration, resolve }];
        if (declaration) this.#mistakes.add(`${typeName}.${name}: The SDL has no such field on an object type.`);
        // A resolver on an interface may be inherited by its types, which then need every column.
        const heirs = resolve && isAbstractType(type) ? schema.getPossibleTypes(type) : [];
        for (const heir of heirs)
          if (name in heir.getFields()) this.#bindings.set(`${heir.name}.${name}`, { kind: 'hand-written' });
        return [];
      });
    });
  }

  /** The fields that get their resolvers from Drizzle's relations. Each may add a type, which the loop also visits. */
  #impliedFields(): Resolved[] {
    const implied: Resolved[] = [];
    for (const { name, source } of this.#types.values()) {
      const type = this.model.schema.getType(name);
      for (const definition of isObjectType(type) ? Object.values(type.getFields()) : []) {
        if (this.resolvers[name]?.[definition.name] || this.#bindings.has(`${name}.${definition.name}`)) continue;
        const field = { type: type as GraphQLObjectType, definition };
        this.#attempt(field, () => {
          const declaration = impliedRelation(this.model, source, definition);
          this.#inferTypes({ ...field, declaration });
          if (declaration) implied.push({ ...field, declaration });
        });
      }
    }
    return implied;
  }

  /** Maps a type that a factory returns to that factory's source, and its edge type to the bridge. */
  #inferTypes({ type, definition, declaration }: Resolved): void {
    if (declaration?.kind === 'union')
      for (const member of declaration.members) this.#inferTypes({ type, definition, declaration: member });
    if (!declaration || !('source' in declaration)) return;
    const { kind, options } = withJoinOfRelation(this.model, type, definition.name, declaration);
    const source = sourceOf(declaration.source);
    const { node, edge, variants = [node] } = returnedTypesOf(this.model, kind, definition.type, source);
    if (kind === 'connection') this.#pageTypes.add(getNamedType(definition.type).name);
    if (edge) this.#pageTypes.add(edge.name);
    const infer = ({ name }: GraphQLObjectType, from: Source, asserted: typeof options.key): void => {
      if (this.#types.has(name)) return;
      this.#types.set(name, {
        name,
        source: from,
        key: keyOfTarget({ source: from, links: [] }, asserted),
        scope: undefined,
      });
    };
    infer(node, source, options.through ? undefined : options.key);
    for (const { name } of variants)
      this.#uses.push({
        type: this.model.schema.getType(name) as GraphQLObjectType,
        source,
        except: [],
        reader: `${type.name}.${definition.name}`,
      });
    const bridge = options.through && sourceOf(bridgeOf(options.through).table);
    if (edge && bridge) infer(edge, bridge, undefined);
    if (edge) this.#uses.push({ type: edge, source: bridge, except: ['cursor', 'node'] });
  }

  #bindField({ type, definition, declaration, resolve: written }: Resolved): void {
    const name = `${type.name}.${definition.name}`;
    const readsNothing =
      declaration?.kind === 'field' ? declaration.columns.length === 0 : !declaration && takesNothing(written);
    this.#bindings.set(name, { kind: 'hand-written', readsNothing });
    if (declaration?.kind === 'sql' && this.#pageTypes.has(type.name)) {
      this.#bindings.set(name, { kind: 'sql', declaration });
      this.#replace(type.name, definition.name, (...call) => resolveComputed(...call));
    } else if (declaration?.kind === 'field') {
      const source = this.#types.get(type.name)?.source;
      if (!source) return;
      const columns = declaration.columns.map((column) =>
        typeof column === 'string' ? column : requireField([source], column, 'layer.field').name,
      );
      this.#bindings.set(name, { kind: 'declared', columns });
    } else if (declaration) {
      // Build generated fields lazily: they need no validation, and most fields of a large schema are never used.
      let relation = declaration.kind === 'built' ? undefined : this.relation(declaration, type, definition);
      const relationOf = (): Relation => {
        relation ??= this.relation(declaration, type, definition);
        return relation;
      };
      const { settings } = this.model;
      this.#bindings.set(name, {
        kind: 'relation',
        get relation() {
          return relationOf();
        },
      });
      this.#replace(type.name, definition.name, (parent, args, context, info) =>
        resolveRelation({ settings, relation: relationOf(), args, context, info }, parent),
      );
    }
  }

  /** Keeps whatever else the user has configured for the field. */
  #replace(typeName: string, name: string, resolve: FieldResolver): void {
    const member = this.resolvers[typeName]?.[name];
    this.#set(typeName, name, typeof member === 'object' ? { ...member, resolve: trust(resolve) } : trust(resolve));
  }

  #bindNodes(): void {
    const {
      schema,
      settings: { ids },
    } = this.#input;
    const nodes = new Map<string, NodeType>();
    for (const rowType of this.#types.values()) {
      const type = schema.getType(rowType.name);
      if (!isObjectType(type)) continue;
      this.#attempt({ type }, () => {
        const lookupOf = (fields: NodeType['key']): NodeType['lookup'] => lookupBy(this.model, rowType, fields);
        if (implementsNode(type)) {
          const key = (rowType.key ?? requireKey({ source: rowType.source, links: [] }, undefined)).fields;
          if (!rowType.isHiddenFromNode) nodes.set(type.name, { key, lookup: lookupOf(key), seal: rowType.seal });
          this.#uses.push({ type, source: rowType.source, except: [] });
          if (this.#setUnlessWritten(type.name, 'id', idResolver(ids, rowType, key)))
            this.#bindings.set(`${type.name}.id`, { kind: 'id', key });
        }
        const keys = entityKeys(schema, type);
        if (keys.length > 0 && !this.resolvers[type.name]?.__resolveReference) {
          this.#set(
            type.name,
            '__resolveReference',
            referenceResolver(ids, rowType, keys, externalFields(schema, type), nodes.get(type.name), lookupOf),
          );
        }
      });
    }
    const query = schema.getQueryType();
    for (const [name, resolve] of Object.entries(nodeResolvers(ids, nodes))) {
      const returned = getNamedType(query?.getFields()[name]?.type);
      if (query && returned?.name === 'Node') this.#setUnlessWritten(query.name, name, resolve);
    }
  }

  #bindAbstractTypes(): void {
    const { schema } = this.#input;
    for (const type of Object.values(schema.getTypeMap())) {
      if (!isAbstractType(type) || !schema.getPossibleTypes(type).some(({ name }) => this.#types.has(name))) continue;
      const theirs = this.resolvers[type.name]?.__resolveType as GraphQLTypeResolver<unknown, unknown> | undefined;
      this.#set(type.name, '__resolveType', typeResolver(this.model, type, theirs));
    }
  }

  #set(typeName: string, name: string, resolver: unknown): void {
    this.resolvers[typeName] ??= bare({});
    this.resolvers[typeName][name] = resolver;
  }

  #setUnlessWritten(typeName: string, name: string, resolver: unknown): boolean {
    if (this.resolvers[typeName]?.[name]) return false;
    this.#set(typeName, name, resolver);
    return true;
  }

  #attempt({ type, definition }: Pick<Resolved, 'type'> & Partial<Resolved>, step: () => void): void {
    try {
      step();
    } catch (error) {
      if (!(error instanceof ConfigurationError)) throw error;
      this.#mistakes.add(`${type.name}${definition ? `.${definition.name}` : ''}: ${error.message}`);
    }
  }
}

/** Whether a resolver has no parameters. Checks its source text, since `length` is also 0 for rest parameters. */
function takesNothing(resolve: unknown): boolean {
  return (
    typeof resolve === 'function' &&
    resolve.length === 0 &&
    /^[\w$\s]*\(\s*\)/.test(String(resolve)) &&
    !/\barguments\b/.test(String(resolve))
  );
}

/** A copy that inherits nothing, since a type or a field may be named `constructor`. */
function bare(members: object): Record<string, unknown> {
  return Object.assign(Object.create(null), members);
}
