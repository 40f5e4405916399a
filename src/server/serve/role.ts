import { GraphQLError } from 'graphql';
import { arrayLiteral, driverErrorOf, query, translateError } from '../../connections/core.js';
import type { Api } from '../../engine/api/api.js';
import { tableId } from '../../engine/catalog/catalog.js';
import type { Caller } from '../../engine/model/caller.js';
import type { Database } from '../../index.js';

// The role is checked on every switch, since it can gain BYPASSRLS or come to own a table at any time. Both settings
// are local to the transaction, so nothing stays on a pooled connection.
const ENTER = `
  select case
    when rolsuper then 'is a superuser, so no policy would hold for it'
    when rolbypassrls then 'has BYPASSRLS, so no policy would hold for it'
    when exists (
      select from pg_catalog.pg_class c join pg_catalog.pg_namespace n on n.oid = c.relnamespace
      where c.relrowsecurity and not c.relforcerowsecurity and pg_has_role(r.oid, c.relowner, 'usage')
        and '"' || replace(n.nspname, '"', '""') || '"."' || replace(c.relname, '"', '""') || '"' = any($3::text[])
    ) then 'owns a served table, and would bypass its policies. Force row level security there, or use another role'
    else left(set_config('hasura.user', $2::text, true) || set_config('role', rolname, true), 0)
  end
  from pg_catalog.pg_roles r where rolname = $1::text`;

const servedTables = new WeakMap<Api, string>();

/** Makes the rest of the transaction run as the caller's PostgreSQL role, with the session in `hasura.user`. */
export async function enterRole(db: Database, { role, session }: Caller, api: Api): Promise<void> {
  if (!servedTables.has(api)) servedTables.set(api, arrayLiteral(api.tables.map((table) => tableId(table.catalog))));
  const rows = await query(db, ENTER, role, JSON.stringify(session), servedTables.get(api) as string).catch(
    (error: unknown) => {
      if (driverErrorOf(error).code === '42501') return [["has not been granted to the server's database user"]];
      throw translateError(error);
    },
  );
  const problem = rows[0]?.[0] ?? 'does not exist in the database';
  if (problem !== '')
    throw new GraphQLError(`The role "${role}" ${problem}.`, {
      extensions: { code: 'FORBIDDEN', reason: 'ROLE_REFUSED' },
    });
}

/** An admin keeps the server's own role. Audit triggers still want to know who is writing. */
export async function setSession(db: Database, { session }: Caller): Promise<void> {
  await query(db, `select set_config('hasura.user', $1::text, true)`, JSON.stringify(session)).catch(
    (error: unknown) => {
      throw translateError(error);
    },
  );
}

export async function leaveRole(db: Database): Promise<void> {
  await query(db, 'set local role to default');
}
