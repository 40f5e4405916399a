import * as v from 'valibot';
import { documentFrom, type Metadata, metadata as metadataShape, parseArguments } from '../metadata/document.js';
import { dropEntries, EDITS, requireSource } from '../metadata/edits.js';
import { type Inconsistency, MetadataError, ROLE_CONFLICT } from '../metadata/error.js';
import { requireSupported } from '../metadata/unsupported.js';
import type { Api } from './api.js';

const callShape = v.strictObject({
  type: v.string(),
  args: v.nullish(v.unknown(), () => ({})),
  version: v.nullish(v.picklist([1, 2])),
  source: v.nullish(v.string()),
  resource_version: v.nullish(v.number()),
});

const replacement = v.strictObject({
  metadata: metadataShape,
  allow_inconsistent_metadata: v.nullish(v.boolean()),
  allow_warnings: v.nullish(v.boolean()),
});

const SUCCESS = { message: 'success' };

/** Builds the API from the metadata and the database's current catalog. */
export type Build = (metadata: Metadata) => Promise<Api>;

/** One request to the metadata API, applied to a copy of the metadata. */
export class MetadataCall {
  metadata: Metadata;
  /** Whether there is something to store. */
  isEdited = false;
  reloads = false;
  /** Dropped actions whose queued runs and results must be deleted too. */
  readonly clearedActions: string[] = [];
  readonly #original: Metadata;
  readonly #resourceVersion: number;
  readonly #build: Build;
  /** Inconsistencies that the caller has accepted, besides those that were there before. */
  #accepted: readonly Inconsistency[] = [];
  #removes = false;
  #api: Api | undefined;

  constructor(metadata: Metadata, resourceVersion: number, build: Build) {
    this.#original = metadata;
    this.metadata = structuredClone(metadata);
    this.#resourceVersion = resourceVersion;
    this.#build = build;
  }

  /** Returns the body of the response. */
  async apply(input: unknown): Promise<unknown> {
    const call = parseCall(input);
    const { args, version } = call;
    if ((call.resource_version ?? this.#resourceVersion) !== this.#resourceVersion) {
      throw new MetadataError(
        'conflict',
        `The metadata is at resource version ${this.#resourceVersion}, not ${call.resource_version}. Export it again.`,
      );
    }
    requireSource(this.metadata, call.source);
    const type = call.type.replace(/^pg_/, '');
    switch (type) {
      case 'bulk':
        return this.#bulk(parseArguments(v.array(v.unknown()), args));
      case 'export_metadata': {
        // A copy, since later calls of a bulk edit the metadata in place.
        const metadata = structuredClone(documentFrom(this.metadata));
        return version === 2 ? { resource_version: this.#resourceVersion, metadata } : metadata;
      }
      case 'replace_metadata':
        return this.#replace(args);
      case 'get_inconsistent_metadata':
        return consistency(await this.#current());
      case 'reload_metadata': {
        this.reloads = true;
        const { is_consistent, inconsistent_objects } = consistency(await this.#current());
        return { ...SUCCESS, is_consistent, ...(!is_consistent && { inconsistent_objects }) };
      }
      case 'drop_inconsistent_metadata':
        await this.#dropInconsistent([]);
        return SUCCESS;
    }

    if (!Object.hasOwn(EDITS, type))
      throw new MetadataError('not-supported', `The call "${call.type}" is not supported.`);
    const edit = (EDITS[type] as (typeof EDITS)[string])(args);
    const before = edit.cascades ? (await this.#current()).inconsistencies : undefined;
    edit.apply(this.metadata);
    this.#edited();
    this.#removes ||= /^(drop|untrack|rename)_/.test(type);
    if (before) await this.#dropInconsistent(before);
    const { name, clear_data } = args as { name: string; clear_data?: boolean };
    if (type === 'drop_action' && clear_data !== false) this.clearedActions.push(name);
    return SUCCESS;
  }

  /** Returns the API for the changed metadata. Throws if the change introduced an inconsistency. */
  async validated(): Promise<Api> {
    const api = await this.#current();
    let added = without(api.inconsistencies, this.#accepted);
    if (added.length > 0) added = without(added, (await this.#build(this.#original)).inconsistencies);
    if (added.length === 0) return api;
    if (!this.#removes) throw refusal('invalid-configuration', 'The change is refused', added);
    throw refusal(
      'dependency-error',
      'Other parts depend on this. Drop them first, or pass "cascade" where the call takes it',
      added,
    );
  }

  async #bulk(calls: readonly unknown[]): Promise<unknown[]> {
    const replies: unknown[] = [];
    for (const [at, call] of calls.entries()) {
      const reply = await this.apply(call).catch((error: unknown) => {
        if (error instanceof MetadataError) error.path = `$.args[${at}]${error.path.slice(1)}`;
        throw error;
      });
      replies.push(reply);
    }
    return replies;
  }

  async replace(metadata: Metadata, allows: (fault: Inconsistency) => boolean): Promise<Api> {
    this.metadata = metadata;
    this.#edited();
    const api = await this.#current();
    const faults = without(api.inconsistencies, []);
    if (!faults.every(allows)) throw refusal('invalid-configuration', 'The metadata is inconsistent', faults);
    this.#accepted = api.inconsistencies;
    return api;
  }

  async #replace(args: unknown): Promise<unknown> {
    const isWrapped = typeof args === 'object' && args !== null && 'metadata' in args;
    requireSupported(isWrapped ? args.metadata : args);
    const given = isWrapped
      ? parseArguments(replacement, args)
      : { metadata: parseArguments(metadataShape, args), allow_inconsistent_metadata: false };
    const api = await this.replace(given.metadata, () => given.allow_inconsistent_metadata ?? false);
    return isWrapped ? consistency(api) : SUCCESS;
  }

  /** Repeats until none is left, since dropping one object can make others inconsistent. */
  async #dropInconsistent(kept: readonly Inconsistency[]): Promise<void> {
    for (;;) {
      const doomed = without((await this.#current()).inconsistencies, kept);
      if (doomed.length === 0) return;
      dropEntries(
        this.metadata,
        doomed.map((each) => each.definition),
      );
      this.#edited();
    }
  }

  #edited(): void {
    this.isEdited = true;
    this.#api = undefined;
  }

  async #current(): Promise<Api> {
    this.#api ??= await this.#build(this.metadata);
    return this.#api;
  }
}

function parseCall(input: unknown): v.InferOutput<typeof callShape> {
  try {
    return parseArguments(callShape, input);
  } catch (error) {
    if (error instanceof MetadataError) error.path = error.path.replace('$.args', '$');
    throw error;
  }
}

function consistency({ inconsistencies }: Api): {
  is_consistent: boolean;
  inconsistent_objects: readonly Inconsistency[];
} {
  return { is_consistent: inconsistencies.length === 0, inconsistent_objects: inconsistencies };
}

/** The inconsistencies that are not in `known`. Conflicts between an inherited role's parents are ignored. */
function without(all: readonly Inconsistency[], known: readonly Inconsistency[]): Inconsistency[] {
  return all.filter(
    (each) =>
      each.type !== ROLE_CONFLICT && !known.some(({ name, reason }) => name === each.name && reason === each.reason),
  );
}

function refusal(code: string, lead: string, causes: readonly Inconsistency[]): MetadataError {
  const listed = causes.slice(0, 10).map(({ name, reason }) => `The ${name}: ${reason}`);
  return new MetadataError(code, [`${lead}.`, ...listed].join(' '), causes);
}
