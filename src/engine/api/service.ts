import { setTimeout as sleep } from 'node:timers/promises';
import { TaskQueue } from '../../connections/core.js';
import type { Database } from '../../index.js';
import { clearRuns } from '../actions/queue.js';
import { type Catalog, tableId } from '../catalog/catalog.js';
import { readEnumRows } from '../catalog/enum-rows.js';
import { readCatalog } from '../catalog/from-database.js';
import { readFunctions } from '../catalog/functions.js';
import type { Metadata } from '../metadata/document.js';
import type { Inconsistency } from '../metadata/error.js';
import { lockForChange, readResourceVersion, readStored, type Stored, writeStored } from '../metadata/store.js';
import type { Storage } from '../model/caller.js';
import { defaultMetadata } from '../model/defaults.js';
import type { DatabaseFacts } from '../model/tracking.js';
import { type Api, type ApiOptions, buildApi } from './api.js';
import { MetadataCall } from './metadata-call.js';

interface ServiceOptions extends ApiOptions {
  readonly storage: Storage;
  /** The PostgreSQL schemas to serve until metadata is stored. */
  readonly schemas: readonly string[];
}

/** A resource version of 0 means that nothing is stored, and the metadata is the default. */
interface Version extends Stored {
  readonly api: Api;
}

/** Polling works through any pooler, where LISTEN does not. */
const POLL_MS = 500;

/** Keeps one server in step with the stored metadata, and changes it. */
export class MetadataService {
  readonly #options: ServiceOptions;
  #version: Version;
  readonly #changes = new TaskQueue();

  private constructor(options: ServiceOptions, version: Version) {
    this.#options = options;
    this.#version = version;
    this.#report();
  }

  static async start(options: ServiceOptions): Promise<MetadataService> {
    return new MetadataService(options, await load(options.storage.primary, options));
  }

  /** The current API. It is immutable, so a request that holds it is not affected by later changes. */
  get api(): Api {
    return this.#version.api;
  }

  get isStored(): boolean {
    return this.#version.resourceVersion > 0;
  }

  /** Handles a call to the metadata API. Each change is stored atomically. */
  call(input: unknown): Promise<unknown> {
    return this.#change((call) => call.apply(input));
  }

  /** Replaces all the stored metadata. Throws unless `allows` accepts every inconsistency. */
  async replace(metadata: Metadata, allows: (fault: Inconsistency) => boolean): Promise<void> {
    await this.#change((call) => call.replace(metadata, allows));
  }

  get metadata(): Metadata {
    return this.#version.metadata;
  }

  #change(apply: (call: MetadataCall) => Promise<unknown>): Promise<unknown> {
    const options = this.#options;
    return this.#changes.add(async () => {
      const { reply, next } = await options.storage.transact(async (db) => {
        await lockForChange(db);
        const stored = await readStored(db);
        const { resourceVersion, metadata } = stored ?? { ...this.#version, resourceVersion: 0 };
        const call = new MetadataCall(metadata, resourceVersion, builder(db, options));
        const reply = await apply(call);
        if (!call.isEdited && !call.reloads) return { reply };
        // With nothing stored, a reload looks for new tables, and still writes nothing.
        if (!call.isEdited && !stored) return { reply: withFreshDefaults(reply), next: await load(db, options) };

        const next = { resourceVersion: resourceVersion + 1, metadata: call.metadata, api: await call.validated() };
        await writeStored(db, next);
        await clearRuns(db, call.clearedActions);
        return { reply, next };
      });
      if (next) this.#adopt(next);
      return reply;
    });
  }

  /** Polls for other servers' changes until the signal is aborted. */
  async follow(signal: AbortSignal): Promise<void> {
    const { storage, log } = this.#options;
    let isFailing = false;
    while (await sleep(POLL_MS, true, { signal }).catch(() => false)) {
      try {
        await this.#changes.add(async () => {
          const isCurrent = (await readResourceVersion(storage.primary)) === this.#version.resourceVersion;
          if (!isCurrent) this.#adopt(await load(storage.primary, this.#options));
        });
        isFailing = false;
      } catch (err) {
        if (!isFailing) log.warn({ err }, 'Cannot read the metadata, so the last version stays in service');
        isFailing = true;
      }
    }
  }

  #adopt(version: Version): void {
    this.#version = version;
    this.#report();
  }

  #report(): void {
    for (const { name, reason } of this.api.inconsistencies)
      this.#options.log.warn({}, `The ${name} is not served. ${reason}`);
    for (const { catalog } of this.api.tables)
      if (catalog.policyBypass) this.#options.log.warn({}, catalog.policyBypass);
  }
}

async function load(db: Database, options: ServiceOptions): Promise<Version> {
  const stored = await readStored(db);
  if (stored) return { ...stored, api: await builder(db, options)(stored.metadata) };
  const catalog = await readCatalog(db, options.schemas);
  const filled = new Set([...catalog.values()].map((table) => table.schema));
  for (const schema of options.schemas.filter((each) => !filled.has(each)))
    options.log.warn({}, `The schema "${schema}" does not exist, or has no tables or views.`);
  const skipped: Inconsistency[] = [];
  const metadata = defaultMetadata([...catalog.values()], skipped);
  for (const { name, reason } of skipped) options.log.warn({}, `The ${name} is not served. ${reason}`);
  return { resourceVersion: 0, metadata, api: await buildApi(metadata, { catalog }, options) };
}

/** Returns a build function for one change. Its builds share a fresh read of the catalog. */
function builder(db: Database, options: ApiOptions): (metadata: Metadata) => Promise<Api> {
  const schemas = new Set<string>();
  let catalog: Catalog = new Map();
  return async (metadata) => {
    const known = schemas.size;
    for (const { table } of metadata.tables) schemas.add(table.schema);
    if (schemas.size > known) catalog = await readCatalog(db, [...schemas]);
    return buildApi(metadata, await factsFor(db, metadata, catalog), options);
  };
}

async function factsFor(db: Database, { tables, functions }: Metadata, catalog: Catalog): Promise<DatabaseFacts> {
  const enumRows = new Map();
  for (const entry of tables) {
    const table = entry.is_enum ? catalog.get(tableId(entry.table)) : undefined;
    if (table) enumRows.set(tableId(table), await readEnumRows(db, table));
  }
  const called = [...functions, ...tables.flatMap((table) => table.computed_fields.map((field) => field.definition))];
  return {
    catalog,
    enumRows,
    functions: await readFunctions(
      db,
      called.map((each) => each.function),
    ),
  };
}

/** The default metadata is made from the catalog, so after a reload nothing of it is inconsistent. */
function withFreshDefaults(reply: unknown): unknown {
  return Array.isArray(reply) ? reply : { message: 'success', is_consistent: true };
}
