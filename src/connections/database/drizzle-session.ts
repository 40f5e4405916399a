import { entityKind } from 'drizzle-orm';
import type { PgDialect } from 'drizzle-orm/pg-core';
import { ConfigurationError } from '../errors.js';
import type { WriteClause } from '../sql/query.js';
import { type DriverParsers, type ParseValue, valueParserOf } from '../values/driver.js';

// How sessions differ between Drizzle's drivers, and between 0.x and 1.0.

/** The part of Drizzle's session that its own query builders run on. */
export interface DrizzleSession {
  readonly dialect: PgDialect;
  readonly client?: DriverParsers['client'] & { readonly deallocates?: boolean };
  prepareQuery(...args: unknown[]): PreparedQuery;
}

interface PreparedQuery {
  execute(): Promise<unknown[][]>;
  readonly queryConfig?: DriverParsers;
  mapResult?(result: { rows: unknown[][]; _types?: DriverParsers['types'] }): unknown;
}

interface Codecs {
  get(column: unknown, use: 'normalize'): ((value: unknown, dimensions: unknown) => unknown) | undefined;
}

export interface SessionQuery {
  readonly sql: string;
  readonly params: readonly unknown[];
  readonly name?: string | undefined;
  readonly write?: WriteClause | undefined;
}

const DRIVERS: Readonly<Record<string, DriverParsers['family']>> = {
  NodePgSession: 'pg',
  NeonSession: 'pg',
  NeonHttpSession: 'pg',
  VercelPgSession: 'pg',
  NetlifyDbWsSession: 'pg',
  PostgresJsSession: 'postgres.js',
  PgliteSession: 'pglite',
};

const INTERVALS = { codec: 'interval', dimensions: 1 };

const asTheyAre = (rows: unknown[][]): unknown[][] => rows;
const driverOf = (session: DrizzleSession): string => Reflect.get(session.constructor, entityKind);
const codecsOf = (session: DrizzleSession): Codecs | undefined => Reflect.get(session.dialect, 'codecs');

function unreadable(session: DrizzleSession): ConfigurationError {
  return new ConfigurationError(
    `Edgewise cannot read values exactly through Drizzle's ${String(driverOf(session)).replace(/Session$/, '')} driver. ` +
      "Use node-postgres, postgres.js, PGlite or one of Neon's.",
  );
}

/** With Drizzle 1.0's codecs, every value needs a known driver. In 0.x, only values that the driver parses do. */
export function requireReadable(session: DrizzleSession): void {
  if (codecsOf(session) && !DRIVERS[driverOf(session)]) throw unreadable(session);
}

/** Returns rows as arrays, or the driver's raw result for a `standsAlone` write. */
export async function execute(
  session: DrizzleSession,
  { sql, params, name, write }: SessionQuery,
): Promise<{ rows: unknown[][]; parse: ParseValue }> {
  const mapRows = write?.standsAlone ? undefined : asTheyAre;
  const codecs = codecsOf(session);
  const prepared = codecs
    ? session.prepareQuery({ sql, params }, mapRows ? 'arrays' : 'raw', name ?? false, mapRows, write?.changes)
    : session.prepareQuery({ sql, params }, undefined, name, true, mapRows, write?.changes);
  const family = DRIVERS[driverOf(session)];
  let { types, parsers } = codecs ? parsersSentBy(session) : (prepared.queryConfig ?? {});
  // Neon's HTTP client shows its parsers only in a result.
  if (family && prepared.mapResult && mapRows)
    prepared.mapResult = (result) => {
      types = result._types;
      return result.rows;
    };
  const rows = await prepared.execute();
  // Up to 1.0.0-rc.5, Drizzle overrides a postgres.js client's parsers instead, and expects these types parsed.
  const keepsTimesAsText = codecs?.get(INTERVALS, 'normalize') !== undefined;
  const parse: ParseValue =
    valueParserOf({ family, types, parsers, client: session.client, keepsTimesAsText }) ??
    (() => {
      throw unreadable(session);
    });
  if (codecs)
    parse.normalize = (column, value) => {
      const normalize = codecs.get(column, 'normalize');
      return normalize ? normalize(value, Reflect.get(column, 'dimensions')) : value;
    };
  return { rows, parse };
}

const sentParsers = new WeakMap<object, Pick<DriverParsers, 'types' | 'parsers'>>();

/** A Drizzle 1.0 session does not expose its parsers, so capture them by running a query against a stub client. */
function parsersSentBy(session: DrizzleSession): Pick<DriverParsers, 'types' | 'parsers'> {
  let found = sentParsers.get(session.constructor);
  if (found || DRIVERS[driverOf(session)] === 'postgres.js') return found ?? {};
  const query = async (first: unknown, _: unknown, third: unknown): Promise<object> => {
    const { types, parsers } = (third ?? first) as DriverParsers;
    found = { types, parsers };
    return { rows: [] };
  };
  const looking: DrizzleSession = Object.create(session, {
    client: { value: { query } },
    clientQuery: { value: query },
  });
  void Reflect.get(looking.prepareQuery({ sql: '', params: [] }, 'arrays', false, asTheyAre), 'executor')([]);
  sentParsers.set(session.constructor, found ?? {});
  return found ?? {};
}
