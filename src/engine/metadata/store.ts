import { query } from '../../connections/core.js';
import type { Database } from '../../index.js';
import { documentFrom, type Metadata, metadata, parseArguments } from './document.js';
import { MetadataError } from './error.js';
import { OPERATIONS } from './permissions.js';

/** The format of everything in the schema `edgewise`: these tables, and the document in the first. */
const FORMAT = 2;

const TABLES = [
  'create schema edgewise',
  `create table edgewise.metadata (
    only_row boolean primary key default true check (only_row),
    format integer not null,
    resource_version integer not null,
    document json not null
  )`,
  `create table edgewise.action_runs (
    id uuid primary key,
    action text not null,
    session jsonb not null,
    request json,
    timeout interval not null,
    tries integer not null default 0,
    created_at timestamptz not null default now(),
    due_at timestamptz default now(),
    finished_at timestamptz,
    output json,
    errors json
  )`,
  'create index action_runs_due on edgewise.action_runs (due_at) where due_at is not null',
  'create index action_runs_finished on edgewise.action_runs (finished_at)',
];

/** "edgewise" in ASCII. */
const LOCK = '7306078252925612901';

export interface Stored {
  readonly resourceVersion: number;
  readonly metadata: Metadata;
}

/** Checked before reading, since querying a missing table would abort the transaction and fill PostgreSQL's log. */
async function exists(db: Database): Promise<boolean> {
  const tables = `select 1 from pg_catalog.pg_tables where schemaname = 'edgewise' and tablename = 'metadata'`;
  return (await query(db, tables)).length > 0;
}

/** 0 while nothing is stored. */
export async function readResourceVersion(db: Database): Promise<number> {
  return (await exists(db))
    ? Number((await query(db, 'select resource_version::text from edgewise.metadata'))[0]?.[0] ?? 0)
    : 0;
}

export async function readStored(db: Database): Promise<Stored | undefined> {
  if (!(await exists(db))) return undefined;
  const [row] = await query(db, 'select format::text, resource_version::text, document::text from edgewise.metadata');
  if (!row) return undefined;
  if (Number(row[0]) > FORMAT) {
    throw new MetadataError(
      'not-supported',
      `The stored metadata has format ${row[0]}, and this release reads ${FORMAT}. Upgrade Edgewise.`,
    );
  }
  return { resourceVersion: Number(row[1]), metadata: parseArguments(metadata, JSON.parse(row[2] as string)) };
}

/** Makes metadata changes run one at a time. The lock is advisory because the first change has no row to lock. */
export async function lockForChange(db: Database): Promise<void> {
  // Statements after the lock must see what its previous holder committed.
  await query(db, 'set transaction isolation level read committed');
  await query(db, `select pg_advisory_xact_lock(${LOCK})::text`);
}

/**
 * The oldest format that can represent this metadata. An older release that shares the database then keeps working for
 * as long as possible, and refuses a document whose permissions it would not enforce.
 */
function formatOf({ source, tables, functions, inherited_roles, custom_types }: Metadata): number {
  const needsFormat2 = (entry: Metadata['tables'][number]): boolean =>
    entry.is_enum === true ||
    entry.computed_fields.length > 0 ||
    OPERATIONS.some((operation) => entry[`${operation}_permissions`].length > 0) ||
    Object.entries(entry.configuration?.custom_root_fields ?? {}).some(
      ([field, name]) => field === 'select_stream' || name instanceof Object,
    );
  const hasRelationships = custom_types.objects.some(({ relationships }) => relationships?.length);
  return source !== 'default' ||
    functions.length + inherited_roles.length > 0 ||
    hasRelationships ||
    tables.some(needsFormat2)
    ? 2
    : 1;
}

export async function writeStored(db: Database, stored: Stored): Promise<void> {
  if (!(await exists(db))) {
    // CREATE SCHEMA IF NOT EXISTS needs the CREATE privilege even if the schema exists.
    const hasSchema = (await query(db, `select 1 from pg_catalog.pg_namespace where nspname = 'edgewise'`)).length > 0;
    for (const statement of TABLES.slice(hasSchema ? 1 : 0)) await query(db, statement);
  }
  await query(
    db,
    `insert into edgewise.metadata (format, resource_version, document) values (${formatOf(stored.metadata)}, $1::text::int, $2::text::json)
     on conflict (only_row) do update
     set format = excluded.format, resource_version = excluded.resource_version, document = excluded.document`,
    String(stored.resourceVersion),
    JSON.stringify(documentFrom(stored.metadata)),
  );
}
