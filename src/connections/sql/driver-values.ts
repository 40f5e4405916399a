import { parse as parseArray } from 'postgres-array';

/** Turns a value's text into what the driver would have handed to Drizzle for a column of that type. */
export type ParseValue = (oid: number, text: string) => unknown;

type Parsers = Readonly<Record<number, ((text: string, oid: number) => unknown) | undefined>>;

/** The places where Drizzle's drivers keep their parsers. */
interface DriverQuery {
  readonly queryConfig?: {
    readonly types?: { getTypeParser(oid: number, format: 'text'): (text: string) => unknown };
    readonly parsers?: Parsers;
  };
  readonly client?: { readonly parsers?: Parsers; readonly options?: { readonly parsers?: Parsers } };
}

const asText = (text: string): string => text;

/** Type, its array type, and the parser that postgres.js and PGlite agree on. */
const COMMON: readonly (readonly [number, number, (text: string) => unknown])[] = [
  [16, 1000, (text) => text === 't'],
  [17, 1001, (text) => Buffer.from(text.slice(2), 'hex')],
  [21, 1005, Number],
  [23, 1007, Number],
  [26, 1028, Number],
  [700, 1021, Number],
  [701, 1022, Number],
  [114, 199, JSON.parse],
  [3802, 3807, JSON.parse],
  [20, 1016, asText],
  [25, 1009, asText],
  [1042, 1014, asText],
  [1043, 1015, asText],
  [2950, 2951, asText],
];

const COMMON_PARSERS: Parsers = Object.fromEntries(
  COMMON.flatMap(([type, arrayType, parse]) => [
    [type, (text: string) => parse(text)],
    [arrayType, (text: string) => parseArray(text, parse)],
  ]),
);

/** The driver's own parsers. A transaction of postgres.js or PGlite hides them, and their defaults then stand in. */
export function valueParserOf(query: object): ParseValue {
  const { queryConfig, client } = query as DriverQuery;
  const types = queryConfig?.types;
  if (types) return (oid, text) => types.getTypeParser(oid, 'text')(text);
  const parsers = client?.parsers ?? client?.options?.parsers ?? COMMON_PARSERS;
  return (oid, text) => {
    const parse = queryConfig?.parsers?.[oid] ?? parsers[oid];
    if (!parse) return text;
    // postgres.js hands its array parsers the text after the first brace.
    return parse(Reflect.get(parse, 'array') === true ? text.slice(1) : text, oid);
  };
}
