import {
  createTableRelationsHelpers,
  extractTablesRelationalConfig,
  is,
  normalizeRelation,
  One,
  Relations,
} from 'drizzle-orm';
import type { PgTable } from 'drizzle-orm/pg-core';
import { ConfigurationError } from '../errors.js';
import type { ColumnPairs, Through } from './join.js';
import type { Source } from './source.js';
import { sourceOf } from './source.js';

/** One of an app's `relations()`, with its join. */
export interface DrizzleRelation {
  readonly table: PgTable;
  readonly isOne: boolean;
  /** Throws if Drizzle cannot tell the columns either. */
  pairs(): ColumnPairs;
}

/** A source's relations by name. */
export type DrizzleRelations = (source: Source) => ReadonlyMap<string, DrizzleRelation>;

export function relationsFrom(schema: object | undefined): DrizzleRelations {
  // Drizzle drops the relations of a table that the schema does not list, so each relation brings its own.
  const declared = Object.values(schema ?? {}).filter((value) => is(value, Relations));
  const entries = [...declared.map(({ table }) => table), ...declared];
  const { tables, tableNamesMap } = extractTablesRelationalConfig(
    { ...(entries as object) },
    createTableRelationsHelpers,
  );
  const bySource = new Map<string, Map<string, DrizzleRelation>>();
  for (const [name, relation] of Object.values(tables).flatMap((table) => Object.entries(table.relations))) {
    const pairs = (): ColumnPairs => {
      try {
        const { fields, references } = normalizeRelation(tables, tableNamesMap, relation);
        return fields.flatMap((field, at) => (references[at] ? [[field, references[at]] as const] : []));
      } catch (error) {
        throw new ConfigurationError(`Drizzle cannot join the relation "${name}": ${(error as Error).message}.`);
      }
    };
    const source = sourceOf(relation.sourceTable as PgTable).name;
    const known = bySource.get(source) ?? new Map();
    bySource.set(source, known.set(name, { table: relation.referencedTable, isOne: is(relation, One), pairs }));
  }
  if (schema !== undefined && bySource.size === 0)
    throw new ConfigurationError(
      '"relations" must be an object that holds Drizzle relations(), as from import * as schema.',
    );
  return (source) => bySource.get(source.name) ?? new Map();
}

/** The join of the relation of this name to a source: directly, or through the bridge that it leads to. */
export function joinOfRelation(
  relations: DrizzleRelations,
  parent: Source,
  name: string,
  source: Source,
): { on?: ColumnPairs; through?: Through } | undefined {
  const relation = relations(parent).get(name);
  if (!relation) return undefined;
  const reached = sourceOf(relation.table);
  if (reached === source) return { on: relation.pairs() };
  const from = relation.pairs();
  const leadsBack = (pairs: ColumnPairs): boolean => pairs.every(([column]) => from.some((pair) => pair[1] === column));
  const onward = [...relations(reached).values()].filter(
    (each) => each.isOne && sourceOf(each.table) === source && !leadsBack(each.pairs()),
  );
  return onward.length === 1 ? { through: { table: relation.table, from, to: onward[0]?.pairs() } } : undefined;
}
