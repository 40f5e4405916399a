import type { CatalogColumn } from './catalog.js';

const NUMERIC = new Set(['int2', 'int4', 'int8', 'numeric', 'float4', 'float8', 'money']);
const TEXT = new Set(['text', 'varchar', 'bpchar', 'citext', 'name']);
const UNSORTABLE = new Set([
  ...['json', 'jsonpath', 'xml', 'point', 'line', 'lseg', 'box', 'path', 'polygon', 'circle'],
  ...['aclitem', 'cid', 'xid', 'pg_snapshot', 'txid_snapshot', 'refcursor'],
]);
const MADE_OF_FLOATS = new Set([
  'float4',
  'float8',
  'point',
  'line',
  'lseg',
  'box',
  'path',
  'polygon',
  'circle',
  'cube',
]);
const TEMPORAL = new Set(['date', 'time', 'timetz', 'timestamp', 'timestamptz', 'interval']);

type Typed = Pick<CatalogColumn, 'type' | 'dimensions'>;

export const isNumeric = (column: Typed): boolean => column.dimensions === 0 && NUMERIC.has(column.type);
export const isText = (column: Typed): boolean => column.dimensions === 0 && TEXT.has(column.type);
export const isJsonb = (column: Typed): boolean => column.dimensions === 0 && column.type === 'jsonb';
export const isBoolean = (column: Typed): boolean => column.dimensions === 0 && column.type === 'bool';
export const isSortable = (column: Typed): boolean => !UNSORTABLE.has(column.type);
export const isMadeOfFloats = (column: Typed): boolean => MADE_OF_FLOATS.has(column.type);
export const holdsJson = (column: Pick<Typed, 'type'>): boolean => column.type === 'json' || column.type === 'jsonb';

/** Whether its values could lose precision as JSON numbers. */
export const isExactNumber = (column: Pick<Typed, 'type'>): boolean =>
  column.type === 'int8' || column.type === 'numeric';

export function hasExtremes(column: CatalogColumn): boolean {
  const isOrdered = TEMPORAL.has(column.type) || column.type === 'uuid' || column.isEnum;
  return isNumeric(column) || isText(column) || (column.dimensions === 0 && isOrdered);
}
