import { type GraphQLObjectType, isNonNullType } from 'graphql';
import type { Model } from '../model/model.js';
import { implementsNode } from '../model/sdl-shapes.js';
import { fieldNamed, type Source } from '../tables/source.js';

/** A type that is read from a source. */
export interface TypeUse {
  readonly type: GraphQLObjectType;
  /** None for the edge of a connection that has no bridge. */
  readonly source: Source | undefined;
  /** Fields that do not come from the row. */
  readonly except: readonly string[];
  /** The `Type.field` whose factory reads it, if one does. */
  readonly reader?: string;
}

/** Returns an error message for each field that has neither a resolver nor a column. */
export function missingColumns(model: Model, uses: readonly TypeUse[]): string[] {
  return uses.flatMap((use) => [...requiredFields(model, use), ...columnsOfOtherTables(model, use, uses)]);
}

function requiredFields({ bindings }: Model, { type, source, except }: TypeUse): string[] {
  return Object.values(type.getFields()).flatMap(({ name, type: fieldType, astNode }) => {
    const isServed =
      except.includes(name) ||
      (name === 'id' && implementsNode(type)) ||
      bindings.has(`${type.name}.${name}`) ||
      (source && fieldNamed(source, name));
    // A directive may bring its own resolver later.
    const hasDirective = astNode?.directives?.some((directive) => directive.name.value !== 'deprecated');
    if (isServed || hasDirective || !isNonNullType(fieldType)) return [];
    const column = source ? `is not a column of "${source.name}"` : 'has no bridge row to come from';
    return `${type.name}.${name}: The field has no resolver and ${column}.`;
  });
}

/** Reports a table that lacks columns which the type needs. Views and subqueries may leave columns out on purpose. */
function columnsOfOtherTables(
  model: Model,
  { type, source, except, reader }: TypeUse,
  uses: readonly TypeUse[],
): string[] {
  if (!reader || !source?.table || except.length > 0) return [];
  const others = [
    model.types.get(type.name)?.source,
    ...uses.map((use) => (use.type === type ? use.source : undefined)),
  ];
  const needed = Object.keys(type.getFields()).flatMap((name): readonly string[] => {
    const binding = model.bindings.get(`${type.name}.${name}`);
    if (binding?.kind === 'relation') return binding.relation.links.map((link) => link.parent.name);
    if (binding?.kind === 'id') return binding.key.map((field) => field.name);
    if (binding?.kind === 'declared') return binding.columns;
    return !binding && others.some((other) => other?.table && fieldNamed(other, name)) ? [name] : [];
  });
  const missing = [...new Set(needed)].filter((name) => !fieldNamed(source, name)).map((name) => `"${name}"`);
  if (missing.length === 0) return [];
  return [`${reader}: "${source.name}" lacks ${missing.join(', ')}, which ${type.name} needs. Is it the right table?`];
}
