import { LRUCache } from 'lru-cache';
import { TaskQueue } from '../../connections/core.js';
import { type Action, checkActions } from '../actions/definitions.js';
import { addActions } from '../actions/fields.js';
import type { Metadata } from '../metadata/document.js';
import type { Inconsistency } from '../metadata/error.js';
import type { Caller, EngineLog } from '../model/caller.js';
import type { ServedTable } from '../model/tables.js';
import { type DatabaseFacts, track } from '../model/tracking.js';
import { Roles } from '../permissions/roles.js';
import { type Endpoint, endpointsOf } from '../rest/endpoints.js';
import { type Generated, type GenerateOptions, generate } from './generate.js';
import { runInSlices, type Work } from './slices.js';

export interface ApiOptions
  extends Pick<GenerateOptions, 'settings' | 'secret' | 'hasExactNumbers' | 'formatLateError'> {
  readonly readOnly: boolean;
  /** Where actions find their `{{NAME}}` and `value_from_env`. */
  readonly environment: Readonly<Record<string, string | undefined>>;
  readonly actionTimeoutMs: number;
  readonly log: EngineLog;
}

export type ApiKind = 'graphql' | 'relay';

/** All that one version of the metadata serves. */
export interface Api {
  readonly tables: readonly ServedTable[];
  /** What admins and PostgreSQL roles are served. */
  readonly graphql: Generated;
  /** Any other schema is built at its first use. */
  generatedFor(kind: ApiKind, caller: Pick<Caller, 'role' | 'isBackend'>): Generated | Promise<Generated>;
  /** Whether a role goes by the metadata's permissions. */
  governs(role: string): boolean;
  readonly endpoints: readonly Endpoint[];
  readonly actions: ReadonlyMap<string, Action>;
  /** What had to be left out. */
  readonly inconsistencies: readonly Inconsistency[];
}

/** In characters of SDL, for all the schemas that were built on demand. Each takes about 40 bytes of heap. */
const MAX_KEPT_SDL = 8_000_000;
/** What a schema takes besides, with its server. */
const SDL_OF_OVERHEAD = 10_000;

/** One at a time, so that many roles that arrive together neither starve requests nor multiply the memory. */
const builds = new TaskQueue();

export function buildApi(metadata: Metadata, facts: DatabaseFacts, options: ApiOptions): Promise<Api> {
  return runInSlices(assemble(metadata, facts, options));
}

function* assemble(metadata: Metadata, facts: DatabaseFacts, options: ApiOptions): Work<Api> {
  const inconsistencies: Inconsistency[] = [];
  const tracked = track(metadata, facts, inconsistencies);
  yield;
  const roles = new Roles(metadata, tracked, inconsistencies);
  yield;
  const custom = checkActions(metadata, tracked, options, inconsistencies);
  const roots = {
    query: 'query_root',
    mutation: options.readOnly ? undefined : 'mutation_root',
    subscription: 'subscription_root',
  };
  const build = (kind: ApiKind, role?: string, isBackend = false): Work<Generated> => {
    const served = role === undefined ? tracked : roles.servedTo(role, isBackend);
    const lineage = role === undefined ? undefined : roles.lineageOf(role);
    const isRelay = kind === 'relay';
    const extend: GenerateOptions['extend'] = (generation) => addActions(generation, custom, served.tables, lineage);
    return generate(served, { ...options, roots, isRelay, extend: isRelay ? undefined : extend });
  };

  const graphql = yield* build('graphql');
  yield;
  const building = new Map<string, Promise<Generated>>();
  const kept = new LRUCache<string, Generated>({
    maxSize: MAX_KEPT_SDL,
    // The largest still fits, alone.
    sizeCalculation: ({ definitions }) =>
      Math.min(
        definitions.reduce((sum, sdl) => sum + sdl.length, SDL_OF_OVERHEAD),
        MAX_KEPT_SDL,
      ),
  });
  return {
    tables: tracked.tables,
    graphql,
    governs: (role) => roles.governs(role),
    generatedFor(kind, caller) {
      const [role, isBackend = false] = roles.governs(caller.role) ? [caller.role, caller.isBackend] : [];
      if (role === undefined && kind === 'graphql') return graphql;
      const key = JSON.stringify([kind, role, isBackend]);
      const known = kept.get(key) ?? building.get(key);
      if (known) return known;
      const generated = builds
        .add(() => runInSlices(build(kind, role, isBackend)))
        .then((built) => {
          kept.set(key, built);
          return built;
        })
        .finally(() => building.delete(key));
      building.set(key, generated);
      return generated;
    },
    endpoints: endpointsOf(metadata, graphql.schema, inconsistencies),
    actions: custom.actions,
    inconsistencies,
  };
}
