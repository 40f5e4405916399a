import type { SQL } from 'drizzle-orm';
import { GraphQLError } from 'graphql';
import type { RequestContext, Session } from '../model/caller.js';
import type { ServedColumn } from '../model/tables.js';
import { SessionVariable } from '../permissions/rules.js';
import { PostgresText } from './values.js';

/** Where a filter or an order stands: among the table's own rows, or some relationships away from them. */
export interface QueryLevel {
  readonly alias: string | undefined;
  readonly depth: number;
  /** Asked for only where a permission or a function needs it, so `generateSchema` never does. */
  session(): Session;
  /** Inside a permission's rule: the level of the row that the rule is about. */
  readonly ruleRoot?: QueryLevel;
  /** Where a role's filter collects tests that fail for a bad pattern, whatever rows there are. */
  readonly patternChecks?: SQL[] | undefined;
}

export function ownRows(context: unknown): QueryLevel {
  return { alias: undefined, depth: 0, session: () => (context as RequestContext).caller.session };
}

/** A value of a rule or a preset with its session variables filled in, and its column made nameless for errors. */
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
