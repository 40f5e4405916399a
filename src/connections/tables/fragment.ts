import type { Column, SQL } from 'drizzle-orm';
import { isSQLWrapper, sql } from 'drizzle-orm';
import { PgDialect } from 'drizzle-orm/pg-core';
import { ConfigurationError, InputError } from '../errors.js';

/** Rendered Drizzle SQL, split at its parameters so that a statement can number them. */
export interface Fragment {
  readonly parts: readonly string[];
  readonly values: readonly unknown[];
}

/** A placeholder among a fragment's values for SQL that can be written only once the stored types are known. */
export class DeferredSql<Writer> {
  /** The SQL for built-in types. */
  readonly plain: string;
  readonly write: (writer: Writer) => string;
  /** Everything that `write` depends on. Lets instances that are created per request share a cached statement. */
  readonly key: readonly unknown[] | undefined;

  constructor(plain: string, write: (writer: Writer) => string, key?: readonly unknown[]) {
    this.key = key;
    this.plain = plain;
    this.write = write;
  }
}

/** Marks a parameter's place. PostgreSQL text cannot hold NUL, so it never occurs in valid SQL. */
const CUT = '\0';

/** Writes Drizzle SQL in one database's dialect, which knows its `casing`. */
export class Renderer {
  static readonly #byDialect = new WeakMap<PgDialect, Renderer>();
  readonly #dialect: PgDialect;
  readonly #constants = new WeakMap<SQL, Fragment>();

  private constructor(dialect: PgDialect) {
    this.#dialect = Object.create(dialect, { escapeParam: { value: () => CUT } });
  }

  static of(dialect: PgDialect): Renderer {
    let renderer = Renderer.#byDialect.get(dialect);
    if (!renderer) {
      renderer = new Renderer(dialect);
      Renderer.#byDialect.set(dialect, renderer);
    }
    return renderer;
  }

  render(sql: SQL): Fragment {
    const { sql: text, params: values } = this.#dialect.sqlToQuery(sql);
    const parts = text.split(CUT);
    if (parts.length !== values.length + 1 || values.some(holdsNul)) {
      throw new InputError('INVALID_VALUE', 'An argument holds a NUL character, which text cannot store. Remove it.');
    }
    return { parts, values };
  }

  /** Selects a value as `db.select()` would. Before Drizzle 1.0.0-rc.6, a codec may expect a cast. */
  selected(decoder: object, value: string): string {
    const cast = 'codec' in decoder && Reflect.get(this.#dialect, 'codecs')?.get(decoder, 'cast');
    if (!cast) return value;
    const [text] = this.render(sql`${cast(sql.raw('_value'), Reflect.get(decoder, 'dimensions'))}`).parts;
    return `(${text?.replaceAll('_value', () => value)})`;
  }

  /** Caches the result. For SQL that outlives a request, such as a column, a FROM item or an order term. */
  renderOnce(sql: SQL): Fragment {
    let fragment = this.#constants.get(sql);
    if (!fragment) {
      fragment = this.render(sql);
      this.#constants.set(sql, fragment);
    }
    return fragment;
  }
}

// Drizzle's casing cache goes by table name, and would mix up the tables of two databases.
const casing = { getColumnCasing: (column: Column): string => column.name };
const withoutCasing = Renderer.of(Object.assign(new PgDialect(), { casing }));

/** Text that is equal for equal SQL. It needs no database, and does not change with `casing`. */
export function identityOf(sql: SQL): string {
  const fragment = withoutCasing.render(sql);
  const [text, values] = [textOf(fragment), fragment.values.filter((value) => !(value instanceof DeferredSql))];
  if (values.length === 0) return text;
  return text + JSON.stringify(values, (_, value) => (typeof value === 'bigint' ? String(value) : value));
}

/** The fragment's text, with a `?` for each value. */
function textOf({ parts, values }: Fragment): string {
  return parts.reduce((before, part, index) => {
    const value = values[index - 1];
    return before + (value instanceof DeferredSql ? value.plain : '?') + part;
  });
}

export function quote(identifier: string): string {
  return `"${identifier.replaceAll('"', '""')}"`;
}

function holdsNul(value: unknown): boolean {
  return typeof value === 'string' ? value.includes('\0') : Array.isArray(value) && value.some(holdsNul);
}

export function filterFrom(given: SQL | null | undefined, renderer: Renderer, option: string): Fragment[] {
  const condition = conditionFrom(given, option);
  return condition ? [renderer.render(condition)] : [];
}

/** Checks the result of a `where` or `scope`. A non-SQL value is an error, since ignoring it would show every row. */
export function conditionFrom(condition: SQL | null | undefined, option: string): SQL | undefined {
  if (condition === undefined || condition === null) return undefined;
  if (isSQLWrapper(condition)) return condition.getSQL();
  const given = (condition as unknown) instanceof Promise ? 'a promise' : `a value of type ${typeof condition}`;
  throw new ConfigurationError(`"${option}" must give Drizzle SQL or undefined, but gave ${given}.`);
}
