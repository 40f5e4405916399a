import { type GraphQLObjectType, getNullableType, isLeafType } from 'graphql';
import { sameTable, tableId } from '../catalog/catalog.js';
import { type Inconsistency, InconsistentMetadataError, tryPart } from '../metadata/error.js';
import { type ServedTable, storedColumn } from '../model/tables.js';
import { fieldNamesOf } from '../model/tracking.js';
import type { RowOrigin } from '../reads/reads.js';
import type { TypeLibrary } from './custom-types.js';

/** A relationship from one or more fields of a custom object type to a table's rows. */
export interface TypeRelationship {
  readonly typeName: string;
  readonly name: string;
  readonly isArray: boolean;
  /** The table's name in GraphQL. */
  readonly target: string;
  readonly origin: RowOrigin;
}

/** Adds any inconsistencies to `found`. */
export function checkRelationships(
  { types, schema }: TypeLibrary,
  tables: readonly ServedTable[],
  found: Inconsistency[],
): TypeRelationship[] {
  return types.objects.flatMap(({ name: typeName, relationships }) => {
    const fields = (schema.getType(typeName) as GraphQLObjectType).getFields();
    const taken = Object.keys(fields);
    return (relationships ?? []).flatMap((definition) => {
      const { name, type, remote_table, field_mapping } = definition;
      const relate = (): TypeRelationship => {
        const target = tables.find(({ catalog }) => sameTable(catalog, remote_table));
        if (!target) throw new InconsistentMetadataError(`It leads to ${tableId(remote_table)}, which is not tracked.`);
        const names = fieldNamesOf(name, type === 'array');
        if (names.some((each) => taken.includes(each)))
          throw new InconsistentMetadataError('The type has a field of this name already.');
        const links = Object.entries(field_mapping).map(([field, column]) => {
          if (!isLeafType(getNullableType(fields[field]?.type)))
            throw new InconsistentMetadataError(`The type has no field "${field}" that holds a single value.`);
          const child = storedColumn(target, column).field;
          return { parent: { ...child, name: field }, child };
        });
        taken.push(...names);
        return { typeName, name, isArray: type === 'array', target: target.name, origin: { links } };
      };
      return (
        tryPart(
          found,
          { type: 'custom_types', name: `relationship "${name}" of the type "${typeName}"`, definition },
          relate,
        ) ?? []
      );
    });
  });
}
