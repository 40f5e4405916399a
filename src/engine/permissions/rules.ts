import * as v from 'valibot';
import { tableId } from '../catalog/catalog.js';
import { isJsonb, isSortable, isText } from '../catalog/column-types.js';
import { InconsistentMetadataError } from '../metadata/error.js';
import { tableName } from '../metadata/shapes.js';
import { type Rule, type ServedColumn, type ServedTable, storedColumn } from '../model/tables.js';

// A permission rule uses database names, and Hasura accepts several spellings of its operators. This file converts it
// to the `where` argument that an admin would send, extended with the three classes below, so that one compiler handles
// both.

export class SessionVariable {
  readonly name: string;

  constructor(name: string) {
    this.name = name.toLowerCase();
  }
}

/** An operand that refers to a column of the same row, or of the rule's root row (`["$", column]`). */
export class OtherColumn {
  readonly column: ServedColumn;
  readonly isOfRoot: boolean;

  constructor(column: ServedColumn, isOfRoot: boolean) {
    this.column = column;
    this.isOfRoot = isOfRoot;
  }
}

/** Holds if any row of a table, related or not, meets a rule. */
export class Exists {
  readonly rule: Rule;

  constructor(rule: Rule) {
    this.rule = rule;
  }
}

type Where = Rule['where'];

interface RuleContext {
  readonly root: ServedTable;
  /** By `tableId`. */
  readonly tables: ReadonlyMap<string, ServedTable>;
}

/** Which columns each operator is for. */
const OPERATORS: readonly (readonly [RegExp, (column: ServedColumn) => boolean])[] = [
  [/^_(eq|neq|gte?|lte?|n?in)$/, isSortable],
  [/^_n?(i?like|similar|i?regex)$/, isText],
  [/^_contain(s|ed_in)$/, (column) => isJsonb(column) || column.dimensions > 0],
  [/^_has_key(s_any|s_all)?$/, isJsonb],
];
const TAKES_LIST = /^_(n?in|has_keys_any|has_keys_all)$/;

/** Undefined for a rule that every row meets. */
export function readRule(table: ServedTable, written: unknown, tables: RuleContext['tables']): Rule | undefined {
  const where = whereFrom(table, written, { root: table, tables });
  return Object.keys(where).length === 0 ? undefined : { table, where };
}

/** A rule that holds where one of these does. */
export function eitherRule(rules: readonly (Rule | undefined)[]): Rule | undefined {
  const [first] = rules;
  if (!first || rules.includes(undefined)) return undefined;
  return rules.length === 1 ? first : { table: first.table, where: { _or: rules.map((rule) => rule?.where) } };
}

/** A string that begins with `x-hasura-` stands for that session variable. */
export function valueFrom(written: unknown): unknown {
  return typeof written === 'string' && /^x-hasura-/i.test(written) ? new SessionVariable(written) : written;
}

function whereFrom(table: ServedTable, written: unknown, context: RuleContext): Where {
  const conditions = membersOf(written).map(([key, value]): Where => {
    const keyword = key.replace(/^\$/, '_');
    if (keyword === '_and' || keyword === '_or')
      return { [keyword]: [value].flat().map((each) => whereFrom(table, each, context)) };
    if (keyword === '_not') return { _not: whereFrom(table, value, context) };
    if (keyword === '_exists') return { _exists: existsFrom(value, context) };
    const [relationship, computed] = [table.relationships.get(key), table.computedFields.get(key)];
    if ((relationship ?? computed)?.call?.argsType)
      throw new InconsistentMetadataError(`A rule cannot use "${key}", which takes arguments.`);
    if (relationship) return { [key]: whereFrom(relationship.target, value, context) };
    if (table.relationships.get(key.replace(/_aggregate$/, ''))?.isArray)
      throw new InconsistentMetadataError(`A rule cannot use an aggregate, such as "${key}".`);
    const column = computed ?? storedColumn(table, key);
    const comparisons = comparisonsFrom(table, column, value, context);
    return allOf(comparisons.map((comparison) => ({ [column.field.name]: comparison })));
  });
  return allOf(conditions);
}

function existsFrom(written: unknown, context: RuleContext): Exists {
  const { _table, _where } = Object.fromEntries(
    membersOf(written).map(([key, value]) => [key.replace(/^\$/, '_'), value]),
  );
  const name = v.safeParse(tableName, _table);
  if (!name.success || membersOf(written).length !== 2)
    throw new InconsistentMetadataError('"_exists" takes "_table" and "_where".');
  const table = context.tables.get(tableId(name.output));
  if (!table) throw new InconsistentMetadataError(`"_exists" names ${tableId(name.output)}, which is not tracked.`);
  return new Exists({ table, where: whereFrom(table, _where, context) });
}

function comparisonsFrom(table: ServedTable, column: ServedColumn, written: unknown, context: RuleContext): Where[] {
  const isObject = typeof written === 'object' && written !== null && !Array.isArray(written);
  return membersOf(isObject ? written : { _eq: written }).flatMap<Where>(([key, operand]) => {
    const operator = key.replace(/^\$/, '_').replace(/^(_c?)ne$/, '$1neq');
    const unfit = (problem: string): InconsistentMetadataError =>
      new InconsistentMetadataError(`"${key}" on "${column.name}" ${problem}.`);
    if (operand === null) throw unfit('is null. Use "_is_null"');
    if (operator === '_is_null') {
      if (!/^(true|false)$/.test(String(operand))) throw unfit('takes true or false');
      return { _is_null: String(operand) === 'true' };
    }
    if (operator === '_cast' && isJsonb(column) && membersOf(operand).every(([type]) => type === 'String'))
      return membersOf(operand).flatMap(([, inner]) =>
        comparisonsFrom(table, { ...column, type: 'text' }, inner, context).map((each) => ({
          _cast: { String: each },
        })),
      );
    if (/^_c(eq|neq|gte?|lte?)$/.test(operator)) {
      const [name, ...path] = [operand].flat().reverse();
      const isOfRoot = path.join() === '$';
      if (typeof name !== 'string' || !(isOfRoot || path.length === 0)) throw unfit('takes a column, or ["$", column]');
      return {
        [operator.replace('_c', '_')]: new OtherColumn(storedColumn(isOfRoot ? context.root : table, name), isOfRoot),
      };
    }
    if (!OPERATORS.some(([names, fits]) => names.test(operator) && fits(column)))
      throw unfit('is not an operator for this type');
    const value = valueFrom(operand);
    const takesList = TAKES_LIST.test(operator) || column.dimensions > 0;
    if (!takesList) return { [operator]: value };
    if (Array.isArray(value)) return { [operator]: value.map(valueFrom) };
    const isOfArrays = TAKES_LIST.test(operator) && column.dimensions > 0;
    if (isOfArrays || !(value instanceof SessionVariable))
      throw unfit(`takes a list${isOfArrays ? '' : ' or a session variable'}`);
    return { [operator]: value };
  });
}

function allOf(conditions: readonly Where[]): Where {
  return conditions.length > 1 ? { _and: conditions } : (conditions[0] ?? {});
}

function membersOf(written: unknown): [string, unknown][] {
  if (typeof written === 'object' && written !== null && !Array.isArray(written)) return Object.entries(written);
  throw new InconsistentMetadataError(
    `A rule has ${String(JSON.stringify(written)).slice(0, 100)} where it needs an object.`,
  );
}
