import { parse as parseArray } from 'postgres-array';

/** Turns a value's text into what the driver would have handed to Drizzle for a column of that type. */
export interface ParseValue {
  (oid: number, text: string): unknown;
  /** In Drizzle 1.0, applies the driver's codec, which runs after the parser and before the column's decoder. */
  normalize?(column: object, value: unknown): unknown;
}

type Parse = (text: string, oid: number) => unknown;
type Parsers = Readonly<Record<number, Parse | undefined>>;

/** The places where Drizzle's drivers keep their parsers. */
export interface DriverParsers {
  readonly family?: 'pg' | 'postgres.js' | 'pglite' | undefined;
  readonly types?: { getTypeParser(oid: number, format: 'text'): (text: string) => unknown } | undefined;
  readonly parsers?: Parsers | undefined;
  readonly client?: { readonly parsers?: Parsers; readonly options?: { readonly parsers?: Parsers } } | undefined;
  /** Whether Drizzle bypasses the client's parsers for dates and times. */
  readonly keepsTimesAsText?: boolean;
}

/** Dates, timestamps, intervals, their arrays, and arrays of numeric. */
const TIME_OIDS = new Set([1082, 1182, 1114, 1115, 1184, 1185, 1186, 1187, 1231]);

/** OIDs of built-in types and their array types, except the arrays that Drizzle makes both drivers leave as text. */
// biome-ignore format: a table
const OIDS = {
  bool: [16, 1000], bytea: [17, 1001], name: [19, 1003], int8: [20, 1016], int2: [21, 1005], int4: [23, 1007],
  text: [25, 1009], oid: [26, 1028], json: [114, 199], xml: [142, 143], point: [600, 1017], lseg: [601, 1018],
  path: [602, 1019], polygon: [604, 1027], line: [628, 629], cidr: [650, 651], float4: [700, 1021],
  float8: [701, 1022], circle: [718, 719], macaddr8: [774, 775], money: [790, 791], macaddr: [829, 1040],
  inet: [869, 1041], bpchar: [1042, 1014], varchar: [1043, 1015], time: [1083, 1183], interval: [1186, 1187],
  timetz: [1266, 1270], bit: [1560, 1561], varbit: [1562, 1563], uuid: [2950, 2951], tsvector: [3614, 3643],
  tsquery: [3615, 3645], jsonb: [3802, 3807], int4range: [3904, 3905], numrange: [3906, 3907], tsrange: [3908, 3909],
  tstzrange: [3910, 3911], daterange: [3912, 3913], int8range: [3926, 3927],
} as const;

type ParsersByName = Partial<Record<keyof typeof OIDS, (text: string) => unknown>>;

const bytesOf = (text: string): Buffer => Buffer.from(text.slice(2), 'hex');

const SHARED: ParsersByName = {
  bool: (text) => text === 't',
  int2: Number,
  int4: Number,
  oid: Number,
  float4: Number,
  float8: Number,
  json: JSON.parse,
  jsonb: JSON.parse,
};

// postgres.js parses a NULL array element as the string "NULL", so db.select() does too.
const POSTGRES_JS_DEFAULTS = defaults({ ...SHARED, bytea: bytesOf }, (parse) => parse('NULL'));

const PGLITE_DEFAULTS = defaults(
  {
    ...SHARED,
    bytea: (text) => new Uint8Array(bytesOf(text)),
    int8: (text) => (Number.isSafeInteger(Number(text)) ? Number(text) : BigInt(text)),
  },
  () => null,
);

/** Finds the driver's parsers. postgres.js and PGlite hide theirs in a transaction, so the defaults are used there. */
export function valueParserOf({
  family,
  types,
  parsers: given,
  client,
  keepsTimesAsText,
}: DriverParsers): ParseValue | undefined {
  if (types) return (oid, text) => types.getTypeParser(oid, 'text')(text);
  if (!family || family === 'pg') return undefined;
  const parsers =
    client?.parsers ?? client?.options?.parsers ?? (family === 'pglite' ? PGLITE_DEFAULTS : POSTGRES_JS_DEFAULTS);
  return (oid, text) => {
    const parse = keepsTimesAsText && TIME_OIDS.has(oid) ? undefined : (given?.[oid] ?? parsers[oid]);
    if (!parse) return text;
    // postgres.js hands its array parsers the text after the first brace.
    return parse(Reflect.get(parse, 'array') === true ? text.slice(1) : text, oid);
  };
}

function defaults(byName: ParsersByName, nullElement: (parse: (text: string) => unknown) => unknown): Parsers {
  const parsers: Record<number, Parse> = {};
  for (const [name, [type, arrayType]] of Object.entries(OIDS)) {
    const parse = byName[name as keyof typeof OIDS] ?? String;
    const element = (item: unknown): unknown =>
      Array.isArray(item) ? item.map(element) : item === null ? nullElement(parse) : parse(item as string);
    parsers[type] = (text) => parse(text);
    parsers[arrayType] = (text) => element(parseArray(text));
  }
  return parsers;
}
