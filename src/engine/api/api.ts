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
  /** Whether a function that is a query needs no function permission. */
  readonly infersFunctionPermissions: boolean;
  /** Where actions find their `{{NAME}}` and `value_from_env`. */
  readonly environment: Readonly<Record<string, string | undefined>>;
  readonly actionTimeoutMs: number;
  readonly log: EngineLog;
}

export type ApiKind = 'graphql' | 'relay';

/** Everything that is served for one version of the metadata. */
export interface Api {
  readonly tables: readonly ServedTable[];
  /** The schema for admins and PostgreSQL roles. */
  readonly graphql: Generated;
  /** Any other schema is built at its first use. */
  generatedFor(kind: ApiKind, caller: Pick<Caller, 'role' | 'isBackend'>): Generated | Promise<Generated>;
  /** Whether the metadata's permissions apply to this role. */
  governs(role: string): boolean;
  readonly endpoints: readonly Endpoint[];
  readonly actions: ReadonlyMap<string, Action>;
  /** The parts of the metadata that could not be served. */
  readonly inconsistencies: readonly Inconsistency[];
}

/** The cache size for schemas built on demand, in characters of SDL. A character costs about 40 bytes of heap. */
const MAX_KEPT_SDL = 8_000_000;
/** The fixed cost of a schema and its Apollo Server, in the same unit. */
const SDL_OF_OVERHEAD = 10_000;

/** Schemas are built one at a time, so that a burst of new roles neither starves requests nor multiplies memory use. */
const builds = new TaskQueue();

export function buildApi(metadata: Metadata, facts: DatabaseFacts, options: ApiOptions): Promise<Api> {
  return runInSlices(assemble(metadata, facts, options));
}

function* assemble(metadata: Metadata, facts: DatabaseFacts, options: ApiOptions): Work<Api> {
  const inconsistencies: Inconsistency[] = [];
  const tracked = track(metadata, facts, inconsistencies, options.infersFunctionPermissions);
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
    // Capped, so that a schema larger than the whole cache can still be cached by itself.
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
