import type { SQL } from 'drizzle-orm';
import { GraphQLError } from 'graphql';
import type { RequestContext, Session } from '../model/caller.js';
import type { ServedColumn } from '../model/tables.js';
import { SessionVariable } from '../permissions/rules.js';
import { PostgresText } from './values.js';

/** The subquery level at which a filter or order is compiled. Depth 0 is the table's own rows. */
export interface QueryLevel {
  readonly alias: string | undefined;
  readonly depth: number;
  /** Called only for a permission or a function, so never under `generateSchema`, which has no session. */
  session(): Session;
  /** Inside a permission's rule: the level of the row that the rule is about. */
  readonly ruleRoot?: QueryLevel;
  /** Collects conditions that make an invalid pattern fail regardless of which rows exist. */
  readonly patternChecks?: SQL[] | undefined;
}

export function ownRows(context: unknown): QueryLevel {
  return { alias: undefined, depth: 0, session: () => (context as RequestContext).caller.session };
}

/** Substitutes session variables in a rule's or preset's value. Errors about the returned column do not name it. */
export function withSession(column: ServedColumn, written: unknown, level: QueryLevel): [ServedColumn, unknown] {
  let subject = 'A value in a permission';
  const filled = (value: unknown): unknown => {
    if (!(value instanceof SessionVariable)) return value;
    subject = `The session variable ${value.name}`;
    const text = level.session()[value.name];
    if (text !== undefined) return new PostgresText(text);
    throw new GraphQLError(`${subject} is missing, and a permission needs it.`, {
      extensions: { code: 'FORBIDDEN', reason: 'MISSING_SESSION_VARIABLE' },
    });
  };
  const value = Array.isArray(written) ? written.map(filled) : filled(written);
  return [{ ...column, subject }, value];
}
