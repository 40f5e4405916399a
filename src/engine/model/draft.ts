import { specifiedScalarTypes } from 'graphql';
import type { FieldResolver } from '../../connections/core.js';
import { firstFree, type Namespace, toGraphqlName } from './names.js';
import { SCALAR_NAMES, scalarFor } from './scalars.js';
import type { ServedColumn } from './tables.js';

/** A field to generate. `signature` is the SDL that follows its name: its arguments and type. */
export interface FieldDraft {
  readonly name: string;
  readonly signature: string;
  readonly description?: string | null | undefined;
  readonly resolve?: FieldResolver | undefined;
  /** False keeps a query field out of the subscriptions. */
  readonly isLive?: boolean;
  /** False makes it a subscription field only. */
  readonly isQuery?: boolean;
}

/** The names of the root types. Those that are left out are not generated. */
export interface RootTypes {
  readonly query: string;
  readonly mutation?: string | undefined;
  readonly subscription?: string | undefined;
}

const PLACEHOLDER = '_PLACEHOLDER';

type Keyword = 'type' | 'input' | 'enum';

/** Collects SDL and resolvers. */
export class SchemaDraft {
  readonly resolvers: Record<string, Record<string, unknown>> = Object.create(null);
  readonly query: FieldDraft[] = [];
  readonly mutation: FieldDraft[] = [];
  readonly #definitions = new Map<string, string>();
  readonly #scalars = new Map<string, string>();
  readonly #pending: (() => void)[] = [];
  readonly #namespace: Namespace;

  readonly #hasExactNumbers: boolean;

  /** With `hasExactNumbers`, `bigint` and `numeric` are JSON numbers instead of strings. */
  constructor(namespace: Namespace, hasExactNumbers = false) {
    this.#hasExactNumbers = hasExactNumbers;
    this.#namespace = namespace;
  }

  /** Whether a type of this name exists or is reserved. */
  has(name: string): boolean {
    return this.#definitions.has(name) || this.#namespace.hasType(name);
  }

  /** Adds SDL as it is. */
  define(name: string, sdl: string): void {
    this.#definitions.set(name, sdl);
  }

  /**
   * Defines a type on first use and returns its name, so that only reachable types are generated. `members` may refer
   * to the type itself.
   */
  type(
    keyword: Keyword,
    name: string,
    members: () => readonly (FieldDraft | string)[],
    head = '',
    description?: string | null,
  ): string {
    if (this.#definitions.has(name)) return name;
    this.#definitions.set(name, '');
    // Deferred, because recursing along a chain of a few thousand tables would overflow the stack.
    this.#pending.push(() => {
      const lines = members().map((member) => (typeof member === 'string' ? member : this.#field(name, member)));
      // A role may be left with no member, and GraphQL has no empty types.
      if (lines.length === 0) lines.push(keyword === 'enum' ? PLACEHOLDER : `${PLACEHOLDER}: Boolean`);
      this.#definitions.set(name, `${describe(description)}${keyword} ${name}${head} {\n  ${lines.join('\n  ')}\n}`);
    });
    return name;
  }

  /** The scalar for a PostgreSQL type. If a table has the same name, the scalar is renamed. */
  scalar(type: string): string {
    const wanted = SCALAR_NAMES.get(type) ?? toGraphqlName(type);
    if (SCALAR_NAMES.has(type) && specifiedScalarTypes.some(({ name }) => name === wanted)) return wanted;
    let name = this.#scalars.get(type);
    if (name === undefined) {
      const isFree = (each: string): boolean =>
        ['', '_comparison_exp', '_array_comparison_exp'].every((end) => !this.has(each + end));
      name = isFree(wanted) ? wanted : firstFree(`${wanted}_scalar`, isFree);
      this.#scalars.set(type, name);
      this.customScalar(name, type);
    }
    return name;
  }

  customScalar(name: string, type: string, description?: string | null): void {
    this.define(name, `${describe(description)}scalar ${name}`);
    this.resolvers[name] = scalarFor(name, type, this.#hasExactNumbers) as never;
  }

  /** A column's type, nullable. An array's elements are too, since PostgreSQL cannot forbid that. */
  typeOf({ type, dimensions, enum: table }: Pick<ServedColumn, 'type' | 'dimensions' | 'enum'>): string {
    if (table) return this.type('enum', table.name, () => table.rows.map(([value, text]) => describe(text) + value));
    return `${'['.repeat(dimensions)}${this.scalar(type)}${']'.repeat(dimensions)}`;
  }

  /** Returns the SDL of every definition, and yields after writing each one. */
  *finish(roots: RootTypes): Generator<void, string[]> {
    const placeholder = {
      name: 'no_queries_available',
      signature: ': String!',
      resolve: () => 'No table is tracked, or this role may read none.',
    };
    const queries = this.query.filter((field) => field.isQuery !== false);
    const query = queries.length > 0 ? queries : [placeholder];
    const operations = [
      ['query', roots.query, query],
      ['mutation', roots.mutation, this.mutation],
      ['subscription', roots.subscription, this.query.filter((field) => field.isLive !== false)],
    ] as const;
    const present = operations.flatMap(([operation, name, fields]) =>
      name && fields.length > 0 ? `${operation}: ${this.type('type', name, () => fields)}` : [],
    );
    for (const write of this.#pending) yield write();
    const definition = roots.query === 'Query' ? [] : [`schema { ${present.join(' ')} }`];
    return [...definition, ...this.#definitions.values()];
  }

  #field(typeName: string, { name, signature, description, resolve }: FieldDraft): string {
    if (resolve) {
      this.resolvers[typeName] ??= Object.create(null) as Record<string, unknown>;
      this.resolvers[typeName][name] = resolve;
    }
    return `${describe(description)}${name}${signature}`;
  }
}

/** A JSON string is a GraphQL string too. */
export function describe(description: string | null | undefined): string {
  return description ? `${JSON.stringify(description.toWellFormed())} ` : '';
}
