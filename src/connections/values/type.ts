/** A PostgreSQL type, as far as it is known without asking the database. */
export interface ValueType {
  /** The catalog's name for a built-in type (`int4`), `enum`, or `unknown`. */
  readonly name: string;
  readonly isArray?: boolean;
}

export const UNKNOWN_TYPE: ValueType = { name: 'unknown' };

const SPELLINGS: Readonly<Record<string, readonly string[]>> = {
  int2: ['smallint', 'smallserial'],
  int4: ['integer', 'int', 'serial'],
  int8: ['bigint', 'bigserial'],
  numeric: ['decimal'],
  float4: ['real'],
  float8: ['double precision'],
  bool: ['boolean'],
  text: ['varchar', 'character varying', 'char', 'character', 'bpchar', 'citext', 'name'],
  timestamp: ['timestamp without time zone'],
  timestamptz: ['timestamp with time zone'],
  time: ['time without time zone'],
  timetz: ['time with time zone'],
  date: [],
  interval: [],
  uuid: [],
  bytea: [],
  json: [],
  jsonb: [],
  inet: [],
  cidr: [],
  macaddr: [],
  macaddr8: [],
};

const NAMES = new Map(
  Object.entries(SPELLINGS).flatMap(([name, others]) => [name, ...others].map((spelling) => [spelling, name] as const)),
);

/** Reads a type as SQL spells it, such as `timestamp (3) with time zone` or `integer[]`. */
export function parseType(spelling: string): ValueType {
  const bare = spelling
    .toLowerCase()
    .replace(/\s*(\(.*?\)|\[\d*\])/g, '')
    .trim();
  const name = NAMES.get(/^interval (year|month|day|hour|minute|second)/.test(bare) ? 'interval' : bare);
  if (name === undefined) return UNKNOWN_TYPE;
  return spelling.includes('[') ? { name, isArray: true } : { name };
}

export function isInteger(type: ValueType): boolean {
  return !type.isArray && (type.name === 'int2' || type.name === 'int4' || type.name === 'int8');
}
