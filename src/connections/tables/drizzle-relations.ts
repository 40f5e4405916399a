import type { Column } from 'drizzle-orm';
import * as drizzle from 'drizzle-orm';
import type { PgTable } from 'drizzle-orm/pg-core';
import { ConfigurationError } from '../errors.js';
import type { ColumnPairs, Through } from './join.js';
import type { Source } from './source.js';
import { sourceOf } from './source.js';

interface Join {
  readonly on?: ColumnPairs;
  readonly through?: Through;
}

/** One of an app's relations. */
export interface DrizzleRelation {
  readonly name: string;
  readonly from: PgTable;
  readonly table: PgTable;
  readonly isOne: boolean;
  /** Throws if the relation cannot be expressed as a plain join. */
  join(): Join;
}

/** A source's relations by name. */
export type DrizzleRelations = (source: Source) => ReadonlyMap<string, DrizzleRelation>;

export function relationsFrom(schema: object | undefined): DrizzleRelations {
  const members: unknown[] = Object.values(schema ?? {});
  const bySource = new Map<string, Map<string, DrizzleRelation>>();
  for (const relation of 'defineRelations' in drizzle ? definedRelations(members) : declaredRelations(members)) {
    const { name } = sourceOf(relation.from);
    bySource.set(name, (bySource.get(name) ?? new Map()).set(relation.name, relation));
  }
  if (schema !== undefined && bySource.size === 0)
    throw new ConfigurationError(
      '"relations" must be a schema with its relations(), or in Drizzle 1.0 the result of defineRelations.',
    );
  return (source) => bySource.get(source.name) ?? new Map();
}

function zip(left: readonly Column[], right: readonly Column[]): ColumnPairs {
  return left.flatMap((column, at) => (right[at] ? [[column, right[at]] as const] : []));
}

/** From the `relations()` of Drizzle 0.x. */
function declaredRelations(members: readonly unknown[]): DrizzleRelation[] {
  // Read from a copy, because bundlers reject an import that the installed Drizzle version does not export.
  const { Relations, One, extractTablesRelationalConfig, createTableRelationsHelpers, normalizeRelation } = {
    ...drizzle,
  };
  // Drizzle ignores the relations of a table that is missing from the schema, so each relation's table is added.
  const declared = members.filter((member) => drizzle.is(member, Relations));
  const entries: object = [...declared.map(({ table }) => table), ...declared];
  const { tables, tableNamesMap } = extractTablesRelationalConfig({ ...entries }, createTableRelationsHelpers);
  return Object.values(tables)
    .flatMap((table) => Object.entries(table.relations))
    .map(([name, relation]) => ({
      name,
      from: relation.sourceTable as PgTable,
      table: relation.referencedTable,
      isOne: drizzle.is(relation, One),
      join() {
        try {
          const { fields, references } = normalizeRelation(tables, tableNamesMap, relation);
          return { on: zip(fields, references) };
        } catch (error) {
          throw new ConfigurationError(`Drizzle cannot join the relation "${name}": ${(error as Error).message}.`);
        }
      },
    }));
}

type DefinedColumns = readonly (Column | { readonly _: { readonly column: Column } })[];

interface DefinedRelation {
  readonly relationType: 'one' | 'many';
  readonly sourceTable: PgTable;
  readonly targetTable: PgTable;
  readonly throughTable?: PgTable;
  readonly sourceColumns: DefinedColumns;
  readonly targetColumns: DefinedColumns;
  readonly through?: { readonly source: DefinedColumns; readonly target: DefinedColumns };
  readonly where?: unknown;
}

/** From the `defineRelations` of Drizzle 1.0. */
function definedRelations(members: readonly unknown[]): DrizzleRelation[] {
  const pairs = (...sides: [DefinedColumns, DefinedColumns]): ColumnPairs => {
    const [left = [], right = []] = sides.map((side) =>
      side.map((each) => (drizzle.is(each, drizzle.Column) ? each : (each._ as { column: Column }).column)),
    );
    return zip(left, right);
  };
  return members
    .flatMap((member) =>
      drizzle.is(member, drizzle.Table)
        ? []
        : Object.entries<DefinedRelation>(Reflect.get(Object(member), 'relations') ?? {}),
    )
    .map(
      ([
        name,
        { relationType, sourceTable, targetTable, throughTable, sourceColumns, targetColumns, through, where },
      ]) => ({
        name,
        from: sourceTable,
        table: targetTable,
        isOne: relationType === 'one',
        join() {
          if (typeof where === 'object')
            throw new ConfigurationError(
              `The relation "${name}" has a "where". Give the field its own resolver, with "on" and "where".`,
            );
          if (!through || !throughTable) return { on: pairs(sourceColumns, targetColumns) };
          return {
            through: {
              table: throughTable,
              from: pairs(sourceColumns, through.source),
              to: pairs(through.target, targetColumns),
            },
          };
        },
      }),
    );
}

/** The join from `parent` to `source` for the named relation: direct, or through the bridge table it points to. */
export function joinOfRelation(
  relations: DrizzleRelations,
  parent: Source,
  name: string,
  source: Source,
): Join | undefined {
  const relation = relations(parent).get(name);
  if (!relation) return undefined;
  const reached = sourceOf(relation.table);
  if (reached === source) return relation.join();
  const from = relation.join().on;
  const onward = [...relations(reached).values()]
    .flatMap((each) => (each.isOne && sourceOf(each.table) === source ? [each.join().on ?? []] : []))
    .filter((to) => !to.every(([column]) => from?.some((pair) => pair[1] === column)));
  return from && onward.length === 1 ? { through: { table: relation.table, from, to: onward[0] } } : undefined;
}
