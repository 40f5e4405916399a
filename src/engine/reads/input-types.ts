import { hasExtremes, isBoolean, isJsonb, isNumeric, isSortable, isText } from '../catalog/column-types.js';
import type { SchemaDraft } from '../model/draft.js';
import { AGGREGATE_FUNCTIONS, NUMERIC_FUNCTIONS } from '../model/names.js';
import {
  type Call,
  type Relationship,
  readableRelationships,
  type ServedColumn,
  type ServedTable,
} from '../model/tables.js';
import { COMPARISONS, CONTAINMENTS, PATTERNS } from './where/operators.js';

const DIRECTIONS = ['asc', 'asc_nulls_first', 'asc_nulls_last', 'desc', 'desc_nulls_first', 'desc_nulls_last'];

function columnsWhere(table: ServedTable, test: (column: ServedColumn) => boolean = () => true): ServedColumn[] {
  return [...table.columns.values()].filter(test);
}

/** Each aggregate function that the table has columns for, with those columns. */
export function aggregatesFor(table: ServedTable): [string, ServedColumn[]][] {
  const [numeric, ordered] = [
    columnsWhere(table, isNumeric),
    columnsWhere(table, (column) => hasExtremes(column) && !column.enum),
  ];
  const all = AGGREGATE_FUNCTIONS.map((name): [string, ServedColumn[]] => [
    name,
    NUMERIC_FUNCTIONS.includes(name) ? numeric : ordered,
  ]);
  return all.filter(([, columns]) => columns.length > 0);
}

/** The arguments that choose and sort rows, for lists, aggregates and connections alike. */
export function rowArguments(draft: SchemaDraft, table: ServedTable): string {
  const order = hasOrder(table) ? `order_by: [${orderBy(draft, table)}!], ` : '';
  return `distinct_on: [${selectColumn(draft, table)}!], ${order}where: ${boolExp(draft, table)}`;
}

export function columnEnum(draft: SchemaDraft, name: string, columns: readonly ServedColumn[]): string {
  return draft.type('enum', name, () => columns.map((column) => column.field.name));
}

export function selectColumn(draft: SchemaDraft, table: ServedTable): string {
  return columnEnum(draft, `${table.name}_select_column`, columnsWhere(table));
}

export function boolExp(draft: SchemaDraft, table: ServedTable): string {
  const name = `${table.name}_bool_exp`;
  return draft.type('input', name, () => [
    `_and: [${name}!]`,
    `_or: [${name}!]`,
    `_not: ${name}`,
    ...comparableValues(table).map((column) => `${column.field.name}: ${comparisonExp(draft, column)}`),
    ...relationshipsWithoutArguments(table).flatMap(({ name: field, target, isArray }) => [
      `${field}: ${boolExp(draft, target)}`,
      ...(isArray && target.access.select?.allowsAggregations
        ? [`${field}_aggregate: ${aggregateBoolExp(draft, target)}`]
        : []),
    ]),
  ]);
}

/** The `args` argument of a function or computed field, if the caller has any arguments to pass. */
export function callArguments(draft: SchemaDraft, call: Call | undefined): string[] {
  if (!call?.argsType) return [];
  const given = call.arguments.filter((source) => typeof source === 'object');
  const type = draft.type('input', call.argsType, () => given.map((each) => `${each.name}: ${draft.typeOf(each)}`));
  const isNeeded = call.catalog.parameters.some(
    ({ hasDefault }, at) => !hasDefault && typeof call.arguments[at] === 'object',
  );
  return [`args: ${type}${isNeeded ? '!' : ''}`];
}

/** The columns, and the computed fields that take no arguments. */
function comparableValues(table: ServedTable): ServedColumn[] {
  return [...table.columns.values(), ...table.computedFields.values()].filter(({ call }) => !call?.argsType);
}

function relationshipsWithoutArguments(table: ServedTable): Relationship[] {
  return readableRelationships(table).filter(({ call }) => !call?.argsType);
}

function comparisonExp(draft: SchemaDraft, column: Pick<ServedColumn, 'type' | 'dimensions' | 'enum'>): string {
  const type = draft.typeOf(column);
  if (column.enum)
    return draft.type('input', `${type}_comparison_exp`, () => [
      '_is_null: Boolean',
      `_eq: ${type}`,
      `_neq: ${type}`,
      `_in: [${type}!]`,
      `_nin: [${type}!]`,
    ]);
  const name = `${draft.scalar(column.type)}${'_array'.repeat(column.dimensions)}_comparison_exp`;
  const each = (operators: object, operand: string): string[] =>
    Object.keys(operators).map((key) => `${key}: ${operand}`);
  const cast = (): string =>
    draft.type('input', `${type}_cast_exp`, () => [`String: ${comparisonExp(draft, scalarColumn('text'))}`]);
  return draft.type('input', name, () => [
    '_is_null: Boolean',
    ...(isSortable(column) ? [...each(COMPARISONS, type), `_in: [${type}!]`, `_nin: [${type}!]`] : []),
    ...(isText(column) ? each(PATTERNS, type) : []),
    ...(isJsonb(column) || (column.dimensions > 0 && isSortable(column)) ? each(CONTAINMENTS, type) : []),
    ...(isJsonb(column)
      ? ['_has_key: String', '_has_keys_any: [String!]', '_has_keys_all: [String!]', `_cast: ${cast()}`]
      : []),
  ]);
}

function aggregateBoolExp(draft: SchemaDraft, table: ServedTable): string {
  const name = `${table.name}_aggregate_bool_exp`;
  const predicate = (call: string, operand: string, result: string): string => {
    const type = draft.type('input', `${name}_${call}`, () => [
      `arguments: ${operand}`,
      'distinct: Boolean',
      `filter: ${boolExp(draft, table)}`,
      `predicate: ${comparisonExp(draft, scalarColumn(result))}!`,
    ]);
    return `${call}: ${type}`;
  };
  return draft.type('input', name, () => {
    const booleans = columnsWhere(table, isBoolean);
    return [
      predicate('count', `[${selectColumn(draft, table)}!]`, 'int4'),
      ...(booleans.length > 0 ? ['bool_and', 'bool_or'] : []).map((call) =>
        predicate(call, `${columnEnum(draft, `${table.name}_select_column_${call}`, booleans)}!`, 'bool'),
      ),
    ];
  });
}

function hasOrder(table: ServedTable): boolean {
  return comparableValues(table).some(isSortable);
}

function orderBy(draft: SchemaDraft, table: ServedTable): string {
  return draft.type('input', `${table.name}_order_by`, () => [
    ...directions(draft, comparableValues(table).filter(isSortable)),
    ...relationshipsWithoutArguments(table).flatMap(({ name, target, isArray }) => {
      if (isArray) return `${name}_aggregate: ${aggregateOrderBy(draft, target)}`;
      return hasOrder(target) ? `${name}: ${orderBy(draft, target)}` : [];
    }),
  ]);
}

function aggregateOrderBy(draft: SchemaDraft, table: ServedTable): string {
  return draft.type('input', `${table.name}_aggregate_order_by`, () => [
    'count: order_by',
    ...aggregatesFor(table).map(
      ([name, columns]) =>
        `${name}: ${draft.type('input', `${table.name}_${name}_order_by`, () => directions(draft, columns))}`,
    ),
  ]);
}

function directions(draft: SchemaDraft, columns: readonly ServedColumn[]): string[] {
  const type = draft.type('enum', 'order_by', () => DIRECTIONS);
  return columns.map((column) => `${column.field.name}: ${type}`);
}

function scalarColumn(type: string): Pick<ServedColumn, 'type' | 'dimensions'> {
  return { type, dimensions: 0 };
}
